// SPDX-License-Identifier: GPL-2.0

//! Every fence, acquire and release of the spinlock earns its place: some check fails without it.

use crate::StandIn;
use finelock_check::client::{Client, Role::*};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::Lock;
use finelock_check::loom_check::{check_trusted, Bounds};
use finelock_check::mutant::Mutant;
use finelock_check::spinlock::OneLock;
use finelock_check::trace::{Failure, Flaw};
use std::collections::BTreeSet;

type Trial = fn(Option<Mutant>) -> Result<(), Failure>;

fn explore(client: Client, mutant: Option<Mutant>) -> Result<(), Failure> {
    let options = Options {
        mutant,
        ..Options::with(Stores::Pso)
    };
    let lock = Lock::trusted::<OneLock<StandIn>>();
    lock.check(&client, options).map(drop)
}

fn loom(mutant: Option<Mutant>) -> Result<(), Failure> {
    let bounds = Bounds {
        mutant,
        ..Bounds::preemptions(3)
    };
    check_trusted::<OneLock>(&Client::of(&[Tries; 2]).rounds(1), bounds).map(drop)
}

/// The cheapest first.
const TRIALS: [(&str, Trial); 3] = [
    ("tries", |it| explore(Client::of(&[Tries; 2]), it)),
    ("loom", loom),
    ("locks", |it| {
        explore(Client::of(&[Locks, LocksOnce]).rounds(2), it)
    }),
];

fn mutants() -> BTreeSet<Mutant> {
    let mut mutants = Lock::trusted::<OneLock<StandIn>>().mutants_in(Client::new(3).rounds(3));
    mutants.retain(|mutant| mutant.site.file().contains("locks/spinlock/"));
    mutants
}

fn is_caught(mutant: Mutant) -> bool {
    let fails = |trial: Trial| trial(Some(mutant)).is_err_and(|it| it.flaw != Flaw::TooLarge);
    let caught = TRIALS.iter().find(|(_, trial)| fails(*trial));
    println!("{mutant}: caught by {:?}", caught.map(|(name, _)| name));
    caught.is_some()
}

#[test]
fn every_mutant_is_caught_or_excused() {
    for (name, trial) in TRIALS {
        trial(None).unwrap_or_else(|failure| panic!("the lock itself fails {name}: {failure}"));
    }
    let survivors = (mutants().into_iter()).filter(|&it| !it.is_excused() && !is_caught(it));
    assert_eq!(Vec::from_iter(survivors.map(|it| it.to_string())), [""; 0]);
}

#[test]
#[ignore = "deep"]
fn no_excuse_is_needless() {
    for mutant in mutants().into_iter().filter(|it| it.is_excused()) {
        assert!(!is_caught(mutant), "{mutant} needs no excuse");
    }
}

/// A line that no check runs would have no mutant, and so escape.
#[test]
fn every_ordering_in_the_source_has_a_mutant() {
    let source = concat!(
        include_str!("../../../../algorithms/locks/spinlock/mod.rs"),
        include_str!("../../../../algorithms/locks/spinlock/attempt.rs"),
        include_str!("../../../../algorithms/locks/spinlock/queue.rs"),
    );
    let code = String::from_iter(source.lines().filter_map(|line| line.split("//").next()));
    let written = ["fence(", " Acquire", " Release"].map(|word| code.matches(word).count());
    assert_eq!(mutants().len(), written.iter().sum());
}
