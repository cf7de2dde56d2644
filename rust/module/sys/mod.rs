// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the kernel crate does not offer.
//!
//! `lab/` and `lab.c` serve the laboratory. `locks/` and the other C files serve the public locks,
//! and are compiled into dependent modules or exported to them.

use crate::algorithms;

#[cfg(finelock_lab)]
pub(crate) mod lab;
// Some of it is only for the laboratory and for dependent modules.
#[cfg_attr(not(finelock_lab), allow(dead_code, unused_imports))]
pub(crate) mod locks;

extern "C" {
    fn __finelock_init_visitors();
    fn __finelock_exit_pinning();
}

/// What the locks of all modules share, for as long as this one is loaded.
pub(crate) struct Shared(());

impl Shared {
    /// # Safety
    ///
    /// Only the module's `init` may call it.
    pub(crate) unsafe fn new() -> Self {
        // SAFETY: No dependent module is loaded yet, so nobody holds the mutexes.
        unsafe { __finelock_init_visitors() };
        Self(())
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        // SAFETY: It only waits, and a module's exit may.
        unsafe { __finelock_exit_pinning() }
    }
}
