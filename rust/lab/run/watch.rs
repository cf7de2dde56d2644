// SPDX-License-Identifier: GPL-2.0

//! Watches a run from outside, and decides when it is over.
//!
//! Time alone cannot tell a deadlock from a virtual CPU that its host is not running. So a stall
//! also needs evidence: rounds in each of which every remaining thread was seen to be waiting.
//! A sleeper gives none by itself, so once a stall is in question it is nudged to give it.

use super::parkers::Parkers;
use super::{Progress, Record, System};
use crate::lab::request::Plan;

const LOOK_EVERY_MS: u32 = 10;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Every thread came to its end.
    Finished,
    /// So they did, but one could not enter for as long as the others kept asking.
    Starved,
    /// All threads waited, and none entered.
    Stalled,
    /// The user stopped it.
    Stopped,
    /// A CPU went offline under its thread.
    CpuLost,
}

/// Returns once every thread has finished or been told to stop.
pub(super) fn watch<S: System>(
    system: &S,
    plan: &Plan<'_>,
    records: &[&Record<'_>],
    sleepers: &Parkers<'_, S>,
) -> Ending {
    // A fair lock can need each thread to run in turn, several times, for one entry.
    let patience = 4 * records.len() as u64;
    let rounds_for_stall = patience.clamp(8, 32);

    let start_ns = system.wall_clock_ns();
    let mut progress = Progress::default();
    let (mut last_entry_ms, mut last_steps, mut idle_rounds) = (0, 0, 0);
    let ending = loop {
        let user = system.nap(LOOK_EVERY_MS, progress);
        let all_finished = records.iter().all(|record| record.finished.is_set());
        if records.iter().any(|record| record.moved.is_set()) {
            break Ending::CpuLost;
        }
        if all_finished {
            let starved = |record: &&Record<'_>| {
                !record.entered_in_time.is_set() && record.watched.passed_over.get() >= patience
            };
            break if records.iter().any(starved) {
                Ending::Starved
            } else {
                Ending::Finished
            };
        }
        if user.is_break() {
            break Ending::Stopped;
        }

        let sum = |figure: fn(&Record<'_>) -> u64| {
            (records.iter()).fold(0, |sum, record| figure(record).saturating_add(sum))
        };
        let (entries, steps) = (sum(|r| r.entries()), sum(|r| r.steps.get()));
        progress.elapsed_ms = system.wall_clock_ns().saturating_sub(start_ns) / 1_000_000;
        if entries != progress.entries {
            note_passed_over(records);
        }
        if (entries, steps) != (progress.entries, last_steps) {
            (progress.entries, last_steps) = (entries, steps);
            (last_entry_ms, idle_rounds) = (progress.elapsed_ms, 0);
            continue;
        }
        let is_overdue = progress.elapsed_ms.saturating_sub(last_entry_ms) >= plan.stall_ms;
        if all_seen_waiting(records) {
            idle_rounds += 1;
            if idle_rounds >= rounds_for_stall && is_overdue {
                break Ending::Stalled;
            }
        }
        if is_overdue {
            sleepers.nudge(|thread| records.get(thread).is_some_and(|r| !seen_waiting(r)));
        }
    };
    for record in records {
        record.stop.set();
    }
    sleepers.nudge(|_| true);
    ending
}

fn note_passed_over(records: &[&Record<'_>]) {
    for record in records {
        if record.started.is_set() && !record.finished.is_set() && record.entries() == 0 {
            record.watched.passed_over.add(1);
        }
    }
}

fn seen_waiting(record: &Record<'_>) -> bool {
    record.finished.is_set() || record.beats.get() != record.watched.beats.get()
}

/// Whether every remaining thread has waited since this last returned `true`.
fn all_seen_waiting(records: &[&Record<'_>]) -> bool {
    let all_seen = records.iter().all(|record| seen_waiting(record));
    if all_seen {
        for record in records {
            record.watched.beats.set(record.beats.get());
        }
    }
    all_seen
}
