// SPDX-License-Identifier: GPL-2.0

//! The defaults of the keys for sleeping and for the workloads, and which of them go together.

use super::{Cond, Key, MemoryMode, Plan, Request, SystemLock, Wait, Workload};
use crate::algorithms::Guarantee;

const DEFAULT_CAPACITY: u32 = 4;

/// An entry by `levels` takes N squared steps, and a stop has to wait for it.
const MOST_LEVELS: usize = 1024;

impl Plan<'_> {
    /// `own` is the algorithm, if it is the system's.
    pub(super) fn default_waiting(&mut self, request: &Request<'_>, own: Option<&SystemLock>) {
        if request.text(Key::Wait).is_none() && own.is_some_and(|lock| !lock.hogs_cpu) {
            self.wait = Wait::Sleep;
        }
        if self.workload != Workload::Mutex && own.is_none() {
            self.cond.get_or_insert(Cond::Flags);
        }
        if self.workload == Workload::Buffer {
            self.capacity.get_or_insert(DEFAULT_CAPACITY);
        }
        if self.workload == Workload::Semaphore {
            self.permits
                .get_or_insert((self.cpus.len() as u32 / 2).max(1));
        }
    }

    pub(super) fn meaningless_waiting(
        &self,
        own: Option<&SystemLock>,
    ) -> Option<(Key, &'static str)> {
        let (algo, threads) = (self.algo, self.cpus.len());
        let sleeps = self.wait == Wait::Sleep;
        let is_conditional = self.workload != Workload::Mutex;
        let backs_workload = match own {
            Some(lock) => lock.workloads.contains(&self.workload),
            None => algo.only_awaits && algo.guarantee == Guarantee::StarvationFree,
        };
        [
            (
                sleeps && own.map_or(!algo.only_awaits, |lock| lock.hogs_cpu),
                Key::Wait,
                "this algorithm waits in a busy loop, not by await, so it cannot sleep; \
                 use wait=spin, or an algorithm such as nested or tree",
            ),
            (
                !sleeps && own.is_some_and(|lock| !lock.hogs_cpu),
                Key::Wait,
                "this lock's waiters always sleep; use wait=sleep",
            ),
            (
                sleeps && self.memory == MemoryMode::Unfenced,
                Key::Memory,
                "the fences of wait=sleep would stand in for those dropped; use wait=spin",
            ),
            (
                is_conditional && !backs_workload && own.is_some(),
                Key::Workload,
                "this lock cannot wait for that condition; the baselines are algo=mutex, \
                 and for workload=semaphore also algo=semaphore",
            ),
            (
                is_conditional && !backs_workload,
                Key::Workload,
                "it needs a starvation-free algorithm that waits only by await, such as nested or tree",
            ),
            (
                matches!(self.workload, Workload::Buffer | Workload::Termination) && threads < 2,
                Key::Workload,
                "one thread would wait for nobody; name two or more cpus",
            ),
            (
                self.cond.is_some() && !is_conditional,
                Key::Cond,
                "workload=mutex has no condition; add workload=buffer, semaphore or termination",
            ),
            (
                self.cond.is_some() && own.is_some(),
                Key::Cond,
                "a baseline waits in its own way; leave the key out",
            ),
            (
                self.cond == Some(Cond::Levels) && self.slots > MOST_LEVELS,
                Key::Cond,
                "its entry grows as the square of slots; use at most 1024 slots",
            ),
            (
                self.capacity.is_some() && self.workload != Workload::Buffer,
                Key::Capacity,
                "only workload=buffer has a capacity; leave the key out",
            ),
            (
                self.permits.is_some() && self.workload != Workload::Semaphore,
                Key::Permits,
                "only workload=semaphore has permits; leave the key out",
            ),
            (
                self.permits == Some(0) && own.is_some(),
                Key::Permits,
                "a baseline's sleepers give no sign of a stall; use 1 or more",
            ),
            (
                self.cond == Some(Cond::Broken) && self.permits >= Some(threads as u32),
                Key::Cond,
                "with a permit for each thread nothing can break; use more cpus than permits",
            ),
            (
                is_conditional && self.memory != MemoryMode::Fenced,
                Key::Memory,
                "only workload=mutex takes a fault; a workload's control is cond=broken",
            ),
            (
                is_conditional && self.halt_after.is_some(),
                Key::HaltAfter,
                "only workload=mutex lets a thread halt; leave the key out",
            ),
            (
                is_conditional && self.visit_ns > 0,
                Key::VisitNs,
                "only workload=mutex has visitors; leave the key out",
            ),
            (
                is_conditional && self.read_percent > 0,
                Key::ReadPercent,
                "only workload=mutex has readers; leave the key out",
            ),
            (
                is_conditional && self.data_lines > 0,
                Key::DataLines,
                "this workload has data of its own; leave the key out",
            ),
        ]
        .into_iter()
        .find_map(|(applies, key, why)| applies.then_some((key, why)))
    }
}
