// SPDX-License-Identifier: GPL-2.0

//! The keys that only a kernel can honour, `via`, `context` and `timer_ns`, and what they go with.

use super::catalogue::{most_public, strictest_for};
use super::{Catalogue, Context, Key, MemoryMode, Plan, SystemLock, Via, Wait, Workload};
use crate::algorithms::{self, Class, Guarantee};

impl Plan<'_> {
    /// `own` is the lock, unless it is a bare algorithm.
    pub(super) fn meaningless_context(
        &self,
        catalogue: Catalogue<'_>,
        own: Option<&SystemLock>,
    ) -> Option<(Key, &'static str)> {
        const NEEDS_KERNEL: &str = "only the kernel module can do that; leave the key out";

        let algo = &self.algo;
        let is_public = (algorithms::ALL.contains(algo) && self.via != Via::Bare)
            .then(|| most_public(algo).is_some());
        let (has_timer, is_masked) = (self.timer_ns.is_some(), self.context != Context::Task);
        let strictest = own.map_or_else(|| strictest_for(algo), |lock| lock.strictest);
        let waits_end = match algo.class {
            Class::Timed => false,
            Class::Flawed => algo.guarantee == Guarantee::NoExclusion,
            _ => self.memory == MemoryMode::Fenced,
        };
        let is_plain = self.wait == Wait::Spin && self.workload == Workload::Mutex;
        [
            (
                !catalogue.is_kernel && self.via != Via::Bare,
                Key::Via,
                NEEDS_KERNEL,
            ),
            (
                !catalogue.is_kernel && has_timer,
                Key::TimerNs,
                NEEDS_KERNEL,
            ),
            (
                !catalogue.is_kernel && is_masked,
                Key::Context,
                NEEDS_KERNEL,
            ),
            (
                is_public == Some(false),
                Key::Via,
                "this algorithm is not offered as a lock; use via=bare, or one such as nested",
            ),
            (
                is_public.is_some() && !is_plain,
                Key::Via,
                "a public lock spins, and has no condition; use via=bare",
            ),
            (
                has_timer && strictest < Context::Irq,
                Key::TimerNs,
                "an interrupt cannot take this lock, as its waiters sleep or send interrupts",
            ),
            (
                has_timer && self.context != Context::Irq,
                Key::Context,
                "the timer would wait for the thread that it interrupted; use context=irq",
            ),
            (
                has_timer && !waits_end,
                Key::TimerNs,
                "an interrupt cannot give up a wait, and here one may never end",
            ),
            (
                self.context > strictest,
                Key::Context,
                "this lock cannot be taken there, as its waiters sleep or send interrupts",
            ),
            (
                is_masked && !is_plain,
                if has_timer {
                    Key::TimerNs
                } else {
                    Key::Context
                },
                "it goes only with wait=spin and workload=mutex; leave the key out",
            ),
        ]
        .into_iter()
        .find_map(|(applies, key, why)| applies.then_some((key, why)))
    }
}
