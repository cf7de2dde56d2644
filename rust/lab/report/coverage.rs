// SPDX-License-Identifier: GPL-2.0

//! What a run put to the test. A lock that was not contended has not been shown to hold.

use crate::algorithms::Guarantee;
use crate::lab::request::Workload;
use crate::lab::run::{Ending, Outcome};
use core::fmt;

/// Threads have contended if one entry in this many met a rival.
const ENTRIES_PER_MEETING: u64 = 100;

/// Or if they met this often. An unfair lock lets one thread make most entries alone, but threads
/// that share a core meet only once in a time slice.
const NS_PER_MEETING: u64 = 200_000;

/// Fewer meetings may be luck, which repeating an inconclusive run would find in the end. The
/// shortest runs need one for each [`SHORT_RUN`] entries instead.
const FEWEST_MEETINGS: u64 = 8;
const SHORT_RUN: u64 = 4;

/// With this much work inside, one meeting is no luck: without a lock it would be a violation.
const LONG_CS_NS: u64 = 10_000;

impl Outcome<'_> {
    fn reads(&self) -> u64 {
        self.sum(|record| record.reads.get())
    }

    fn writes(&self) -> u64 {
        self.latency.samples().saturating_sub(self.reads())
    }

    fn meetings(&self) -> u64 {
        self.sum(|record| record.contended.get())
    }

    /// Whether `meetings` put `entries` to the test.
    fn is_enough(&self, meetings: u64, entries: u64) -> bool {
        let fewest = match self.plan.cs_ns >= LONG_CS_NS {
            true => 1,
            false => entries.div_ceil(SHORT_RUN).clamp(1, FEWEST_MEETINGS),
        };
        meetings >= fewest
            && (meetings >= entries / ENTRIES_PER_MEETING
                || meetings > self.elapsed_ns() / NS_PER_MEETING)
    }

    /// Whether its threads met at the lock often enough for a fault to show.
    pub(super) fn has_contended(&self) -> bool {
        self.is_enough(self.meetings(), self.writes())
    }
}

/// Shows what a run did not try, on one line.
pub(super) struct Untried([Option<&'static str>; 4]);

impl Untried {
    /// `None` if it tried everything.
    pub(super) fn of(outcome: &Outcome<'_>) -> Option<Self> {
        let plan = outcome.plan;
        let (reads, writes) = (outcome.reads(), outcome.writes());
        let reads_met = outcome.sum(|record| record.contended_reads.get());
        let writes_met = outcome.meetings().saturating_sub(reads_met);
        let has_both = plan.shares_reads && reads > 0 && writes > 0;
        let contention = match () {
            () if plan.has_one_asker() => Some("contention, as only one thread asked"),
            () if plan.has_no_writer() => Some("writers, as no entry wrote"),
            // Its threads wait for each other in every round.
            () if plan.workload == Workload::Termination => None,
            () if outcome.meetings() == 0 => Some("contention, as the threads never met"),
            () if !outcome.has_contended() => Some("contention, as the threads hardly met"),
            () if has_both && !outcome.is_enough(reads_met, reads.min(writes)) => {
                Some("readers beside a writer, as they hardly met")
            }
            () if has_both && !outcome.is_enough(writes_met, writes) => {
                Some("two writers at once, as they hardly met")
            }
            () => None,
        };
        let is_fair = plan.algo.guarantee == Guarantee::StarvationFree;
        let items = [
            contention,
            (plan.shares_reads && reads == 0).then_some("readers, as no entry read"),
            (is_fair && outcome.ending == Ending::Outwaited)
                .then_some("fairness, as a thread entered only once the others had stopped"),
            plan.has_trylock.then_some("trylock"),
        ];
        items.iter().any(Option::is_some).then_some(Self(items))
    }
}

impl fmt::Display for Untried {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut items = self.0.iter().flatten();
        f.write_str(items.next().unwrap_or(&""))?;
        items.try_for_each(|item| write!(f, "; {item}"))
    }
}
