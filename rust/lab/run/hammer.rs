// SPDX-License-Identifier: GPL-2.0

//! The loop that takes a lock again and again, and checks each time that it is alone.

use super::entry::Entry;
use super::faults::Faulty;
use super::guarded::Guarded;
use super::{Ended, System, Worker};
use crate::algorithms::machine::{Hardware, Memory};
use crate::algorithms::Algorithm;

/// A lock that can be hammered.
pub trait Contender<S: System>: Sync {
    /// Takes the lock for `worker`, runs `inside`, and releases it. Entries that only read may share.
    fn hold(
        &self,
        worker: &Worker<'_, S>,
        only_reads: bool,
        inside: impl FnOnce(),
    ) -> Result<(), Ended>;

    /// Logs the lock's state, if it can. It is called inside the lock, at a run's first violation.
    fn show(&self) {}
}

/// The handles of a portable algorithm: the raw lock that a public guard stands on, too.
pub(super) struct Handles<'m, A: Algorithm, M: Memory>(pub(super) &'m [A::Handle<'m, M>]);

impl<A: Algorithm, S: System> Contender<S> for Handles<'_, A, S::Memory> {
    #[inline]
    fn hold(&self, worker: &Worker<'_, S>, _: bool, inside: impl FnOnce()) -> Result<(), Ended> {
        let handle = self.0.get(worker.index).ok_or(Ended)?;
        let machine = Faulty(Hardware(worker), worker.plan.memory);
        worker.pinned(|| {
            A::lock(&machine, handle)?;
            inside();
            A::unlock(&machine, handle);
            Ok(())
        })
    }
}

/// Whether this entry only reads: for the plan's share of them, in no pattern that threads share.
#[inline]
fn only_reads<S: System>(worker: &Worker<'_, S>, random: &mut u64) -> bool {
    // Knuth's generator for MMIX, whose high bits are the good ones.
    *random = random
        .wrapping_mul(6_364_136_223_846_793_005)
        .wrapping_add(1_442_695_040_888_963_407);
    !worker.is_timer && ((*random >> 32) * 100) >> 32 < worker.plan.read_percent
}

/// A thread enters until its plan ends. A timer enters once, to write.
pub(super) fn hammer<S: System>(
    worker: &Worker<'_, S>,
    lock: &impl Contender<S>,
    guarded: &Guarded<'_>,
) -> Result<(), Ended> {
    let (record, me) = (worker.record, worker.index as u64);
    let mut random = me;
    loop {
        let only_reads = only_reads(worker, &mut random);
        let was_taken = guarded.is_owned();
        let Some(mut entry) = Entry::next(worker, guarded.turns()) else {
            return Ok(());
        };
        let (mut count, mut is_violation) = (0, false);
        lock.hold(worker, only_reads, || {
            let fault;
            (count, fault) = guarded.occupy(me, only_reads, || {
                entry.enter();
                worker.busy_for(worker.plan.cs_ns);
            });
            if only_reads && !worker.plan.shares_reads {
                guarded.count_lone_read();
            }
            is_violation = fault.is_some();
            if fault.is_some_and(|(check, other)| worker.offer_violation(check, other)) {
                lock.show();
            }
        })?;
        if worker.is_timer {
            record.timer_entries.add(1);
            record.timer_violations.add(is_violation.into());
            return Ok(());
        }
        (entry.was_taken, entry.only_reads) = (was_taken, only_reads);
        entry.record(count, is_violation)?;
    }
}
