// SPDX-License-Identifier: GPL-2.0

//! One entry by one thread, from asking to the figures that it leaves in the record.

use super::starvation::LOOK_NS;
use super::{Check, Ended, System, Worker};

/// A thread's CPU time is slow to read, and moves in ticks. Only waits this long are weighed.
const WEIGHED_CS_NS: u64 = 100_000_000;

pub(super) struct Entry<'w, 'm, S: System> {
    worker: &'w Worker<'m, S>,
    /// The thread saw the lock taken as it asked.
    pub(super) was_taken: bool,
    pub(super) only_reads: bool,
    count_before: u64,
    cpu_before_ns: Option<u64>,
    asked_ns: u64,
    entered_ns: u64,
}

impl<'w, 'm, S: System> Entry<'w, 'm, S> {
    /// Starts the clock. `count` is the number of entries by all threads so far.
    #[inline]
    pub(super) fn ask(worker: &'w Worker<'m, S>, count: u64) -> Self {
        let is_weighed = worker.plan.cs_ns >= WEIGHED_CS_NS;
        Self {
            worker,
            was_taken: false,
            only_reads: false,
            count_before: count,
            cpu_before_ns: is_weighed.then(|| worker.system.thread_cpu_ns()),
            asked_ns: worker.now_ns(),
            entered_ns: 0,
        }
    }

    /// As `ask`, unless the thread has come to the end of its plan.
    #[inline]
    pub(super) fn next(worker: &'w Worker<'m, S>, count: u64) -> Option<Self> {
        let (entry, done) = (Self::ask(worker, count), worker.record.entries());
        let is_over = done >= worker.most_entries() || done > 0 && worker.is_late(entry.asked_ns);
        (!is_over).then_some(entry)
    }

    /// Stops the clock.
    #[inline]
    pub(super) fn enter(&mut self) {
        let Worker { system, record, .. } = *self.worker;
        self.entered_ns = self.worker.now_ns();
        if let Some(before_ns) = self.cpu_before_ns {
            record.waiting_ns.add(self.latency_ns());
            (record.waiting_cpu_ns).add(system.thread_cpu_ns().saturating_sub(before_ns));
        }
    }

    #[inline]
    fn latency_ns(&self) -> u64 {
        self.entered_ns.saturating_sub(self.asked_ns)
    }

    /// Records the entry, which came after `count` others, and does the work outside the lock.
    #[inline]
    pub(super) fn record(self, count: u64, is_violation: bool) -> Result<(), Ended> {
        let worker = self.worker;
        let Worker { plan, record, .. } = *worker;
        if self.latency_ns() >= LOOK_NS {
            worker.note_long_wait(self.latency_ns(), self.entered_ns);
        }
        if is_violation {
            // The hammer has offered its own, in more detail.
            worker.offer_violation(Check::Condition, None);
        }
        let bypass = count.saturating_sub(self.count_before);
        record.violations.add(is_violation.into());
        let has_met = self.was_taken || bypass > 0;
        record.contended.add(has_met.into());
        record.reads.add(self.only_reads.into());
        (record.contended_reads).add((has_met && self.only_reads).into());
        record.max_bypass.raise_to(bypass);
        record.latency.record(self.latency_ns());

        let visit_ns = if worker.index == 0 { 0 } else { plan.visit_ns };
        worker.stay_away(self.entered_ns, plan.ncs_ns.saturating_add(visit_ns))
    }
}
