// SPDX-License-Identifier: GPL-2.0

//! Entries that do not end inside: `try_lock`, and waits that give up.

use crate::broken::{Broken, Pushy};
use crate::waiting::asleep::{Asleep, Spinning};
use crate::{assert_claim, assert_progress, lock, locks_for, trusted, WITHDRAWING};
use finelock_check::client::{Client, Role::*};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::Lock;
use finelock_check::step::Action;
use finelock_core::algorithms::{Guarantee, Nested, Tree};

#[test]
fn a_loop_of_try_lock_neither_intrudes_nor_starves_a_waiter() {
    for lock in trusted() {
        for roles in [[Locks, Tries], [Tries, Locks], [Tries, Tries]] {
            assert_claim(lock, &Client::of(&roles), Stores::Weak);
        }
        assert_claim(lock, &Client::of(&[LocksOrTries; 2]), Stores::Sc);
    }
}

#[test]
fn try_lock_among_five_on_random_schedules() {
    for lock in trusted() {
        let client = Client::of(&[LocksOrTries; 5]).rounds(3);
        let result = lock.sample(&client, Options::with(Stores::Weak), 0..50);
        result.expect(lock.about.name);
    }
}

#[test]
fn try_lock_never_waits() {
    for lock in trusted() {
        let client = Client::of(&[Tries; 5]).rounds(3);
        let report = lock.sample(&client, Options::default(), 0..20).unwrap();
        let mut steps = report.steps.iter().flatten();
        let waits = steps.any(|step| matches!(step.action, Action::Wait(..)));
        assert!(!waits && !report.retries, "{}", lock.about.name);
    }
}

#[test]
#[ignore = "deep"]
fn two_loops_of_try_lock_do_not_starve_a_waiter() {
    for lock in trusted() {
        for waiter in 0..3 {
            let mut client = Client::of(&[Tries; 3]);
            // `fast` has too many states for a waiter that comes back.
            client.roles[waiter] = [Locks, LocksOnce][usize::from(lock.about.name == "fast")];
            assert_progress(lock, &client);
        }
    }
}

#[test]
fn a_try_lock_that_writes_before_it_looks_starves_a_waiter() {
    let finding =
        Lock::trusted::<Broken<Pushy>>().examine(&Client::of(&[Locks, Tries]), Options::default());
    assert_eq!(finding.guarantee, Some(Guarantee::MayLivelock));
}

#[test]
fn aborted_entries_withdraw_cleanly() {
    for lock in WITHDRAWING.map(lock) {
        assert_claim(lock, &Client::of(&[AbortsOnce; 2]), Stores::Weak);
        assert_claim(lock, &Client::of(&[Aborts; 2]).rounds(3), Stores::Sc);
        assert_claim(lock, &Client::of(&[Aborts; 3]).rounds(1), Stores::Sc);
    }
}

#[test]
fn a_task_that_aborts_without_end_starves_nobody() {
    // For two processes, `nested` is the same pair lock.
    let (spinning, asleep) = (Lock::of::<Spinning<Tree>>(), Lock::of::<Asleep<Tree>>());
    assert_claim(spinning, &Client::of(&[Aborts; 2]), Stores::Weak);
    for roles in [[Aborts, Locks], [Locks, Aborts]] {
        assert_progress(asleep, &Client::of(&roles));
    }
}

/// In `nested` one of them can hold up the other short of its pair with the waiter.
#[test]
fn nor_do_two_such_tasks() {
    for lock in [Lock::of::<Spinning<Tree>>(), Lock::of::<Spinning<Nested>>()] {
        for waiter in 0..3 {
            let mut client = Client::of(&[Aborts; 3]);
            client.roles[waiter] = LocksOnce;
            assert_progress(lock, &client);
        }
    }
}

/// The control: each new entry lowers the flag, and these machines look at nothing else.
#[test]
fn without_the_latch_such_a_rival_starves_a_waiter_but_does_not_intrude() {
    for lock in WITHDRAWING.map(lock) {
        let finding = lock.examine(&Client::of(&[Aborts; 2]), Options::with(Stores::Weak));
        assert_eq!(finding.guarantee, Some(Guarantee::DeadlockFree));
    }
}

#[test]
#[ignore = "deep"]
fn one_of_three_aborts_and_all_go_on() {
    for lock in WITHDRAWING.map(lock) {
        for aborter in 0..3 {
            let mut client = Client::new(3);
            client.roles[aborter] = AbortsOnce;
            assert_progress(lock, &client);
        }
    }
}

#[test]
fn an_abort_that_does_not_withdraw_is_caught() {
    let finding = lock("mcs").examine(&Client::of(&[Quits, Locks]), Options::default());
    assert_eq!(finding.guarantee, Some(Guarantee::MayDeadlock));
}

#[test]
fn no_abort_breaks_exclusion() {
    for lock in locks_for(2) {
        let client = lock.bounded(Client::of(&[Quits; 2]));
        let options = Options {
            progress: false,
            ..lock.machine(&client, Stores::Sc)
        };
        lock.check(&client, options).expect(lock.about.name);
        if lock.about.most_processes > 2 {
            let client = Client::of(&[Quits; 5]).rounds(3);
            let options = Options {
                progress: false,
                ..lock.machine(&Client::new(3), Stores::Sc)
            };
            lock.sample(&client, options, 0..20).expect(lock.about.name);
        }
    }
}
