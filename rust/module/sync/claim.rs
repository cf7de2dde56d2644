// SPDX-License-Identifier: GPL-2.0

//! Keeps the contexts of one CPU from using its seat at the same time.
//!
//! An algorithm excludes processes, and a CPU is one process. So a second entry from the same CPU,
//! by recursion or from an interrupt, has to be turned away before it reaches the algorithm.

use super::sys::LockError;
use core::sync::atomic::{compiler_fence, AtomicBool, Ordering::*};

/// The right to use one CPU's seat. Only that CPU takes it, while pinned.
///
/// Interrupts nest, so plain accesses do. One that lands inside `take` has finished before `take`
/// goes on, and has either given the claim back or left `taken` set by leaking its guard.
#[derive(Default)]
pub(crate) struct Claim {
    /// Turns interrupts away between the test of `taken` and its setting, and from then on.
    taking: AtomicBool,
    taken: AtomicBool,
}

impl Claim {
    /// Fails if this CPU holds the lock, or is in its entry or exit.
    #[inline(always)]
    pub(crate) fn take(&self) -> Result<(), LockError> {
        if self.taking.load(Relaxed) {
            return Err(LockError::Reentry);
        }
        self.taking.store(true, Relaxed);
        // These fences pair with the same ones in an interrupt on this CPU.
        compiler_fence(SeqCst);
        // Pairs with the release in `give_back`, for a guard that was wrongly slept with and moved.
        if self.taken.load(Acquire) {
            return Err(LockError::Reentry);
        }
        self.taken.store(true, Relaxed);
        compiler_fence(SeqCst);
        Ok(())
    }

    /// Undoes a `take` that succeeded.
    #[inline(always)]
    pub(crate) fn give_back(&self) {
        // The releases keep the exit section before them; they pair with the loads in `take`.
        self.taken.store(false, Release);
        self.taking.store(false, Release);
    }

    #[inline]
    pub(crate) fn is_taken(&self) -> bool {
        self.taken.load(Relaxed)
    }
}
