// SPDX-License-Identifier: GPL-2.0

//! The errors of an entry.

use kernel::{bindings, prelude::*};

/// Why an entry was refused.
///
/// Not an [`Error`], because some kernels can make `EDEADLK` only by a call, and a call on any path
/// costs every path a stack frame.
#[derive(Clone, Copy)]
#[repr(i32)]
pub(crate) enum LockError {
    /// This CPU is not in the lock's set.
    NotInSet = -(bindings::ENXIO as i32),
    /// This CPU holds the lock, or is in its entry or exit.
    Reentry = -(bindings::EDEADLK as i32),
    /// A try met a rival, or a visit ran out of time.
    Busy = -(bindings::EBUSY as i32),
    /// The lock cannot be taken from this context.
    Context = -(bindings::EPERM as i32),
    /// A visit names no CPU, or one that is not possible.
    NoSuchCpu = -(bindings::EINVAL as i32),
    /// Every slot of a lock for tasks is claimed.
    NoSlot = -(bindings::EUSERS as i32),
}

impl From<LockError> for Error {
    #[cold]
    fn from(error: LockError) -> Self {
        Self::from_errno(error as c_int)
    }
}
