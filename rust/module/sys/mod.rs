// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the kernel crate does not offer.
//!
//! `lab/` serves the laboratory. `locks/` and the C files beside it serve the public locks,
//! and are compiled into dependent modules or exported to them.

use crate::algorithms;
use kernel::{error::to_result, prelude::*};

#[cfg(finelock_lab)]
pub(crate) mod lab;
// Some of it is only for the laboratory and for dependent modules.
#[cfg_attr(not(finelock_lab), allow(dead_code, unused_imports))]
pub(crate) mod locks;
#[cfg(not(CONFIG_PREEMPT_RT))]
pub(crate) mod waiter;

extern "C" {
    fn __finelock_init_remote() -> c_int;
    fn __finelock_exit_remote();
    fn __finelock_exit_pinning();
}

/// What the locks of all modules share, for as long as this one is loaded.
pub(crate) struct Shared(());

impl Shared {
    /// # Safety
    ///
    /// Only the module's `init` may call it.
    pub(crate) unsafe fn new() -> Result<Self> {
        // SAFETY: It runs once, and `drop` undoes it.
        to_result(unsafe { __finelock_init_remote() }).map(|()| Self(()))
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        // SAFETY: No lock is left, and a module's exit may wait.
        unsafe {
            __finelock_exit_remote();
            __finelock_exit_pinning();
        }
    }
}
