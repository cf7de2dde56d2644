// SPDX-License-Identifier: GPL-2.0

//! Watches a run from outside, and decides when it is over.
//!
//! Time alone cannot tell a deadlock from a virtual CPU that its host is not running. So a stall
//! also needs evidence: rounds in each of which every remaining thread was seen to be waiting.
//! A sleeper gives none by itself, so once a stall is in question it is nudged to give it.

use super::parkers::Parkers;
use super::starvation::{self, LOOK_EVERY_MS};
use super::worker::Team;
use super::{Ending, Progress, Record, System};
use crate::lab::request::{Plan, Refusal};

/// How long a thread may take to come to the start line. A CPU that a real-time task owns still
/// runs others once a second, unless that is turned off.
const START_PATIENCE_MS: u64 = 2000;

/// Time also passes while the whole machine is paused, so it takes this many looks as well.
const LOOKS_TO_START: u32 = 50;

/// How long a thread that is told to stop is left on its CPU. One that runs needs far less, and
/// must not be moved, since it would miss a remote fence.
const LOOKS_TO_STOP: u32 = 10;

impl Team<'_> {
    fn sum(&self, figure: fn(&Record<'_>) -> u64) -> u64 {
        (self.records.iter()).fold(0, |sum, record| figure(record).saturating_add(sum))
    }

    /// It only reads what the threads count anyway, so it costs the lock no ordering.
    pub(super) fn progress(&self, elapsed_ms: u64) -> Progress {
        Progress {
            elapsed_ms,
            entries: self.sum(|record| record.entries()),
            violations: self.sum(|record| record.violations()),
            first_violation: self.first_violation.get(),
        }
    }
}

/// Returns once every thread has finished, or has been told to stop and had time to.
pub(super) fn watch<S: System>(
    system: &S,
    plan: &Plan<'_>,
    team: &Team<'_>,
    sleepers: &Parkers<'_, S>,
    elapsed_ms: &mut u64,
) -> Result<Ending, Refusal<'static>> {
    let (records, mut progress) = (team.records, Progress::default());
    let ending = await_ending(system, plan, team, sleepers, &mut progress);
    *elapsed_ms = progress.elapsed_ms;
    for record in records {
        record.stop.set();
    }
    sleepers.nudge(|_| true);
    for _ in (0..LOOKS_TO_STOP).take_while(|_| !all_finished(records)) {
        // The run is being stopped already.
        let _ = system.nap(LOOK_EVERY_MS, progress);
    }
    ending
}

fn await_ending<S: System>(
    system: &S,
    plan: &Plan<'_>,
    team: &Team<'_>,
    sleepers: &Parkers<'_, S>,
    progress: &mut Progress,
) -> Result<Ending, Refusal<'static>> {
    let records = team.records;
    let cpu_where = |holds: fn(&Record<'_>) -> bool| {
        let mut threads = plan.cpus.iter().zip(records);
        threads.find_map(|(&cpu, record)| holds(record).then_some(cpu))
    };
    // A fair lock can need each thread to run in turn, several times, for one entry.
    let patience = 4 * records.len() as u64;
    let rounds_for_stall = patience.clamp(8, 32);

    let start_ns = system.wall_clock_ns();
    let (mut last_entry_ms, mut last_steps, mut idle_rounds) = (0, 0, 0);
    let (mut looks_to_start, mut busy_looks) = (LOOKS_TO_START, 0);
    loop {
        let user = system.nap(LOOK_EVERY_MS, *progress);
        let all_finished = all_finished(records);
        if let Some(cpu) = cpu_where(|record| record.moved.is_set()) {
            return Ok(system.why_moved(cpu));
        }
        if let Some(errno) = records.iter().find_map(|r| r.failure.get().checked_sub(1)) {
            return Err(Refusal::LockFailed("entry", errno as i32));
        }
        if all_finished {
            return Ok(starvation::ending(records, patience));
        }
        if user.is_break() {
            return Ok(Ending::Stopped);
        }
        if let Some(cpu) = cpu_where(|record| !record.arrived.is_set()) {
            looks_to_start = looks_to_start.saturating_sub(1);
            if looks_to_start == 0 && progress.elapsed_ms >= START_PATIENCE_MS {
                return Err(Refusal::CpuTaken(cpu));
            }
        }

        let (last_entries, steps) = (progress.entries, team.sum(|record| record.steps.get()));
        *progress = team.progress(system.wall_clock_ns().saturating_sub(start_ns) / 1_000_000);
        if progress.entries != last_entries {
            busy_looks += 1;
            starvation::note_passed_over(records, busy_looks);
        }
        if (progress.entries, steps) != (last_entries, last_steps) {
            last_steps = steps;
            (last_entry_ms, idle_rounds) = (progress.elapsed_ms, 0);
            continue;
        }
        let is_overdue = progress.elapsed_ms.saturating_sub(last_entry_ms) >= plan.stall_ms;
        if all_seen_waiting(records) {
            idle_rounds += 1;
            if idle_rounds >= rounds_for_stall && is_overdue {
                return Ok(Ending::Stalled);
            }
        }
        if is_overdue {
            sleepers.nudge(|thread| records.get(thread).is_some_and(|r| !seen_waiting(r)));
        }
    }
}

fn all_finished(records: &[&Record<'_>]) -> bool {
    records.iter().all(|record| record.finished.is_set())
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
