// SPDX-License-Identifier: GPL-2.0

//! The ways in which a lock is used.

use clap::ValueEnum;
use serde::Serialize;
use std::{fmt, iter};

/// Who enters, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Pattern {
    /// One thread, in one slot
    Alone,
    /// One thread, in the next slot at each entry
    Rotating,
    /// Every thread, as often as it can
    Contended,
    /// One thread at home, and now and then a visitor
    Visited,
    /// A producer and a consumer, who wait for room and for items
    Buffer,
}

/// One table of the benchmark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Case {
    pub pattern: Pattern,
    pub threads: usize,
    pub slots: usize,
    pub cs_ns: u64,
    pub ncs_ns: u64,
    /// One entry in this many is a visit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub visit_every: Option<u64>,
    /// The items that a buffer holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capacity: Option<u32>,
}

/// The sizes at which a lone thread is timed.
pub const SLOTS: [usize; 5] = [2, 4, 16, 128, 1024];

/// Work inside and outside the lock, in ns: a saturated lock, a busy one, and one mostly free.
pub const WORK: [(u64, u64); 3] = [(0, 0), (0, 200), (100, 1000)];

/// The sizes at which a buffer is timed.
pub const CAPACITIES: [u32; 3] = [1, 16, 1024];

impl Case {
    /// A case with no work.
    pub fn new(pattern: Pattern, threads: usize, slots: usize) -> Self {
        Self {
            pattern,
            threads,
            slots,
            cs_ns: 0,
            ncs_ns: 0,
            visit_every: None,
            capacity: None,
        }
    }

    pub fn contended(threads: usize, slots: usize, (cs_ns, ncs_ns): (u64, u64)) -> Self {
        Self {
            cs_ns,
            ncs_ns,
            ..Self::new(Pattern::Contended, threads, slots)
        }
    }

    pub fn visited(every: u64) -> Self {
        Self {
            visit_every: Some(every),
            ..Self::new(Pattern::Visited, 2, 2)
        }
    }

    pub fn buffer(capacity: u32) -> Self {
        Self {
            capacity: Some(capacity),
            ..Self::new(Pattern::Buffer, 2, 2)
        }
    }

    /// Every case that a host with `cpus` CPUs can run.
    pub fn all(cpus: usize) -> Vec<Self> {
        let mut cases = Vec::new();
        cases.extend(SLOTS.map(|slots| Self::new(Pattern::Alone, 1, slots)));
        cases.extend([2, 16, 1024].map(|slots| Self::new(Pattern::Rotating, 1, slots)));
        let doublings = iter::successors(Some(2), |threads| Some(threads * 2));
        for threads in doublings.take_while(|&n| n < cpus).chain([cpus.max(2)]) {
            cases.extend(WORK.map(|work| Self::contended(threads, threads, work)));
        }
        cases.extend([WORK[0], WORK[1]].map(|work| Self::contended(2, 1024, work)));
        cases.extend([2, 100, 1_000, 10_000, 100_000].map(Self::visited));
        cases.extend(CAPACITIES.map(Self::buffer));
        cases.retain(|case| case.threads <= cpus);
        cases
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (threads, slots) = (self.threads, self.slots);
        match self.pattern {
            Pattern::Alone => write!(f, "alone, keeping one slot of {slots}")?,
            Pattern::Rotating => write!(f, "alone, changing among {slots} slots")?,
            Pattern::Contended => write!(f, "{threads} threads, {slots} slots")?,
            Pattern::Buffer => write!(f, "a buffer of {}", self.capacity.unwrap_or(0))?,
            Pattern::Visited => {
                write!(f, "one entry in {} a visit", self.visit_every.unwrap_or(0))?
            }
        }
        for (ns, place) in [(self.cs_ns, "inside"), (self.ncs_ns, "outside")] {
            if ns > 0 {
                write!(f, ", {ns} ns {place}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thread_counts_double_up_to_the_host() {
        let counts = |cpus| {
            let mut counts: Vec<_> = Case::all(cpus).iter().map(|case| case.threads).collect();
            counts.sort_unstable();
            counts.dedup();
            counts
        };
        assert_eq!(counts(1), [1]);
        assert_eq!(counts(2), [1, 2]);
        assert_eq!(counts(12), [1, 2, 4, 8, 12]);
    }
}
