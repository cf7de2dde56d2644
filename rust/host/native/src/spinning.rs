// SPDX-License-Identifier: GPL-2.0

//! The production machine of a native thread.

use crate::{cpus, Heap};
use finelock_core::algorithms::machine::{Hardware, Platform};
use std::{convert::Infallible, hint};

/// Waits by spinning, and never gives up.
pub struct Spinning;

/// The machine that the benchmark runs on: the same instructions as the kernel's.
pub const NATIVE: Hardware<Spinning> = Hardware(Spinning);

impl Platform for Spinning {
    type Memory = Heap;
    type Abort = Infallible;

    #[inline(always)]
    fn relax(&self) -> Result<(), Infallible> {
        hint::spin_loop();
        Ok(())
    }

    fn interrupt(&self, _: usize) -> Result<(), Self::Abort> {
        cpus::fence_all_threads();
        Ok(())
    }
}
