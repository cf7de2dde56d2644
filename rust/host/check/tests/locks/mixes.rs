// SPDX-License-Identifier: GPL-2.0

//! Processes that ask in different ways, in locks with more slots than users.

use crate::broken::{AbortsLeafFirst, Broken, Only, Shy};
use crate::{assert_claim, assert_progress, freest, lock, locks_for, sample_mixes, trusted};
use finelock_check::client::{Client, Role::*};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::{Lock, LEFT_FREE};
use finelock_core::algorithms::Class;

#[test]
fn every_mix_of_three_once() {
    for lock in trusted().filter(|lock| !["triangle", "fast"].contains(&lock.about.name)) {
        assert_progress(lock, &freest(lock, 3).rounds(1));
    }
}

#[test]
#[ignore = "deep"]
fn every_mix_of_three_once_in_larger_locks() {
    for lock in ["triangle", "fast"].map(lock) {
        assert_progress(lock, &freest(lock, 3).rounds(1));
    }
}

#[test]
#[ignore = "deep"]
fn every_mix_of_three_without_end_excludes() {
    for lock in ["nested", "tree", "biased"].map(lock) {
        let exclusion = Options {
            races: false,
            progress: false,
            ..Options::default()
        };
        let result = lock.check(&freest(lock, 3), exclusion);
        result.expect(lock.about.name);
    }
}

#[test]
fn one_of_three_tries_without_end() {
    for lock in ["nested", "tree", "biased"].map(lock) {
        for trier in 0..3 {
            let mut client = Client::new(3);
            client.roles[trier] = Tries;
            assert_progress(lock, &client);
        }
    }
}

#[test]
#[ignore = "deep"]
fn two_that_ask_without_end_do_not_starve_a_third() {
    // The other locks are checked with all three asking without end.
    for lock in ["triangle", "fast"].map(lock) {
        for victim in 0..3 {
            let mut client = Client::new(3);
            client.roles[victim] = LocksOnce;
            assert_progress(lock, &client);
        }
    }
}

/// `users` of a lock of `slots`, who ask in every way that it allows.
fn sparse(lock: Lock, slots: usize, users: &[usize]) -> Client {
    let freest = freest(lock, 1);
    Client {
        last_tries: freest.last_tries,
        ..Client::sparse(slots, users, freest.roles[0])
    }
}

#[test]
fn the_last_two_of_ten() {
    for lock in locks_for(10).filter(|lock| lock.is_trusted || !lock.about.only_awaits) {
        assert_claim(lock, &sparse(lock, 10, &[8, 9]).rounds(1), Stores::Sc);
    }
}

#[test]
#[ignore = "deep"]
fn two_of_ten_near_and_far() {
    for lock in locks_for(10).filter(|lock| lock.about.class != Class::Timed) {
        for users in [[8, 9], [0, 9]] {
            assert_claim(lock, &sparse(lock, 10, &users).rounds(2), Stores::Sc);
        }
    }
}

#[test]
#[ignore = "deep"]
fn a_rival_at_each_of_three_levels() {
    let mut client = Client::sparse(8, &[1, 2, 4], Locks).rounds(1);
    (client.roles[0], client.may_halt) = (TriesOrAborts, false);
    assert_progress(lock("tree"), &client);
    for lock in ["tree", "yang-anderson", "biased"].map(lock) {
        assert_progress(lock, &sparse(lock, 9, &[0, 7, 8]).rounds(1));
    }
}

#[test]
fn random_mixes_of_up_to_twenty() {
    trusted().for_each(|lock| sample_mixes(lock, 0..18).unwrap());
}

#[test]
#[ignore = "deep"]
fn many_random_mixes_of_up_to_twenty() {
    for lock in locks_for(20) {
        sample_mixes(lock, if lock.is_trusted { 18..180 } else { 0..18 }).unwrap();
    }
}

#[test]
fn the_mixes_catch_broken_locks() {
    sample_mixes(Lock::trusted::<Broken<AbortsLeafFirst>>(), 0..18).unwrap_err();
    let short = Lock::trusted::<Broken<Only<8>>>();
    sample_mixes(short, 0..18).unwrap_err();
    let result = short.check(&sparse(short, 10, &[8, 9]).rounds(1), Options::default());
    assert!(result.unwrap_err().conclusive().is_ok());

    let shy = Lock::trusted::<Broken<Shy>>();
    let result = shy.check(&freest(shy, 2).rounds(1), Options::default());
    assert_eq!(result.unwrap_err().property, LEFT_FREE);
}
