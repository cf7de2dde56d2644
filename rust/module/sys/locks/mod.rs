// SPDX-License-Identifier: GPL-2.0

//! What the public locks need from the kernel. The C side is `locks.c`.

use super::algorithms;

mod arena;
mod cpu;
mod error;
mod observer;
mod sleep;

pub(crate) use arena::{Arena, Backing};
pub(crate) use cpu::{cpus_in, interrupt, may_interrupt, may_sleep};
pub use cpu::{online_cpus, possible_cpus, BottomHalf, Irqsave, Pinning, Preempt};
pub(crate) use error::LockError;
#[allow(unused_imports)] // Only a dependent module makes a class of its own.
pub(crate) use observer::lock_class;
pub use observer::LockClass;
pub(crate) use observer::{LockKind, Observer};
pub(crate) use sleep::Parker;
pub use sleep::Signals;
