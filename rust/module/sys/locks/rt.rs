// SPDX-License-Identifier: GPL-2.0

//! What a per-CPU lock is made of on `PREEMPT_RT`. The C side is `rt.c`.

use super::{LockError, Pinning};
use core::marker::PhantomData;
use kernel::{bindings, prelude::*, types::Opaque};

extern "C" {
    fn __finelock_rt_lock(lock: *mut c_void, is_try: bool) -> c_int;
    fn __finelock_rt_unlock(lock: *mut c_void);
    fn __finelock_rt_is_held(lock: *mut c_void) -> bool;
    fn __finelock_rt_init(lock: *mut c_void);
    fn __finelock_rt_pin(disables_bh: bool);
    fn __finelock_rt_unpin(disables_bh: bool);
}

/// Keeps the caller on its CPU and in an RCU section, but preemptible.
pub(crate) struct LocalPin<P: Pinning>(PhantomData<P>);

impl<P: Pinning> LocalPin<P> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        // SAFETY: `drop` undoes it.
        unsafe { __finelock_rt_pin(P::DISABLES_BH) };
        Self(PhantomData)
    }
}

impl<P: Pinning> Drop for LocalPin<P> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: It undoes `new`, in the same task, as `P` is not `Send`.
        unsafe { __finelock_rt_unpin(P::DISABLES_BH) };
    }
}

/// A `spinlock_t`, which here sleeps and passes on priority. lockdep does not see it.
#[repr(transparent)]
pub(crate) struct RtLock(Opaque<Spinlock>);

/// The members of `spinlock_t`, which the bindings hide.
#[repr(C)]
struct Spinlock {
    lock: bindings::rt_mutex_base,
    dep_map: bindings::lockdep_map,
}

static_assert!(size_of::<Spinlock>() == size_of::<bindings::spinlock_t>());

impl RtLock {
    /// A free one, for a static. Any other needs its [`init`](Self::init).
    pub(crate) const fn free() -> Self {
        #[allow(unused_mut)]
        // SAFETY: Zeroes make a free lock, but for what debugging adds.
        let mut lock: Spinlock = unsafe { core::mem::zeroed() };
        #[cfg(CONFIG_DEBUG_SPINLOCK)]
        {
            lock.lock.wait_lock.magic = bindings::SPINLOCK_MAGIC;
            lock.lock.wait_lock.owner_cpu = c_uint::MAX;
            lock.lock.wait_lock.owner = usize::MAX as *mut c_void;
        }
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        {
            let raw = &mut lock.lock.wait_lock.dep_map;
            raw.name = c"finelock_slot.wait_lock".as_ptr().cast();
            raw.wait_type_inner = bindings::lockdep_wait_type_LD_WAIT_SPIN as u8;
            lock.dep_map.key = &raw mut bindings::__lockdep_no_track__;
        }
        Self(Opaque::new(lock))
    }

    pub(crate) fn init(&mut self) {
        // SAFETY: The lock is valid, and nothing else refers to it.
        unsafe { __finelock_rt_init(self.0.get().cast()) }
    }

    /// # Safety
    ///
    /// The caller must have a [`LocalPin`] until it has unlocked.
    pub(crate) unsafe fn lock(&self, is_try: bool) -> Result<(), LockError> {
        // SAFETY: The lock is valid, and the helper checks the caller's context.
        match unsafe { __finelock_rt_lock(self.0.get().cast(), is_try) } {
            0 => Ok(()),
            _ if is_try => Err(LockError::Busy),
            _ => Err(LockError::Context),
        }
    }

    /// # Safety
    ///
    /// The caller must hold it.
    pub(crate) unsafe fn unlock(&self) {
        // SAFETY: By the caller's promise.
        unsafe { __finelock_rt_unlock(self.0.get().cast()) }
    }

    /// Whether the current task holds it.
    pub(crate) fn is_held(&self) -> bool {
        // SAFETY: It only reads the owner.
        unsafe { __finelock_rt_is_held(self.0.get().cast()) }
    }
}
