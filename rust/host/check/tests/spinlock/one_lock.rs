// SPDX-License-Identifier: GPL-2.0

//! One lock, and a task on each CPU: exclusion, no race, and no starvation.

use crate::{assert_holds, progress_only, StandIn};
use finelock_check::client::{Client, Role::*};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::Lock;
use finelock_check::loom_check::{check_trusted, Bounds};
use finelock_check::spinlock::OneLock;
use finelock_check::step::Action;
use finelock_core::algorithms::{Tree, Trusted};

fn explore<A: Trusted>(client: Client, options: Options) {
    let result = Lock::trusted::<A>().check(&client, options);
    assert_holds(format!("{client}, {options}"), result);
}

/// Each of `cpus` locks or tries, and the last to finish must find that a try succeeds.
fn mix(cpus: usize, rounds: u8) -> Client {
    Client {
        last_tries: true,
        ..Client::of(&vec![LocksOrTries; cpus]).rounds(rounds)
    }
}

#[test]
fn two_cpus_without_end() {
    explore::<OneLock>(Client::of(&[LocksOrTries; 2]), Options::default());
}

#[test]
#[ignore = "deep"]
fn two_cpus_that_pause_before_they_queue() {
    explore::<OneLock<StandIn, 1>>(Client::new(2), progress_only());
}

#[test]
fn two_cpus_with_store_buffers() {
    for stores in [Stores::Tso, Stores::Pso] {
        explore::<OneLock>(mix(2, 1), Options::with(stores));
        explore::<OneLock>(Client::of(&[Tries; 2]), Options::with(stores));
    }
}

#[test]
fn a_loop_of_tries_does_not_starve_a_waiter() {
    explore::<OneLock>(Client::of(&[Locks, Tries]), Options::with(Stores::Pso));
}

#[test]
fn three_cpus_that_try_without_end() {
    explore::<OneLock>(Client::of(&[Tries; 3]), progress_only());
}

#[test]
#[ignore = "deep"]
fn three_cpus_once() {
    explore::<OneLock<StandIn>>(mix(3, 1), progress_only());
}

#[test]
#[ignore = "deep"]
fn two_cpus_that_try_do_not_starve_a_third() {
    explore::<OneLock<StandIn>>(Client::of(&[LocksOnce, Tries, Tries]), progress_only());
}

#[test]
fn up_to_twelve_cpus_on_random_schedules() {
    for cpus in [3, 5, 12] {
        let lock = Lock::trusted::<OneLock<Tree, 1>>();
        let result = lock.sample(&mix(cpus, 3), Options::with(Stores::Pso), 0..20);
        assert_holds(format!("{cpus} CPUs"), result);
    }
}

#[test]
fn nothing_updates_and_a_try_never_waits() {
    for role in [Locks, Tries] {
        let client = Client::of(&[role; 3]).rounds(3);
        let report = Lock::trusted::<OneLock>().sample(&client, Options::default(), 0..30);
        let report = report.unwrap();
        let takes =
            |is_it: fn(Action) -> bool| report.steps.iter().flatten().any(|it| is_it(it.action));
        assert!(!takes(|action| matches!(action, Action::Update(..))));
        let waits = report.retries || takes(|action| matches!(action, Action::Wait(..)));
        assert_eq!(waits, role == Locks);
    }
}

fn under_loom(client: Client, preemptions: usize) {
    let runs = check_trusted::<OneLock>(&client, Bounds::preemptions(preemptions)).unwrap();
    println!("loom, {client}, {preemptions} preemptions: holds in {runs:?}");
    assert!(runs.complete > 0);
}

#[test]
fn no_race_though_loads_are_stale() {
    under_loom(Client::new(2).rounds(1), 2);
}

#[test]
#[ignore = "deep"]
fn nor_in_longer_runs() {
    under_loom(Client::of(&[Tries; 2]).rounds(2), 2);
    under_loom(Client::of(&[LocksOrTries; 2]).rounds(2), 1);
    under_loom(Client::of(&[Tries; 3]).rounds(1), 1);
}
