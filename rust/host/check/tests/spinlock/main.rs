// SPDX-License-Identifier: GPL-2.0

//! Holds the spinlock to its claims. `--nocapture` shows the bounds that each check met.

mod costs;
mod cpus;
mod interrupts;
mod mutation;
mod one_lock;
mod sharing;
#[path = "../locks/waiting/queue.rs"]
mod stand_in;

use finelock_check::explore::{Options, Report, Stores};
use finelock_check::trace::Failure;
use stand_in::Queue as StandIn;

/// No buffers, and no check of races, which takes several times the states.
fn progress_only() -> Options {
    Options {
        races: false,
        ..Options::with(Stores::Sc)
    }
}

#[track_caller]
fn assert_holds(what: impl std::fmt::Display, result: Result<Report, Failure>) {
    match result {
        Ok(report) => println!("{what}: holds in {} states", report.states),
        Err(failure) => panic!("{what}: {failure}"),
    }
}
