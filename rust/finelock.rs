// SPDX-License-Identifier: GPL-2.0

//! finelock: CPU-pinned locks made of plain loads and stores, and a laboratory to hammer them in.
//!
//! Imports point down this list:
//!
//! - [`mod@module`]: debugfs, the kthreads, the public lock types and their C interface.
//! - [`lab`]: requests, the hammer and results. It knows nothing of the kernel.
//! - [`algorithms`]: the locks themselves.
//!
//! Kbuild sets `finelock_lab` unless the laboratory is left out.

#![warn(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod algorithms;
#[cfg(finelock_lab)]
pub mod lab;
pub mod module;

use kernel::prelude::*;

module! {
    type: Finelock,
    name: "finelock",
    description: "Locks of plain loads and stores, and a laboratory for them",
    license: "GPL",
}

struct Finelock {
    #[cfg(finelock_lab)]
    _files: module::lab::debugfs::Files,
    _shared: module::Shared,
    #[cfg(not(CONFIG_PREEMPT_RT))]
    _spinlocks: module::spinlock::Setup,
}

impl kernel::Module for Finelock {
    fn init(_this: &'static ThisModule) -> Result<Self> {
        Ok(Self {
            // SAFETY: This is the module's `init`.
            _shared: unsafe { module::Shared::new() }?,
            #[cfg(not(CONFIG_PREEMPT_RT))]
            // SAFETY: It runs once, and the laboratory's files are dropped first.
            _spinlocks: unsafe { module::spinlock::Setup::new(kernel::cpu::nr_cpu_ids()) }?,
            #[cfg(finelock_lab)]
            _files: module::lab::debugfs::create(_this)?,
        })
    }
}
