// SPDX-License-Identifier: GPL-2.0

//! Holds every algorithm in the table to its claims. `--nocapture` shows the bounds that each met.

mod anderson;
mod broken;
mod command;
mod costs;
mod explorer;
mod full_size;
mod guarantees;
mod lamport;
mod mixes;
mod mutation;
mod per_cpu;
mod remote;
mod stale_loads;
mod tasks;
mod waiting;
mod withdrawal;

use finelock_check::client::{Client, Role::*};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::Lock;
use finelock_check::trace::Flaw;
use finelock_core::algorithms::Guarantee;
use std::ops::Range;

const MACHINES: [Stores; 3] = [Stores::Sc, Stores::Tso, Stores::Weak];

/// The locks that promise to withdraw cleanly from an aborted entry.
const WITHDRAWING: [&str; 5] = ["nested", "tree", "biased", "nested-paper", "nested-ayg"];

fn trusted() -> impl Iterator<Item = Lock> {
    Lock::all().filter(|lock| lock.is_trusted)
}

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

/// As `assert_claim` without buffers, and without races, which take several times the states.
fn assert_progress(lock: Lock, client: &Client) {
    let options = Options {
        races: false,
        ..Options::default()
    };
    assert_claim_with(lock, client, options);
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

/// Processes that each ask in any way that `lock` allows, and so cover every mix of roles.
fn freest(lock: Lock, processes: usize) -> Client {
    let role = match (lock.is_trusted, WITHDRAWING.contains(&lock.about.name)) {
        (true, true) => TriesOrAborts,
        (true, false) => LocksOrTries,
        (false, true) => Aborts,
        (false, false) => Locks,
    };
    Client {
        last_tries: lock.is_trusted,
        ..Client::of(&vec![role; processes])
    }
}

/// Each size from 3 to 20 in turn, in an order that soon meets both ends.
fn slots_for(seed: u64) -> usize {
    20 - (seed * 7 % 18) as usize
}

/// For each seed, picks the users of `lock` and their roles, and follows some random schedules.
fn sample_mixes(lock: Lock, seeds: Range<u64>) -> Result<(), String> {
    const MOVES_PER_MIX: usize = 10_000;
    let options = lock.machine(&Client::new(3), Stores::Weak);
    let freest = freest(lock, 1);
    let mut roles = vec![Locks, freest.roles[0]];
    roles.extend(lock.is_trusted.then_some(Tries));
    if WITHDRAWING.contains(&lock.about.name) {
        roles.extend([Aborts, AbortsOnce, Quits]);
    }
    for seed in seeds {
        let client = Client {
            last_tries: freest.last_tries,
            ..Client::random(slots_for(seed), &roles, seed).rounds(4)
        };
        let told = |failure| format!("{}: {client}, {options}: {failure}", lock.about.name);
        let sample = |runs| {
            let schedules = seed << 32..(seed << 32) + runs as u64;
            lock.sample(&client, options, schedules).map_err(told)
        };
        // Short runs are made more often.
        sample(MOVES_PER_MIX / sample(1)?.states)?;
    }
    Ok(())
}
