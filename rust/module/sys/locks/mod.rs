// SPDX-License-Identifier: GPL-2.0

//! What the public locks need from the kernel. The C side is in the folder above.

use super::algorithms;

mod arena;
mod cpu;
mod error;
mod observer;
mod per_cpu;
mod sleep;
pub(crate) mod visitors;

pub(crate) use arena::{Arena, Backing};
pub(crate) use cpu::{acknowledge, cpus_in, fence_quietly, interrupt, may_interrupt, may_sleep};
pub use cpu::{online_cpus, possible_cpus, BottomHalf, Irqsave, Pinning, Preempt};
pub(crate) use error::LockError;
#[allow(unused_imports)] // Only a dependent module makes a class of its own.
pub(crate) use observer::lock_class;
pub use observer::LockClass;
pub(crate) use observer::{contention_begin, contention_end, LockKind, LockdepMap};
pub(crate) use per_cpu::PerCpuPtr;
pub use sleep::Signals;
pub(crate) use sleep::{freezing, nap_if_hogging, try_to_freeze, Parker};

extern "C" {
    static __finelock_layout_2: u8;
}

/// A module does not load beside a finelock.ko whose slots have another layout.
#[used]
// SAFETY: It is a constant.
static LAYOUT: &u8 = unsafe { &__finelock_layout_2 };
