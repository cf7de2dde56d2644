// SPDX-License-Identifier: GPL-2.0

//! Entries that do not end inside: `try_lock`, and waits that give up.

use crate::{assert_claim, assert_claim_with, lock, locks_for};
use finelock_check::client::{Client, Lock, Role::*};
use finelock_check::explore::{Options, Stores};
use finelock_core::algorithms::{prelude::*, Nested};

/// The locks that promise to withdraw cleanly from an aborted entry.
const WITHDRAWING: [&str; 5] = ["nested", "tree", "biased", "nested-paper", "nested-ayg"];

fn trusted() -> impl Iterator<Item = Lock> {
    Lock::all().filter(|lock| lock.is_trusted)
}

#[test]
fn a_loop_of_try_lock_neither_intrudes_nor_starves_a_waiter() {
    for lock in trusted() {
        for roles in [[Locks, Tries], [Tries, Locks], [Tries, Tries]] {
            assert_claim(lock, &Client::of(&roles), Stores::Pso);
        }
        assert_claim(lock, &Client::of(&[LocksOrTries; 2]), Stores::Sc);
    }
}

#[test]
fn try_lock_among_five_on_random_schedules() {
    for lock in trusted() {
        let client = Client::of(&[LocksOrTries; 5]).rounds(3);
        let result = lock.sample(&client, Options::with(Stores::Pso), 0..50);
        result.expect(lock.about.name);
    }
}

#[test]
#[ignore = "deep"]
fn two_loops_of_try_lock_do_not_starve_a_waiter() {
    // `fast` has too many states for this.
    for lock in trusted().filter(|lock| lock.about.name != "fast") {
        for waiter in 0..3 {
            let mut client = Client::of(&[Tries; 3]);
            client.roles[waiter] = Locks;
            let options = Options {
                races: false,
                ..Options::default()
            };
            assert_claim_with(lock, &client, options);
        }
    }
}

/// The nested lock with a `try_lock` that writes before it looks.
struct Pushy;

impl Algorithm for Pushy {
    const ABOUT: About = Nested::ABOUT;

    type Seat<'m, M: Memory> = <Nested as Algorithm>::Seat<'m, M>;

    fn seats<M: Memory>(memory: &M, processes: usize) -> Result<&[Self::Seat<'_, M>], BuildError> {
        Nested::seats(memory, processes)
    }

    fn lock<M: Machine>(m: &M, me: &Self::Seat<'_, M::Memory>) -> Result<(), M::Abort> {
        Nested::lock(m, me)
    }

    fn unlock<M: Machine>(m: &M, me: &Self::Seat<'_, M::Memory>) {
        Nested::unlock(m, me);
    }
}

// SAFETY: It enters only with every rival outside after the fence, as `Nested` does.
unsafe impl Trusted for Pushy {
    fn try_lock<M: Machine>(m: &M, me: &Self::Seat<'_, M::Memory>) -> bool {
        me.iter().for_each(|pair| pair.announce(m));
        m.fence();
        let entered = me.iter().all(|pair| pair.peer_is_outside(m));
        if !entered {
            Nested::unlock(m, me);
        }
        entered
    }
}

#[test]
fn a_try_lock_that_writes_before_it_looks_starves_a_waiter() {
    let finding =
        Lock::trusted::<Pushy>().examine(&Client::of(&[Locks, Tries]), Options::default());
    assert_eq!(finding.guarantee, Some(Guarantee::MayLivelock));
}

#[test]
fn aborted_entries_withdraw_cleanly() {
    for lock in WITHDRAWING.map(lock) {
        assert_claim(lock, &Client::of(&[AbortsOnce; 2]), Stores::Pso);
        assert_claim(lock, &Client::of(&[Aborts; 2]).rounds(3), Stores::Sc);
        assert_claim(lock, &Client::of(&[Aborts; 3]).rounds(1), Stores::Sc);
    }
}

/// The limit of the guarantee. Each new entry lowers the flag that the waiter awaits, and an
/// entry that aborts does not leave it up for good.
#[test]
fn a_rival_that_aborts_without_end_can_starve_a_waiter_but_not_intrude() {
    for lock in WITHDRAWING.map(lock) {
        let finding = lock.examine(&Client::of(&[Aborts; 2]), Options::with(Stores::Pso));
        assert_eq!(finding.guarantee, Some(Guarantee::DeadlockFree));
    }
}

#[test]
#[ignore = "deep"]
fn one_of_three_aborts_and_all_go_on() {
    for lock in ["nested", "tree"].map(lock) {
        for aborter in 0..3 {
            let mut client = Client::new(3);
            client.roles[aborter] = AbortsOnce;
            let options = Options {
                races: false,
                ..Options::default()
            };
            assert_claim_with(lock, &client, options);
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
    }
}
