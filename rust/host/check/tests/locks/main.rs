// SPDX-License-Identifier: GPL-2.0

//! Holds every algorithm in the table to its claims. `--nocapture` shows the bounds that each met.

mod anderson;
mod command;
mod costs;
mod explorer;
mod guarantees;
mod lamport;
mod mutation;
mod quiet;
mod stale_loads;
mod withdrawal;

use finelock_check::client::{Client, Lock};
use finelock_check::explore::{Options, Stores};
use finelock_check::trace::Flaw;
use finelock_core::algorithms::Guarantee;

const MACHINES: [Stores; 3] = [Stores::Sc, Stores::Tso, Stores::Pso];

fn lock(name: &str) -> Lock {
    Lock::named(name).expect("it is in the table")
}

/// The locks that take `processes`, and claim to exclude them.
fn locks_for(processes: usize) -> impl Iterator<Item = Lock> {
    Lock::all().filter(move |lock| {
        lock.about.most_processes >= processes && lock.about.guarantee != Guarantee::NoExclusion
    })
}

/// Asserts that `lock` keeps the guarantee that it claims, and no better.
fn assert_claim(lock: Lock, client: &Client, stores: Stores) {
    let client = lock.bounded(client.clone());
    let options = lock.machine(&client, stores);
    assert_claim_with(lock, &client, options);
}

/// As `assert_claim`, on any machine. Too many states to tell is a failure.
fn assert_claim_with(lock: Lock, client: &Client, options: Options) {
    let what = format!("{}: {client}, {options}", lock.about.name);
    let finding = lock.examine(client, options);
    match &finding.evidence {
        Err(failure) if failure.flaw == Flaw::TooLarge => panic!("{what}: too many states"),
        Err(failure) => println!("{what}: not so that {}", failure.property),
        Ok(report) => println!("{what}: holds in {} states", report.states),
    }
    // To starve a process takes a rival that asks without end.
    let claim = match lock.about.guarantee {
        Guarantee::DeadlockFree if client.rounds.is_some() && finding.evidence.is_ok() => {
            Guarantee::StarvationFree
        }
        claim => claim,
    };
    let evidence = finding.evidence.err();
    assert_eq!(finding.guarantee, Some(claim), "{what}: {evidence:?}");
}

/// The locks for `processes`, less those that are known to have too many states for a check.
fn locks_but(processes: usize, too_large: &'static [&str]) -> impl Iterator<Item = Lock> {
    locks_for(processes).filter(|lock| !too_large.contains(&lock.about.name))
}
