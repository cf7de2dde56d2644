// SPDX-License-Identifier: GPL-2.0

//! The kernel's counting semaphore, which the kernel crate does not wrap.

use kernel::{bindings, error::to_result, prelude::*, types::Opaque};

extern "C" {
    fn finelock_sema_init(semaphore: *mut bindings::semaphore, permits: c_int);
}

/// A `struct semaphore`, on a cache line of its own as our locks are.
#[pin_data]
#[repr(align(64))]
pub(crate) struct Semaphore {
    #[pin]
    raw: Opaque<bindings::semaphore>,
}

// SAFETY: A semaphore does its own locking, and has no owner.
unsafe impl Sync for Semaphore {}

impl Semaphore {
    pub(crate) fn new(permits: u32) -> impl PinInit<Self> {
        let permits = c_int::try_from(permits).unwrap_or(c_int::MAX);
        pin_init!(Self {
            // SAFETY: The slot is valid for writing, and the call initialises it.
            raw <- Opaque::ffi_init(move |slot| unsafe { finelock_sema_init(slot, permits) }),
        })
    }

    /// Takes a permit. A signal, or `kthread_stop()`, ends the wait.
    pub(crate) fn down(&self) -> Result {
        // SAFETY: `new` has initialised it.
        to_result(unsafe { bindings::down_interruptible(self.raw.get()) })
    }

    pub(crate) fn up(&self) {
        // SAFETY: `new` has initialised it.
        unsafe { bindings::up(self.raw.get()) }
    }
}
