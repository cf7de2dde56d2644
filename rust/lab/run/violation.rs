// SPDX-License-Identifier: GPL-2.0

//! The first violation of a run: when, in which entry, between which CPUs, and by which check.

use crate::lab::histogram::Tally;
use core::fmt;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU8};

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
    /// The CPU that met it.
    pub cpu: u32,
    /// The CPU of the writer that it met, if the check tells.
    pub other_cpu: Option<u32>,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on CPU {}", self.check.name(), self.cpu)?;
        if let Some(cpu) = self.other_cpu {
            write!(f, ", against CPU {cpu}")?;
        }
        write!(f, ", in entry {} at {} ns", self.entry, self.at_ns)
    }
}

/// Keeps the first violation that any thread offers.
#[derive(Default)]
pub(super) struct FirstViolation {
    is_taken: AtomicBool,
    /// Written last, so the rest is whole once it is not 0.
    check: AtomicU8,
    at_ns: Tally,
    entry: Tally,
    cpu: Tally,
    other_plus_one: Tally,
}

impl FirstViolation {
    /// Returns whether it was the first. Only that one orders memory, and so changes the run.
    #[cold]
    pub(super) fn offer(&self, violation: Violation) -> bool {
        let is_first = !self.is_taken.load(Relaxed) && !self.is_taken.swap(true, Relaxed);
        if is_first {
            self.at_ns.set(violation.at_ns);
            self.entry.set(violation.entry);
            self.cpu.set(violation.cpu.into());
            (self.other_plus_one).set(violation.other_cpu.map_or(0, |cpu| u64::from(cpu) + 1));
            // Pairs with the acquire in `get`.
            self.check.store(violation.check as u8, Release);
        }
        is_first
    }

    pub(super) fn get(&self) -> Option<Violation> {
        // Pairs with the release in `offer`.
        let check = self.check.load(Acquire);
        Some(Violation {
            check: Check::ALL.into_iter().find(|&it| it as u8 == check)?,
            at_ns: self.at_ns.get(),
            entry: self.entry.get(),
            cpu: self.cpu.get() as u32,
            other_cpu: (self.other_plus_one.get() as u32).checked_sub(1),
        })
    }
}
