// SPDX-License-Identifier: GPL-2.0

//! Sleeping and waking, and what lockdep and the tracepoints are told of a lock that sleeps.

use super::algorithms::machine::{Home, Memory};
use super::{Arena, LockClass};
use kernel::{bindings, prelude::*, time::Delta, types::Opaque};

extern "C" {
    fn __finelock_sleep(wait: *mut c_void, token: *mut u32, state: c_uint, ns: i64);
    fn __finelock_wake(wait: *mut c_void, token: *mut u32);
    fn __finelock_breathe(state: c_uint) -> bool;
    fn __finelock_task_wait_begin(lock: *const c_void, sleeps: bool);
    fn __finelock_task_wait_end(lock: *const c_void, errno: c_int);
    fn __finelock_task_lockdep_init(map: *mut c_void, name: *const c_char, key: *mut c_void);
    fn __finelock_task_lockdep_acquire(map: *mut c_void, is_try: bool);
    fn __finelock_task_lockdep_release(map: *mut c_void);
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
    pub(crate) fn breathe(self) -> Result {
        // SAFETY: It touches no memory of ours, and warns of a wrong context.
        match unsafe { __finelock_breathe(self.task_state()) } {
            true => Err(EINTR),
            false => Ok(()),
        }
    }
}

/// Where one task at a time sleeps. A wake-up that comes first is kept for the next sleep.
pub(crate) struct Bed {
    wait: Opaque<bindings::rcuwait>,
    token: Opaque<u32>,
}

// SAFETY: The helpers access both fields atomically, and reach the sleeper under RCU.
unsafe impl Sync for Bed {}

impl Default for Bed {
    fn default() -> Self {
        Self {
            wait: Opaque::zeroed(),
            token: Opaque::zeroed(),
        }
    }
}

impl Bed {
    /// Sleeps until a wake-up, one of `signals`, or the end of `timeout`.
    pub(crate) fn sleep(&self, signals: Signals, timeout: Option<Delta>) {
        let ns = timeout.map_or(-1, |timeout| timeout.as_nanos().max(0));
        // SAFETY: Zeroes make a valid `rcuwait`, and the helper leaves no pointer to it behind.
        unsafe {
            __finelock_sleep(
                self.wait.get().cast(),
                self.token.get(),
                signals.task_state(),
                ns,
            )
        }
    }

    /// Ends the present or next sleep, after which the sleeper sees what the caller has written.
    pub(crate) fn wake(&self) {
        // SAFETY: Zeroes make a valid `rcuwait`.
        unsafe { __finelock_wake(self.wait.get().cast(), self.token.get()) }
    }
}

/// The identity of a lock whose holder may sleep. To lockdep it is a mutex.
#[repr(C)]
pub(crate) struct TaskObserver {
    map: Opaque<bindings::lockdep_map>,
    _never_empty: u8,
}

// SAFETY: lockdep does its own locking, and nothing else touches the map.
unsafe impl Sync for TaskObserver {}

impl TaskObserver {
    /// Puts one in `arena`, since lockdep and tracing know a lock by its address.
    pub(crate) fn new(arena: &Arena, (name, key): LockClass) -> Result<&Self> {
        let this = arena.place(
            Home::Anywhere,
            Self {
                map: Opaque::zeroed(),
                _never_empty: 0,
            },
        )?;
        // SAFETY: Nothing else uses the map yet, and the name and the key are static.
        unsafe {
            __finelock_task_lockdep_init(this.map(), name.as_char_ptr(), key.as_ptr().cast())
        };
        Ok(this)
    }

    fn map(&self) -> *mut c_void {
        self.map.get().cast()
    }

    /// The caller is about to wait for the lock, or if `is_try` has just got it without waiting.
    pub(crate) fn acquire(&self, is_try: bool) {
        // SAFETY: `new` has set the map up.
        unsafe { __finelock_task_lockdep_acquire(self.map(), is_try) }
    }

    /// The caller is about to leave the lock, or has given up.
    pub(crate) fn release(&self) {
        // SAFETY: `new` has set the map up.
        unsafe { __finelock_task_lockdep_release(self.map()) }
    }

    /// The caller has to wait.
    pub(crate) fn wait_begin(&self, sleeps: bool) {
        // SAFETY: The tracepoint only records the address.
        unsafe { __finelock_task_wait_begin(self.map(), sleeps) }
    }

    /// The caller had to wait, and this came of it.
    pub(crate) fn wait_end(&self, result: Result) {
        let errno = result.map_or_else(Error::to_errno, |()| 0);
        // SAFETY: The tracepoint only records the address.
        unsafe { __finelock_task_wait_end(self.map(), errno) }
    }
}
