// SPDX-License-Identifier: GPL-2.0

//! C's `fine_spinlock_t`, as a back end of the kernel's `Lock`. The C side is `spinlock.c`.

use kernel::{bindings, prelude::*, sync::lock::Backend};

/// `fine_spinlock_t`.
#[cfg(not(CONFIG_PREEMPT_RT))]
#[repr(C)]
pub struct RawFineSpinLock {
    _state: u64,
    #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
    _dep_map: bindings::lockdep_map,
}

#[cfg(not(CONFIG_PREEMPT_RT))]
const _: () = assert!(size_of::<RawFineSpinLock>() == 8 + size_of::<bindings::lockdep_map>());

/// All that a `fine_spinlock_t` holds.
#[cfg(CONFIG_PREEMPT_RT)]
type RawFineSpinLock = bindings::spinlock_t;

extern "C" {
    fn __finelock_spin_init(lock: *mut c_void, name: *const c_char, key: *mut c_void);
    fn __finelock_spin_trylock(lock: *mut c_void) -> bool;
    #[cfg(CONFIG_LOCKDEP)]
    fn __finelock_spin_assert_held(lock: *mut c_void);
}

/// Where the header has more to do than to pin and unpin.
#[cfg(any(CONFIG_PREEMPT_RT, CONFIG_DEBUG_LOCK_ALLOC))]
mod calls {
    use kernel::ffi::c_void;

    extern "C" {
        pub(super) fn __finelock_spin_lock(lock: *mut c_void);
        pub(super) fn __finelock_spin_unlock(lock: *mut c_void);
    }
}

/// `fine_spin_lock()` and `fine_spin_unlock()`, as inline as they are in C.
#[cfg(not(any(CONFIG_PREEMPT_RT, CONFIG_DEBUG_LOCK_ALLOC)))]
mod calls {
    use super::super::{this_cpu, Pinning, Preempt};
    use core::mem;
    use core::sync::atomic::{AtomicU16, Ordering::Release};
    use kernel::ffi::c_void;

    /// # Safety
    ///
    /// `lock` must have been initialised.
    #[inline(always)]
    pub(super) unsafe fn __finelock_spin_lock(lock: *mut c_void) {
        extern "C" {
            fn __fine_spin_acquire(lock: *mut c_void);
        }
        let (pin, _) = Preempt::pin();
        // SAFETY: By the caller's promise, and preemption is off.
        unsafe { __fine_spin_acquire(lock) };
        mem::forget(pin);
    }

    /// # Safety
    ///
    /// The caller must hold `lock`.
    #[inline(always)]
    pub(super) unsafe fn __finelock_spin_unlock(lock: *mut c_void) {
        // SAFETY: A pin is empty, and this one stands for that which the holder forgot.
        let _pin: Preempt = unsafe { mem::zeroed() };
        // SAFETY: A lock begins with `owner`, which is only ever accessed atomically.
        let owner = unsafe { AtomicU16::from_ptr(lock.cast()) };
        // Pairs with the acquires of `owner` in the algorithm's `is_taken`.
        owner.store(this_cpu().as_u32() as u16, Release);
    }
}

/// The back end of a `FineSpinLock`.
pub struct FineSpinLockBackend;

// SAFETY: A `fine_spinlock_t` has one holder at a time, and `relock` is the default, `lock`.
unsafe impl Backend for FineSpinLockBackend {
    type State = RawFineSpinLock;
    type GuardState = ();

    #[inline]
    unsafe fn init(ptr: *mut Self::State, name: *const c_char, key: *mut bindings::lock_class_key) {
        // SAFETY: By the caller's promise `ptr` can be written, and `name` and `key` last.
        unsafe { __finelock_spin_init(ptr.cast(), name, key.cast()) }
    }

    #[inline]
    unsafe fn lock(ptr: *mut Self::State) {
        // SAFETY: By the caller's promise it has been initialised.
        unsafe { calls::__finelock_spin_lock(ptr.cast()) }
    }

    #[inline]
    unsafe fn try_lock(ptr: *mut Self::State) -> Option<()> {
        // SAFETY: By the caller's promise it has been initialised.
        unsafe { __finelock_spin_trylock(ptr.cast()) }.then_some(())
    }

    #[inline]
    unsafe fn unlock(ptr: *mut Self::State, _state: &()) {
        // SAFETY: By the caller's promise it holds the lock.
        unsafe { calls::__finelock_spin_unlock(ptr.cast()) }
    }

    #[inline]
    unsafe fn assert_is_held(_ptr: *mut Self::State) {
        #[cfg(CONFIG_LOCKDEP)]
        // SAFETY: By the caller's promise it has been initialised.
        unsafe {
            __finelock_spin_assert_held(_ptr.cast())
        };
    }
}
