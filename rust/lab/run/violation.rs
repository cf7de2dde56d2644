// SPDX-License-Identifier: GPL-2.0

//! The first violation of a run: when, in which entry, between which threads, and by which check.

use crate::lab::histogram::Tally;
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A check that an entry makes inside the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// A writer was inside when it entered.
    WriterInside = 1,
    /// A line of the data did not match the count.
    StaleData,
    /// A writer came in while it was inside.
    WriterEntered,
    /// The workload's own condition was false.
    Condition,
}

impl Check {
    const ALL: [Self; 4] = [
        Self::WriterInside,
        Self::StaleData,
        Self::WriterEntered,
        Self::Condition,
    ];

    /// The word in a result.
    pub fn name(self) -> &'static str {
        match self {
            Self::WriterInside => "writer-inside",
            Self::StaleData => "stale-data",
            Self::WriterEntered => "writer-entered",
            Self::Condition => "condition",
        }
    }
}

/// One violation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The check that fired first.
    pub check: Check,
    /// When, since its thread left the start line.
    pub at_ns: u64,
    /// Which of that thread's entries it was, from 1. A timer's entry counts as the next.
    pub entry: u64,
    /// The thread that met it.
    pub thread: usize,
    /// The writer that it met, if the check tells.
    pub other: Option<usize>,
}

/// Keeps the first violation that any thread offers. It is read once they are all joined.
#[derive(Default)]
pub(super) struct FirstViolation {
    check: AtomicU8,
    at_ns: Tally,
    entry: Tally,
    thread: Tally,
    other_plus_one: Tally,
}

impl FirstViolation {
    /// Returns whether it was the first. Only that one orders memory, and so changes the run.
    #[cold]
    pub(super) fn offer(&self, violation: Violation) -> bool {
        let takes = || (self.check).compare_exchange(0, violation.check as u8, Relaxed, Relaxed);
        let is_first = self.check.load(Relaxed) == 0 && takes().is_ok();
        if is_first {
            self.at_ns.set(violation.at_ns);
            self.entry.set(violation.entry);
            self.thread.set(violation.thread as u64);
            (self.other_plus_one).set(violation.other.map_or(0, |other| other as u64 + 1));
        }
        is_first
    }

    pub(super) fn get(&self) -> Option<Violation> {
        let check = self.check.load(Relaxed);
        Some(Violation {
            check: Check::ALL.into_iter().find(|&it| it as u8 == check)?,
            at_ns: self.at_ns.get(),
            entry: self.entry.get(),
            thread: self.thread.get() as usize,
            other: (self.other_plus_one.get() as usize).checked_sub(1),
        })
    }
}
