// SPDX-License-Identifier: GPL-2.0

//! Every fence, acquire and release earns its place: some check fails without it.

use crate::waiting::{asleep, conditions};
use crate::{lock, locks_for, per_cpu, remote};
use finelock_check::claims::guarantee_shown;
use finelock_check::client::{Client, Role};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::Lock;
use finelock_check::mutant::{Change, Mutant};
use finelock_check::mutation::{Campaign, Trial};
use finelock_check::trace::Flaw;
use finelock_core::algorithms::Guarantee;

/// The files whose orderings these trials do not answer for.
const EXEMPT: [&str; 4] = [
    // They define the orderings.
    "machine/mod.rs",
    "machine/hardware.rs",
    // It has no exclusion to lose.
    "flawed/test_then_set.rs",
    // It has trials of its own.
    "locks/spinlock/",
];

/// How many processes ask for each lock, how, and on what machine. The cheapest first.
const CLIENTS: [(usize, Role, Stores); 4] = [
    (2, Role::Locks, Stores::Weak),
    (2, Role::LocksOrTries, Stores::Weak),
    (3, Role::Locks, Stores::Sc),
    (3, Role::Locks, Stores::Weak),
];

fn fails(lock: Lock, client: &Client, stores: Stores, mutant: Option<Mutant>) -> bool {
    let options = Options {
        mutant,
        most_states: 1_000_000,
        ..lock.machine(client, stores)
    };
    let result = lock.check(client, options);
    // A flaw that the lock has anyway says nothing about the mutant.
    let own_flaw = match lock.about.guarantee {
        Guarantee::NeedsPeer => Guarantee::MayDeadlock,
        claim => claim,
    };
    guarantee_shown(&result) != Some(own_flaw) && result.is_err_and(|it| it.flaw != Flaw::TooLarge)
}

fn campaign() -> Campaign<'static> {
    let locks = Vec::from_iter(locks_for(2).map(|lock| (lock, lock.mutants())));
    let mut trials = Vec::new();
    for (processes, role, stores) in CLIENTS {
        for &(lock, ref mutants) in &locks {
            if processes <= lock.about.most_processes && (role == Role::Locks || lock.is_trusted) {
                let client = lock.bounded(Client::of(&vec![role; processes]));
                let name = format!("{}, {client}, {stores:?}", lock.about.name);
                let fails = move |mutant| fails(lock, &client, stores, mutant);
                trials.push(Trial::new(name, mutants.clone(), fails));
            }
        }
    }
    trials.extend(per_cpu::trials().chain(remote::trials()));
    trials.extend(asleep::trials().into_iter().chain([conditions::trial()]));
    // The second file stands in for the kernel's context tracking, whose barriers a visit needs too.
    let covers = |file: &str| {
        file.starts_with("algorithms/") && !EXEMPT.iter().any(|it| file.contains(it))
            || file.ends_with("src/remote.rs")
    };
    Campaign { trials, covers }
}

#[test]
fn every_ordering_is_caught_or_excused() {
    campaign().assert_each_ordering_is_needed();
}

#[test]
#[ignore = "deep"]
fn no_excuse_is_needless() {
    campaign().assert_no_excuse_is_needless();
}

#[test]
#[should_panic = "algorithms/locks/per_cpu.rs: trials run []"]
fn a_file_that_no_trial_runs_is_noticed() {
    let (trials, covers) = (vec![], |file: &str| file.ends_with("per_cpu.rs"));
    Campaign { trials, covers }.assert_each_ordering_is_needed();
}

#[test]
fn the_paper_lock_needs_its_fences_on_x86_and_its_acquire_and_releases_beyond() {
    let paper = lock("nested-paper");
    for mutant in paper.mutants() {
        let on_x86 = Options {
            races: false,
            ..Options::with(Stores::Tso).mutated(mutant)
        };
        let on_x86 = paper.examine(&Client::new(2), on_x86).guarantee;
        if mutant.change == Change::DropFence {
            assert_eq!(on_x86, Some(Guarantee::NoExclusion), "{mutant}");
        } else {
            assert_eq!(on_x86, Some(Guarantee::StarvationFree), "{mutant}");
            let result = paper.check(&Client::new(2), Options::default().mutated(mutant));
            assert_eq!(result.unwrap_err().flaw, Flaw::Race, "{mutant}");
        }
    }
}
