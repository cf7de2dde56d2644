// SPDX-License-Identifier: GPL-2.0

//! Holds the spinlock to its claims. `--nocapture` shows the bounds that each check met.

mod costs;
mod cpus;
mod every_cpu;
mod hardware;
mod interrupts;
mod mutation;
mod one_lock;
mod sharing;
#[path = "../locks/waiting/queue.rs"]
mod stand_in;
mod stopped;

use cpus::{explore, tasks, Op, Op::*, Rules};
use finelock_check::explore::{Options, Report, Stores};
use finelock_check::trace::Failure;
use finelock_core::algorithms::Algorithm;
use stand_in::Queue as StandIn;

const LOCKS: &[Op] = &[Lock(0), Unlock(0)];
const KEEPS_LOCKING: &[Op] = &[Lock(0), Unlock(0), Repeat];
const KEEPS_TRYING: &[Op] = &[Try(0), Unlock(0), Repeat];

/// No buffers, and no check of races, which takes several times the states.
fn progress_only() -> Options {
    Options {
        races: false,
        ..Options::with(Stores::Sc)
    }
}

#[track_caller]
fn assert_holds(what: impl std::fmt::Display, result: Result<Report, Failure>) -> Report {
    let report = result.unwrap_or_else(|failure| panic!("{what}: {failure}"));
    println!("{what}: holds in {} states", report.states);
    report
}

#[track_caller]
fn tasks_hold<Guard: Algorithm>(scripts: &[&'static [Op]], rules: Rules, options: Options) {
    let result = explore::<Guard>(&tasks(scripts), rules, options);
    assert_holds(format!("{scripts:?}, {rules:?}, {options}"), result);
}
