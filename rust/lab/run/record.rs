// SPDX-License-Identifier: GPL-2.0

//! What one thread has seen.

use crate::algorithms::machine::{BuildError, Memory, Padded, Placement};
use crate::lab::histogram::{Histogram, Tally};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A flag that goes up once, and orders nothing.
#[derive(Default)]
pub(super) struct Latch(AtomicBool);

impl Latch {
    /// Raises it.
    pub(super) fn set(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether it is up.
    #[inline]
    pub(super) fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// One thread's figures, on cache lines that no other hammering thread touches.
///
/// The watcher glances at them during the run. They are final once the thread is joined.
pub struct Record<'m> {
    /// The latency of each entry.
    pub latency: Histogram<'m>,
    /// The entries that met another owner.
    pub(super) violations: Tally,
    /// The entries that only read.
    pub reads: Tally,
    /// The entries by this CPU's timer, which are in no other figure.
    pub timer_entries: Tally,
    /// Those of them that met another owner.
    pub(super) timer_violations: Tally,
    /// The entries that found the lock taken, or were passed by another.
    pub contended: Tally,
    /// Those of them that only read.
    pub contended_reads: Tally,
    /// The most entries by others during one wait.
    pub max_bypass: Tally,
    /// The time that it waited, in a run whose waits are long enough to weigh.
    pub waiting_ns: Tally,
    /// The CPU time that it used in those waits.
    pub waiting_cpu_ns: Tally,
    /// When it left the start line, by the clock that all CPUs share.
    pub(super) start_ns: Tally,
    /// The time from then to its end, by its CPU's clock.
    pub(super) elapsed_ns: Tally,
    /// How much of that time it was ready to run, but kept off its CPU.
    pub(super) delay_ns: Tally,
    pub(super) delay_is_known: Latch,
    /// The cost of one reading of the clock.
    pub clock_overhead_ns: Tally,
    /// Its longest wait on its CPU that ended only once the others had stopped asking.
    pub(super) kept_out_ns: Tally,
    /// When it last had its CPU to offer, by the clock that all CPUs share, or 0 while it offers it.
    pub(super) hogging_since_ns: Tally,
    /// It kept its CPU for so long that the others held back.
    pub(super) was_overdue: Latch,
    /// Not 0 while it holds back for another. Its timer then does too.
    pub(super) is_holding_back: Tally,
    /// It has come to the start line.
    pub(super) arrived: Latch,
    pub(super) started: Latch,
    pub(super) finished: Latch,
    /// It found itself off its CPU.
    pub(super) moved: Latch,
    /// One more than the errno that its lock failed with, or 0.
    pub(super) failure: Tally,
    /// Rises while it waits, to show that its CPU is running.
    pub(super) beats: Tally,
    /// Rises as it gets on towards an entry, which in a workload can take many turns at the lock.
    pub(super) steps: Tally,
    /// Tells it to give up.
    pub(super) stop: Latch,
    pub(super) watched: Padded<Watched>,
}

/// The watcher's notes on one thread.
#[derive(Default)]
pub(super) struct Watched {
    pub(super) beats: Tally,
    pub(super) entries: Tally,
    /// How many looks have found others going on since its last entry.
    pub(super) passed_over: Tally,
    /// The most that there ever were.
    pub(super) most_passed_over: Tally,
    /// How many looks had found any thread going on by then.
    pub(super) busy_looks: Tally,
}

impl<'m> Record<'m> {
    pub(super) fn new(memory: &'m impl Memory, placement: Placement) -> Result<Self, BuildError> {
        Ok(Self {
            latency: Histogram::new(memory, placement)?,
            violations: Tally::default(),
            reads: Tally::default(),
            timer_entries: Tally::default(),
            timer_violations: Tally::default(),
            contended: Tally::default(),
            contended_reads: Tally::default(),
            max_bypass: Tally::default(),
            waiting_ns: Tally::default(),
            waiting_cpu_ns: Tally::default(),
            start_ns: Tally::default(),
            elapsed_ns: Tally::default(),
            delay_ns: Tally::default(),
            delay_is_known: Latch::default(),
            clock_overhead_ns: Tally::default(),
            kept_out_ns: Tally::default(),
            hogging_since_ns: Tally::default(),
            was_overdue: Latch::default(),
            is_holding_back: Tally::default(),
            arrived: Latch::default(),
            started: Latch::default(),
            finished: Latch::default(),
            moved: Latch::default(),
            failure: Tally::default(),
            beats: Tally::default(),
            steps: Tally::default(),
            stop: Latch::default(),
            watched: Padded::default(),
        })
    }

    /// The entries on its CPU that met another owner.
    pub fn violations(&self) -> u64 {
        (self.violations.get()).saturating_add(self.timer_violations.get())
    }

    /// The entries that it has completed.
    #[inline]
    pub fn entries(&self) -> u64 {
        self.latency.samples()
    }
}
