// SPDX-License-Identifier: GPL-2.0

//! What the public locks need from the kernel. The C side is in the folder above.

use super::algorithms;

mod arch;
mod arena;
mod cpu;
mod error;
mod observer;
mod per_cpu;
mod pinning;
mod remote;
#[cfg(CONFIG_PREEMPT_RT)]
mod rt;
mod sleep;
pub(crate) mod spinlock;

pub(crate) use arena::{Arena, Backing};
pub(crate) use cpu::{cpus_in, in_nmi, irqs_disabled, may_sleep, this_cpu, yield_until};
pub use cpu::{online_cpus, possible_cpus};
pub(crate) use error::LockError;
#[allow(unused_imports)] // Only a dependent module makes a class of its own.
pub(crate) use observer::lock_class;
pub use observer::LockClass;
pub(crate) use observer::{contention_begin, contention_end, is_contention_traced};
pub(crate) use observer::{Attempt, LockKind, LockdepMap};
pub(crate) use per_cpu::PerCpuPtr;
#[cfg(not(CONFIG_PREEMPT_RT))]
pub(crate) use pinning::LocalPin;
pub use pinning::{BottomHalf, Irqsave, Pinning, Preempt};
pub(crate) use remote::{hotplug, interrupt, is_isolated, kick, remote, wait_a_microsecond};
#[cfg(CONFIG_PREEMPT_RT)]
pub(crate) use rt::{LocalPin, RtLock};
pub use sleep::Signals;
pub(crate) use sleep::{freezing, nap_if_hogging, try_to_freeze, Parker};

extern "C" {
    static __finelock_layout_4: u8;
}

/// A module does not load beside a finelock.ko whose slots have another layout.
#[used]
// SAFETY: It is a constant.
static LAYOUT: &u8 = unsafe { &__finelock_layout_4 };
