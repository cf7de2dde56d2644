// SPDX-License-Identifier: GPL-2.0

//! One lock, and a task on each CPU: exclusion, no race, and no starvation.
//!
//! `mutation.rs` has the short runs with weak memory.

use crate::cpus::{Op::*, Rules::*};
use crate::{assert_holds, progress_only, tasks_hold, StandIn};
use crate::{KEEPS_LOCKING, KEEPS_TRYING, LOCKS};
use finelock_check::client::{Client, Role};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock;
use finelock_check::spinlock::OneLock;
use finelock_check::step::Action;
use finelock_core::algorithms::Tree;

/// The stand-in's few tickets wrap too soon for stale loads, so these need the tree.
fn weak() -> Options {
    Options::with(Stores::Weak)
}

#[test]
fn two_cpus_without_end() {
    tasks_hold::<Tree>(&[KEEPS_LOCKING; 2], Kept, progress_only());
}

/// As in the kernel. Only a waiter that pauses can be pending while another heads the queue.
#[test]
fn two_cpus_that_pause_before_they_queue() {
    tasks_hold::<StandIn>(&[KEEPS_LOCKING; 2], Pauses, progress_only());
}

#[test]
#[ignore = "deep"]
fn two_cpus_that_queue_late() {
    for scripts in [[LOCKS, KEEPS_LOCKING], [KEEPS_LOCKING, LOCKS]] {
        tasks_hold::<StandIn>(&scripts, QueuesLate, progress_only());
    }
}

/// With stale loads too, there are more states than a search may visit.
#[test]
#[ignore = "deep"]
fn two_cpus_that_queue_late_with_store_buffers() {
    tasks_hold::<Tree>(&[LOCKS; 2], QueuesLate, Options::with(Stores::Pso));
}

#[test]
#[ignore = "deep"]
fn longer_runs_with_weak_memory() {
    tasks_hold::<Tree>(&[KEEPS_TRYING; 2], Kept, weak());
    let reuses_its_slot = &[Try(0), Try(1), Unlock(0)];
    tasks_hold::<Tree>(&[reuses_its_slot, &[Try(0), Unlock(0)]], Kept, weak());
}

#[test]
fn a_loop_of_tries_does_not_starve_a_waiter() {
    tasks_hold::<Tree>(&[KEEPS_LOCKING, KEEPS_TRYING], Kept, Options::default());
}

#[test]
fn of_three_that_try_at_once_somebody_wins() {
    tasks_hold::<StandIn>(&[&[Try(0)][..]; 3], Kept, progress_only());
}

#[test]
#[ignore = "deep"]
fn three_cpus_that_try_without_end() {
    tasks_hold::<StandIn>(&[KEEPS_TRYING; 3], Kept, progress_only());
}

#[test]
#[ignore = "deep"]
fn three_cpus_once() {
    tasks_hold::<StandIn>(&[LOCKS; 3], Kept, progress_only());
}

#[test]
#[ignore = "deep"]
fn two_cpus_that_try_do_not_starve_a_third() {
    tasks_hold::<StandIn>(&[LOCKS, KEEPS_TRYING, KEEPS_TRYING], Kept, progress_only());
}

#[test]
fn up_to_twelve_cpus_on_random_schedules() {
    let options = Options::with(Stores::Pso);
    for cpus in [3, 5, 12] {
        let client = Client {
            last_tries: true,
            ..Client::of(&vec![Role::LocksOrTries; cpus]).rounds(3)
        };
        let result = lock::Lock::trusted::<OneLock<Tree, 1>>().sample(&client, options, 0..20);
        assert_holds(format!("{cpus} CPUs"), result);
    }
}

#[test]
fn nothing_updates() {
    let client = Client::of(&[Role::LocksOrTries; 3]).rounds(3);
    let report = lock::Lock::trusted::<OneLock>().sample(&client, Options::default(), 0..30);
    let steps = Vec::from_iter(report.unwrap().steps.into_iter().flatten());
    assert!(steps.iter().any(|it| matches!(it.action, Action::Wait(..))));
    assert!(!steps
        .iter()
        .any(|it| matches!(it.action, Action::Update(..))));
}
