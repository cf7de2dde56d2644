// SPDX-License-Identifier: GPL-2.0

//! Holds every algorithm in the table to its claims. `--nocapture` shows the bounds that each met.

mod anderson;
mod command;
mod costs;
mod explorer;
mod guarantees;
mod lamport;
mod mutation;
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
    assert!(claim_holds_within(lock, &client, options), "too large");
}

/// As `assert_claim`, but returns `false` if there are too many states to tell.
fn claim_holds_within(lock: Lock, client: &Client, options: Options) -> bool {
    let what = format!("{}: {client}, {options}", lock.about.name);
    let finding = lock.examine(client, options);
    match &finding.evidence {
        Err(failure) if failure.flaw == Flaw::TooLarge => {
            println!("{what}: NOT CHECKED, over {} states", options.most_states);
            return false;
        }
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
    true
}

/// Checks ever larger `clients` until one has more than `most_states`.
fn climb(lock: Lock, clients: &[Client], stores: Stores, most_states: usize) {
    for client in clients {
        let client = lock.bounded(client.clone());
        let options = Options {
            most_states,
            ..lock.machine(&client, stores)
        };
        if !claim_holds_within(lock, &client, options) {
            break;
        }
    }
}
