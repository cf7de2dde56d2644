// SPDX-License-Identifier: GPL-2.0

//! The checks of `algorithms/waiting/`.

pub mod asleep;
pub mod conditions;
mod costs;
mod counting;
mod figure_2;
mod queue;
mod task;

use finelock_check::explore::{Call, Options, Program, Report};
use finelock_check::trace::{Failure, Flaw};
use std::ops::Range;

#[track_caller]
fn holds(
    what: &str,
    options: Options,
    check: impl FnOnce(Options) -> Result<Report, Failure>,
) -> Report {
    let start = std::time::Instant::now();
    let report = check(options).unwrap_or_else(|failure| panic!("{what}, {options}: {failure}"));
    println!(
        "{what}, {options}: {} states in {:.1?}",
        report.states,
        start.elapsed()
    );
    report
}

#[track_caller]
fn fails(result: Result<Report, Failure>, flaw: Flaw, property: &str) {
    let failure = result.expect_err("the flaw must be found");
    assert!(
        failure.flaw == flaw && failure.property.contains(property),
        "{failure}"
    );
    println!("{failure}");
}

/// Visits every state of `program`, or else follows the random schedules of `seeds`.
fn explore<C: Call>(
    program: &Program<'_, C>,
    options: Options,
    seeds: Option<Range<u64>>,
) -> Result<Report, Failure> {
    match seeds {
        Some(seeds) => program.sample(options, seeds),
        None => program.check(options),
    }
}
