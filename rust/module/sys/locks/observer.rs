// SPDX-License-Identifier: GPL-2.0

//! Tells lockdep and the lock contention tracepoints what a lock is doing.

use super::algorithms::machine::{Memory, Placement};
use super::Arena;
use core::ptr;
use kernel::{bindings, prelude::*, sync::LockClassKey, types::Opaque};

extern "C" {
    fn __finelock_contention_begin(lock: *const c_void, is_mutex: bool, spins: bool);
    fn __finelock_contention_end(lock: *const c_void, errno: c_int);
}

#[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
extern "C" {
    fn __finelock_lockdep_init(
        map: *mut bindings::lockdep_map,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
        is_mutex: bool,
    );
    fn __finelock_lockdep_acquire(map: *mut bindings::lockdep_map, is_try: bool);
    fn __finelock_lockdep_release(map: *mut bindings::lockdep_map);
}

/// The name and key of a lockdep class. Locks made at one place in the source share it.
pub type LockClass = (&'static CStr, Pin<&'static LockClassKey>);

/// Makes a [`LockClass`] with the given name, or named after the line that it stands on.
#[allow(unused_macros)] // Only a dependent module makes a class of its own.
macro_rules! lock_class {
    ($($name:literal)?) => {
        (::kernel::optional_name!($($name)?), ::kernel::static_lock_class!())
    };
}
#[allow(unused_imports)]
pub(crate) use lock_class;

/// The kernel's own lock whose rules a lock of ours follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LockKind {
    RawSpinlock,
    Mutex,
}

/// A lock's identity in the kernel's eyes.
pub(crate) struct Observer {
    #[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(dead_code))]
    map: Opaque<bindings::lockdep_map>,
    is_mutex: bool,
}

// SAFETY: lockdep does its own locking, and nothing else touches the map.
unsafe impl Sync for Observer {}

impl Observer {
    /// Puts an observer in `arena`, since lockdep and tracing know a lock by its address.
    #[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(unused_variables))]
    pub(crate) fn new(arena: &Arena, (name, key): LockClass, kind: LockKind) -> Result<&Self> {
        let is_mutex = kind == LockKind::Mutex;
        let observer = arena.place(
            Placement::Anywhere,
            Self {
                map: Opaque::zeroed(),
                is_mutex,
            },
        )?;
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: Nothing else uses the map yet, and the name and the key are static.
        unsafe {
            __finelock_lockdep_init(
                observer.map.get(),
                name.as_char_ptr(),
                key.as_ptr(),
                is_mutex,
            )
        };
        Ok(observer)
    }

    /// The caller is about to wait for the lock, or if `is_try` has just got it without waiting.
    #[inline(always)]
    #[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(unused_variables))]
    pub(crate) fn acquire(&self, is_try: bool) {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: `new` has set the map up.
        unsafe {
            __finelock_lockdep_acquire(self.map.get(), is_try)
        };
    }

    /// The caller is about to leave the lock, or has given up.
    #[inline(always)]
    pub(crate) fn release(&self) {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: `new` has set the map up.
        unsafe {
            __finelock_lockdep_release(self.map.get())
        };
    }

    /// The caller has to wait, and `spins` or else sleeps.
    #[cold]
    pub(crate) fn contention_begin(&self, spins: bool) {
        // SAFETY: The tracepoint only records the address.
        unsafe { __finelock_contention_begin(ptr::from_ref(self).cast(), self.is_mutex, spins) }
    }

    /// The caller had to wait, and this came of it.
    #[cold]
    pub(crate) fn contention_end(&self, result: Result) {
        let errno = result.map_or_else(Error::to_errno, |()| 0);
        // SAFETY: The tracepoint only records the address.
        unsafe { __finelock_contention_end(ptr::from_ref(self).cast(), errno) }
    }
}
