// SPDX-License-Identifier: GPL-2.0

//! Tells lockdep and the lock contention tracepoints what a lock is doing.

use super::LockError;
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
        wait_type: u8,
    );
    fn __finelock_return_address() -> usize;
    fn __finelock_lockdep_acquire(
        map: *mut bindings::lockdep_map,
        subclass: c_uint,
        is_try: bool,
        ip: usize,
    );
    fn __finelock_lockdep_release(map: *mut bindings::lockdep_map);
}

/// The name and key of a lockdep class. Locks made at one place in the source share it.
pub type LockClass = (&'static CStr, Pin<&'static LockClassKey>);

/// Makes a [`LockClass`] with the given name, or named after the line that it stands on.
#[allow(unused_macros)] // Only a dependent module makes a class of its own.
#[cfg_attr(doc, macro_export)]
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
    Spinlock,
    Mutex,
}

#[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
impl LockKind {
    const fn wait_type(self) -> u8 {
        (match self {
            Self::RawSpinlock => bindings::lockdep_wait_type_LD_WAIT_SPIN,
            Self::Spinlock => bindings::lockdep_wait_type_LD_WAIT_CONFIG,
            Self::Mutex => bindings::lockdep_wait_type_LD_WAIT_SLEEP,
        }) as u8
    }
}

/// How a lock is asked for, and from where.
#[derive(Clone, Copy)]
#[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(dead_code))]
pub(crate) struct Attempt {
    pub(crate) is_try: bool,
    pub(crate) subclass: u32,
    /// The address that lockdep's reports name.
    pub(crate) ip: usize,
}

impl Attempt {
    /// One that waits. All its callers, up to the user's code, must be inlined.
    #[inline(always)]
    pub(crate) fn waiting(subclass: u32) -> Self {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: It touches nothing.
        let ip = unsafe { __finelock_return_address() };
        #[cfg(not(CONFIG_DEBUG_LOCK_ALLOC))]
        let ip = 0;
        Self {
            is_try: false,
            subclass,
            ip,
        }
    }

    /// One that does not wait, or only for a bounded time.
    #[inline(always)]
    pub(crate) fn trying() -> Self {
        Self {
            is_try: true,
            ..Self::waiting(0)
        }
    }
}

/// What lockdep knows a lock by. Without lockdep it is empty, and its methods do nothing.
#[repr(transparent)]
pub(crate) struct LockdepMap(Opaque<bindings::lockdep_map>);

// SAFETY: lockdep does its own locking, and nothing else touches the map.
unsafe impl Sync for LockdepMap {}

#[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(unused_mut, unused_variables))]
impl LockdepMap {
    /// One that awaits its [`init`](Self::init).
    pub(crate) const fn unnamed() -> Self {
        Self(Opaque::zeroed())
    }

    /// One that needs no `init`, since its static address is its class. `name` ends with a NUL.
    pub(crate) const fn of_static_spinlock(name: &'static str) -> Self {
        // SAFETY: Zeroes make a valid map.
        let mut map: bindings::lockdep_map = unsafe { core::mem::zeroed() };
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        if let [.., 0] = name.as_bytes() {
            map.name = name.as_ptr().cast();
            map.wait_type_inner = LockKind::Spinlock.wait_type();
        }
        Self(Opaque::new(map))
    }

    /// Gives it its class, once it is in place.
    pub(crate) fn init(&self, (name, key): LockClass, kind: LockKind) {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: The name and the key are static.
        unsafe {
            let name = name.as_char_ptr();
            __finelock_lockdep_init(self.0.get(), name, key.as_ptr(), kind.wait_type())
        };
    }

    /// The caller is about to wait for the lock, or has just got it by a try.
    #[inline(always)]
    pub(crate) fn acquire(&self, attempt: Attempt) {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: The map is valid, and lockdep reports one that has no class.
        unsafe {
            __finelock_lockdep_acquire(self.0.get(), attempt.subclass, attempt.is_try, attempt.ip)
        };
    }

    /// Runs an entry section in sight of lockdep.
    #[inline(always)]
    pub(crate) fn around(
        &self,
        attempt: Attempt,
        entry: impl FnOnce() -> Result<(), LockError>,
    ) -> Result<(), LockError> {
        if attempt.is_try {
            return entry().inspect(
                #[inline(always)]
                |()| self.acquire(attempt),
            );
        }
        self.acquire(attempt);
        entry().inspect_err(|_| self.release())
    }

    /// The caller is about to leave the lock, or has given up.
    #[inline(always)]
    pub(crate) fn release(&self) {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: As in `acquire`.
        unsafe {
            __finelock_lockdep_release(self.0.get())
        };
    }
}

/// Whether anybody is listening to the contention tracepoints.
#[inline(always)]
pub(crate) fn is_contention_traced() -> bool {
    #[cfg(CONFIG_TRACEPOINTS)]
    // SAFETY: A static key begins with its count of users, which is an `atomic_t`.
    unsafe {
        #[allow(improper_ctypes)] // Without lockdep it points to an empty struct.
        extern "C" {
            static mut __tracepoint_contention_begin: bindings::tracepoint;
        }
        let users = (&raw const __tracepoint_contention_begin.key).cast::<c_int>();
        users.read_volatile() != 0
    }
    #[cfg(not(CONFIG_TRACEPOINTS))]
    false
}

/// The caller has to wait for `lock`, and `spins` or else sleeps.
///
/// `perf lock contention` knows a wait by its stack, less the top few frames, and credits an end to
/// the beginning that has the same. So one function must call both this and [`contention_end`].
#[inline(always)]
pub(crate) fn contention_begin(lock: *const c_void, kind: LockKind, spins: bool) {
    // SAFETY: The tracepoint only records the address.
    unsafe { __finelock_contention_begin(lock, kind == LockKind::Mutex, spins) }
}

/// The caller had to wait for `lock`, and this came of it.
#[inline(always)]
pub(crate) fn contention_end(lock: *const c_void, result: Result) {
    // SAFETY: The tracepoint only records the address.
    unsafe { __finelock_contention_end(lock, result.map_or_else(Error::to_errno, |()| 0)) };
    // A tail call would take the caller's frame off the stack.
    // SAFETY: It is empty.
    unsafe { core::arch::asm!("", options(nostack, preserves_flags)) };
}
