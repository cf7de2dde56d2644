// SPDX-License-Identifier: GPL-2.0

//! Sleeping, waking and freezing. The C side is `sleep.c`.

use kernel::{bindings, prelude::*, time::Delta, types::Opaque};

extern "C" {
    fn __finelock_sleep(wait: *mut c_void, token: *mut u32, state: c_uint, ns: i64) -> bool;
    fn __finelock_wake(wait: *mut c_void, token: *mut u32);
    fn __finelock_resched_and_check(state: c_uint) -> bool;
    fn __finelock_nap_if_hogging(us: c_ulong) -> bool;
    fn __finelock_freezing() -> bool;
    fn __finelock_try_to_freeze();
}

/// Sleeps for `span`, if the caller is a real-time task and keeps another from this CPU. Returns
/// whether it did.
pub(crate) fn nap_if_hogging(span: Delta) -> bool {
    // SAFETY: It touches no memory of ours, and warns of a wrong context.
    unsafe { __finelock_nap_if_hogging(span.as_micros_ceil().max(0) as c_ulong) }
}

/// Whether the freezer is waiting for the caller.
pub(crate) fn freezing() -> bool {
    // SAFETY: It only reads the caller's state.
    unsafe { __finelock_freezing() }
}

/// If the freezer is waiting for the caller, sleeps until the thaw.
pub(crate) fn try_to_freeze() {
    // SAFETY: It touches no memory of ours, and warns of a wrong context.
    unsafe { __finelock_try_to_freeze() }
}

/// The signals that end a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signals {
    /// Those that kill the task.
    Fatal,
    /// Any, and so `kthread_stop()` too.
    Any,
    /// None.
    Ignored,
}

impl Signals {
    /// A condition may rightly take for ever, so no state here counts as load or as a hung task.
    fn task_state(self) -> c_uint {
        let idle = bindings::TASK_UNINTERRUPTIBLE | bindings::TASK_NOLOAD;
        match self {
            Self::Fatal => idle | bindings::TASK_WAKEKILL,
            Self::Any => bindings::TASK_INTERRUPTIBLE,
            Self::Ignored => idle,
        }
    }

    /// Lets another task have this CPU if one is due. Fails with `EINTR` if one of these is pending.
    pub(crate) fn resched_and_check(self) -> Result {
        // SAFETY: It touches no memory of ours, and warns of a wrong context.
        match unsafe { __finelock_resched_and_check(self.task_state()) } {
            true => Err(EINTR),
            false => Ok(()),
        }
    }
}

/// Where one task at a time sleeps. A wake-up that comes first is kept for the next sleep.
pub(crate) struct Parker {
    wait: Opaque<bindings::rcuwait>,
    token: Opaque<u32>,
}

// SAFETY: The helpers access both fields atomically, and reach the sleeper under RCU.
unsafe impl Sync for Parker {}

impl Default for Parker {
    fn default() -> Self {
        Self {
            wait: Opaque::zeroed(),
            token: Opaque::zeroed(),
        }
    }
}

impl Parker {
    /// Sleeps until a wake-up, one of `signals`, or the end of `timeout`. Returns whether it was woken.
    pub(crate) fn park(&self, signals: Signals, timeout: Option<Delta>) -> bool {
        self.sleep(signals.task_state(), timeout)
    }

    /// As [`park`](Self::park), for a caller that holds no lock and so may be frozen meanwhile.
    pub(crate) fn park_freezable(&self, signals: Signals, timeout: Option<Delta>) -> bool {
        self.sleep(signals.task_state() | bindings::TASK_FREEZABLE, timeout)
    }

    fn sleep(&self, state: c_uint, timeout: Option<Delta>) -> bool {
        let ns = timeout.map_or(-1, |timeout| timeout.as_nanos().max(0));
        // SAFETY: Zeroes make a valid `rcuwait`, and the helper leaves no pointer to it behind.
        unsafe { __finelock_sleep(self.wait.get().cast(), self.token.get(), state, ns) }
    }

    /// Ends the present or next sleep, after which the sleeper sees what the caller has written.
    pub(crate) fn unpark(&self) {
        // SAFETY: Zeroes make a valid `rcuwait`.
        unsafe { __finelock_wake(self.wait.get().cast(), self.token.get()) }
    }
}
