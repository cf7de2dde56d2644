// SPDX-License-Identifier: GPL-2.0

//! The locks under loom, over two rounds. It has no clock, so the timed locks are left out.

use crate::{lock, locks_for};
use finelock_check::client::{Client, Role};
use finelock_check::lock::Lock;
use finelock_check::loom_check::{check, Bounds};
use finelock_check::mutant::Change;
use finelock_check::trace::Flaw;
use finelock_core::algorithms::{Class, Guarantee};

fn untimed(processes: usize) -> impl Iterator<Item = Lock> {
    locks_for(processes).filter(|lock| lock.about.class != Class::Timed)
}

/// Checks with `least` preemptions in full, then with more until there are `most_runs` runs.
fn deepen(lock: Lock, client: Client, least: usize, most_runs: usize) {
    let (name, client) = (lock.about.name, client.rounds(2));
    let mut last = 0;
    for preemptions in least.. {
        let mut bounds = Bounds::preemptions(preemptions);
        if preemptions > least {
            bounds.most_runs = most_runs;
        }
        let runs = match check(name, &client, bounds) {
            Err(failure) if failure.flaw == Flaw::TooLarge => break,
            result => result.expect(name),
        };
        println!("{name}: loom, {client}, {preemptions} preemptions: holds in {runs:?}");
        let can_finish = lock.about.guarantee != Guarantee::NeedsPeer;
        assert!(runs.complete > 0 || !can_finish, "{name} always gave up");
        // One more preemption takes several times the runs, or else adds none.
        if runs.tried > most_runs / 4 || runs.tried == std::mem::replace(&mut last, runs.tried) {
            break;
        }
    }
}

#[test]
fn two_processes() {
    untimed(2).for_each(|lock| deepen(lock, Client::new(2), 2, 8_000));
}

#[test]
fn three_processes_in_nested_and_tree_with_a_preemption() {
    for lock in ["nested", "tree"].map(lock) {
        deepen(lock, Client::new(3), 1, 0);
    }
}

#[test]
fn try_lock() {
    for lock in untimed(2).filter(|lock| lock.is_trusted) {
        deepen(lock, Client::of(&[Role::LocksOrTries; 2]), 2, 0);
    }
}

#[test]
#[ignore = "deep"]
fn with_more_preemptions() {
    untimed(2).for_each(|lock| deepen(lock, Client::new(2), 2, 50_000));
    untimed(3).for_each(|lock| deepen(lock, Client::new(3), 0, 50_000));
}

#[test]
fn locks_without_exclusion_race() {
    for lock in Lock::all().filter(|lock| lock.about.guarantee == Guarantee::NoExclusion) {
        let result = check(
            lock.about.name,
            &Client::new(2).rounds(2),
            Bounds::preemptions(2),
        );
        assert_eq!(result.unwrap_err().flaw, Flaw::Race);
    }
}

#[test]
fn the_paper_lock_races_without_any_one_fence_or_release() {
    let mutants = lock("nested-paper").mutants();
    for change in [Change::DropFence, Change::DropAcquire, Change::DropRelease] {
        assert!(mutants.iter().any(|mutant| mutant.change == change));
    }
    for mutant in mutants {
        let bounds = Bounds {
            mutant: Some(mutant),
            ..Bounds::preemptions(3)
        };
        let result = check("nested-paper", &Client::new(2).rounds(2), bounds);
        assert_eq!(result.expect_err(&mutant.to_string()).flaw, Flaw::Race);
    }
}

#[test]
fn a_check_that_gives_up_does_not_pass() {
    let bounds = Bounds {
        most_runs: 200,
        ..Bounds::preemptions(3)
    };
    let result = check("nested", &Client::new(2).rounds(2), bounds);
    assert_eq!(result.unwrap_err().flaw, Flaw::TooLarge);
}
