// SPDX-License-Identifier: GPL-2.0

//! Where a native thread sleeps.

use finelock_core::lab::run::Parker;
use rustix::thread::futex::{self, Flags};
use std::sync::atomic::{AtomicU32, Ordering::*};

/// A [`Parker`] whose word is 1 from a wake-up to the end of the next sleep.
#[derive(Default)]
pub struct Futex(AtomicU32);

impl Parker for Futex {
    fn sleep(&self) {
        // Pairs with the release in `wake`.
        while self.0.swap(0, Acquire) == 0 {
            // It fails if the word has changed or a signal has come, and then we look again.
            let _ = futex::wait(&self.0, Flags::PRIVATE, 0, None);
        }
    }

    fn wake(&self) {
        // Pairs with the acquire in `sleep`.
        if self.0.swap(1, Release) == 0 {
            futex::wake(&self.0, Flags::PRIVATE, 1).expect("the kernel must offer futex(2)");
        }
    }
}
