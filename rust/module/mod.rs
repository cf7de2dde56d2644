// SPDX-License-Identifier: GPL-2.0

//! The parts of finelock that need a kernel. Only `sys` touches `bindings` and C.

mod c_api;
#[cfg(finelock_lab)]
pub(crate) mod lab;
#[cfg(not(CONFIG_PREEMPT_RT))]
pub(crate) mod spinlock;
pub mod sync;
mod sys;

// `sync` finds what it needs under these names, here and in a dependent module's `api.rs`.
use crate::algorithms;
use sys::locks as lock_sys;

pub(crate) use sys::Shared;
