// SPDX-License-Identifier: GPL-2.0

//! The spinlock holds with weak memory, and fails without any one fence, acquire or release.

use crate::cpus::{explore, tasks, Op, Op::*, Rules};
use crate::{assert_holds, LOCKS};
use finelock_check::explore::{Options, Report, Stores};
use finelock_check::mutant::Mutant;
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::Tree;
use std::collections::BTreeSet;
use std::sync::LazyLock;

const TRIES: &[Op] = &[Try(0), Unlock(0)];

type Trial = &'static [&'static [Op]];

/// The cheapest first.
const TRIALS: [Trial; 6] = [
    &[&[Lock(0), Test(1)], &[Lock(1), Test(0)]],
    &[&[Try(0)], &[Try(0)]],
    &[&[], &[Try(0)], &[Try(0)]],
    &[TRIES, TRIES],
    &[&[], TRIES, TRIES],
    &[LOCKS, LOCKS],
];

fn run(trial: Trial, mutant: Option<Mutant>) -> Result<Report, Failure> {
    let options = Options {
        mutant,
        ..Options::with(Stores::Weak)
    };
    explore::<Tree>(&tasks(trial), Rules::Kept, options)
}

/// The lock itself must pass every trial.
static MUTANTS: LazyLock<BTreeSet<Mutant>> = LazyLock::new(|| {
    let reports = TRIALS.map(|trial| assert_holds(format!("{trial:?}"), run(trial, None)));
    let steps = reports.into_iter().flat_map(|it| it.steps).flatten();
    let steps = steps.filter(|step| step.site.file().contains("locks/spinlock/"));
    steps.flat_map(Mutant::all_of).collect()
});

fn is_caught(mutant: Mutant) -> bool {
    let fails = |trial: Trial| run(trial, Some(mutant)).is_err_and(|it| it.flaw != Flaw::TooLarge);
    let caught = TRIALS.iter().find(|trial| fails(trial));
    println!("{mutant}: caught by {caught:?}");
    caught.is_some()
}

#[test]
fn every_mutant_is_caught_or_excused() {
    let survivors = (MUTANTS.iter().copied()).filter(|&it| !it.is_excused() && !is_caught(it));
    assert_eq!(Vec::from_iter(survivors.map(|it| it.to_string())), [""; 0]);
}

#[test]
#[ignore = "deep"]
fn no_excuse_is_needless() {
    for mutant in MUTANTS.iter().copied().filter(|it| it.is_excused()) {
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
        include_str!("../../../../algorithms/locks/spinlock/slots.rs"),
    );
    let code = String::from_iter(source.lines().filter_map(|line| line.split("//").next()));
    let written = ["fence(", " Acquire", " Release"].map(|word| code.matches(word).count());
    assert_eq!(MUTANTS.len(), written.iter().sum());
}
