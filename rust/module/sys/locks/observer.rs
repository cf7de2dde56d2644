// SPDX-License-Identifier: GPL-2.0

//! Tells lockdep and the lock contention tracepoints what a lock is doing.

use super::algorithms::machine::{Home, Memory};
use super::Arena;
use kernel::{bindings, prelude::*, sync::LockClassKey, types::Opaque};

extern "C" {
    fn __finelock_contention_begin(lock: *const c_void);
    fn __finelock_contention_end(lock: *const c_void);
}

#[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
extern "C" {
    fn __finelock_lockdep_init(
        map: *mut bindings::lockdep_map,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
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

/// A lock's identity in the kernel's eyes. To lockdep it is a raw spinlock.
pub(crate) struct Observer {
    #[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(dead_code))]
    map: Opaque<bindings::lockdep_map>,
    /// Without lockdep the map is empty, and tracing still needs an address for each lock.
    _address: u8,
}

// SAFETY: lockdep does its own locking, and nothing else touches the map.
unsafe impl Sync for Observer {}

impl Observer {
    /// Puts an observer in `arena`, since lockdep knows a lock by its address.
    #[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(unused_variables))]
    pub(crate) fn new(arena: &Arena, (name, key): LockClass) -> Result<&Self> {
        let observer = arena.place(
            Home::Anywhere,
            Self {
                map: Opaque::zeroed(),
                _address: 0,
            },
        )?;
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: Nothing else uses the map yet, and the name and the key are static.
        unsafe {
            __finelock_lockdep_init(observer.map.get(), name.as_char_ptr(), key.as_ptr())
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

    /// The caller is about to leave the lock.
    #[inline(always)]
    pub(crate) fn release(&self) {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: `new` has set the map up.
        unsafe {
            __finelock_lockdep_release(self.map.get())
        };
    }

    /// The caller has met a rival.
    #[cold]
    pub(crate) fn contention_begin(&self) {
        // SAFETY: The tracepoint only records the address.
        unsafe { __finelock_contention_begin(core::ptr::from_ref(self).cast()) }
    }

    /// The caller met a rival, and now holds the lock.
    #[cold]
    pub(crate) fn contention_end(&self) {
        // SAFETY: The tracepoint only records the address.
        unsafe { __finelock_contention_end(core::ptr::from_ref(self).cast()) }
    }
}
