// SPDX-License-Identifier: GPL-2.0

//! Every fence, acquire and release earns its place: some check fails without it.

use crate::{lock, locks_for};
use finelock_check::claims::guarantee_shown;
use finelock_check::client::{Client, Role};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::Lock;
use finelock_check::loom_check::{self, Bounds};
use finelock_check::mutant::{Change, Mutant, EXCUSE};
use finelock_check::trace::Flaw;
use finelock_core::algorithms::{Class, Guarantee};
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// A way to catch a mutant, among so many processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Trial {
    Explore(usize, Role, Stores),
    /// With at most so many preemptions.
    Loom(usize, Role, usize),
}

/// The cheapest first.
const TRIALS: [Trial; 8] = [
    Trial::Explore(2, Role::Locks, Stores::Pso),
    Trial::Explore(2, Role::LocksOrTries, Stores::Pso),
    Trial::Loom(2, Role::Locks, 2),
    Trial::Explore(3, Role::Locks, Stores::Sc),
    Trial::Explore(3, Role::Locks, Stores::Pso),
    Trial::Loom(2, Role::LocksOrTries, 2),
    Trial::Loom(2, Role::Locks, 3),
    Trial::Loom(3, Role::Locks, 1),
];

impl Trial {
    fn fails(self, lock: Lock, mutant: Option<Mutant>) -> bool {
        let (Self::Explore(processes, role, _) | Self::Loom(processes, role, _)) = self;
        if processes > lock.about.most_processes || role != Role::Locks && !lock.is_trusted {
            return false;
        }
        let client = Client::of(&vec![role; processes]);
        let result = match self {
            Self::Explore(.., stores) => {
                let client = lock.bounded(client);
                let options = Options {
                    mutant,
                    most_states: 1_000_000,
                    ..lock.machine(&client, stores)
                };
                let result = lock.check(&client, options);
                // A flaw that the lock has anyway says nothing about the mutant.
                let own_flaw = match lock.about.guarantee {
                    Guarantee::NeedsPeer => Guarantee::MayDeadlock,
                    claim => claim,
                };
                if guarantee_shown(&result) == Some(own_flaw) {
                    return false;
                }
                result.map(drop)
            }
            Self::Loom(..) if lock.about.class == Class::Timed => return false,
            Self::Loom(.., preemptions) => {
                let bounds = Bounds {
                    mutant,
                    most_runs: 50_000,
                    ..Bounds::preemptions(preemptions)
                };
                loom_check::check(lock.about.name, &client.rounds(2), bounds).map(drop)
            }
        };
        result.is_err_and(|failure| failure.flaw != Flaw::TooLarge)
    }
}

/// Each mutant, and the locks that run its line.
fn mutants() -> BTreeMap<Mutant, Vec<Lock>> {
    let mut users = BTreeMap::<_, Vec<_>>::new();
    for lock in locks_for(2) {
        for mutant in lock.mutants() {
            users.entry(mutant).or_default().push(lock);
        }
    }
    users
}

/// The first trial that `mutant` fails, and in which lock.
fn catch(mutant: Mutant, locks: &[Lock]) -> Option<(Trial, &'static str)> {
    let mut tries = TRIALS
        .iter()
        .flat_map(|t| locks.iter().map(move |l| (t, l)));
    let caught = tries.find(|(trial, &lock)| trial.fails(lock, Some(mutant)));
    match caught {
        Some((trial, lock)) => println!("{mutant}: caught in {} by {trial:?}", lock.about.name),
        None => println!("{mutant}: not caught"),
    }
    caught.map(|(&trial, lock)| (trial, lock.about.name))
}

#[test]
fn every_mutant_is_caught_or_excused() {
    let mut survivors = mutants();
    let mut trials = HashSet::new();
    survivors.retain(|&mutant, locks| {
        !mutant.is_excused() && catch(mutant, locks).map(|by| trials.insert(by)).is_none()
    });
    for (trial, name) in trials {
        assert!(
            !trial.fails(lock(name), None),
            "{name} itself fails {trial:?}"
        );
    }
    let survivors: Vec<_> = survivors.keys().map(Mutant::to_string).collect();
    assert!(
        survivors.is_empty(),
        "No check fails on {survivors:#?}\nRemove each ordering, or above its line write \
         `// {EXCUSE}` and the reordering that needs it."
    );
}

#[test]
#[ignore = "deep"]
fn no_excuse_is_needless() {
    for (mutant, locks) in mutants().iter().filter(|(mutant, _)| mutant.is_excused()) {
        assert!(catch(*mutant, locks).is_none(), "{mutant} needs no excuse");
    }
}

/// A line that no check runs would have no mutant, and so escape.
#[test]
fn every_ordering_in_the_source_has_a_mutant() {
    let mutants = mutants();
    let sources: BTreeMap<_, _> = mutants
        .keys()
        .map(|m| (m.site.file(), m.source()))
        .collect();
    for (file, source) in sources {
        let code = source.lines().filter_map(|line| line.split("//").next());
        let code: String = code.collect();
        let written = [
            "light_fence(",
            "remote_fence(",
            ".fence(",
            " Acquire",
            " Release",
            " AcqRel",
        ];
        let written: usize = written.iter().map(|word| code.matches(word).count()).sum();
        let in_file = mutants.keys().filter(|mutant| mutant.site.file() == file);
        let sites: BTreeSet<_> = in_file.map(|mutant| mutant.site).collect();
        assert_eq!(sites.len(), written, "{file}: {sites:#?}");
    }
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
