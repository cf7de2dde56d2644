// SPDX-License-Identifier: GPL-2.0

//! A value that a set of CPUs share, and the guard that gives one of them access.

use super::algorithms::{machine::Padded, Biased, Tree, Trusted};
use super::raw_fine_lock::{RawLock, SharedSlot};
use super::sys::{Attempt, BottomHalf, Irqsave, LockClass, Pinning, Preempt};
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use kernel::{cpu::CpuId, cpumask::Cpumask, prelude::*};

/// A spinning lock of plain loads, stores and fences, for a fixed set of CPUs.
///
/// Like a raw spinlock it keeps its holder from being preempted, and its holder must not sleep.
/// Unlike one, it can refuse:
///
/// - `ENXIO`: this CPU is not in the set.
/// - `EDEADLK`: this CPU holds the lock already, or was interrupted while taking or leaving it.
/// - `EPERM`: a visitor to a [`Biased`] lock is in an NMI.
/// - `EBUSY`: such a visitor has interrupts off, and the home has not answered for a second.
///
/// # Examples
///
/// `Documentation/examples/finelock_hits/` is a whole module.
///
/// ```
/// let total = FineLock::new(0, possible_cpus(), lock_class!("total hits"));
/// let total: Pin<KBox<FineLock<u64>>> = KBox::pin_init(total, GFP_KERNEL)?;
/// *total.lock()? += 1;
/// ```
#[pin_data]
#[repr(C)]
pub struct FineLock<T, A: Trusted = Tree> {
    /// Every entry reads this, so it keeps off the lines that holders write.
    raw: Padded<RawLock<A>>,
    #[pin]
    data: UnsafeCell<T>,
}

// SAFETY: The lock hands the data to one CPU at a time, which amounts to sending it.
unsafe impl<T: Send, A: Trusted> Sync for FineLock<T, A> {}

impl<T> FineLock<T, Biased> {
    /// As [`new`](Self::new), with `home` as the CPU that needs no fence. It must be in `cpus`.
    pub fn with_home<'a>(
        data: impl PinInit<T> + 'a,
        cpus: &'a Cpumask,
        home: CpuId,
        class: LockClass,
    ) -> impl PinInit<Self, Error> + 'a
    where
        T: 'a,
    {
        Self::build(data, cpus, Some(home), class)
    }
}

impl<T, A: Trusted> FineLock<T, A> {
    /// A lock for `cpus`, online or not. The first is the home of a [`Biased`] lock.
    ///
    /// Initialising it may sleep. It fails with `EINVAL` for no CPUs, `E2BIG` for more than `A`
    /// takes, and `ENOMEM`.
    pub fn new<'a>(
        data: impl PinInit<T> + 'a,
        cpus: &'a Cpumask,
        class: LockClass,
    ) -> impl PinInit<Self, Error> + 'a
    where
        T: 'a,
    {
        Self::build(data, cpus, None, class)
    }

    fn build<'a>(
        data: impl PinInit<T> + 'a,
        cpus: &'a Cpumask,
        home: Option<CpuId>,
        class: LockClass,
    ) -> impl PinInit<Self, Error> + 'a
    where
        T: 'a,
    {
        try_pin_init!(Self {
            raw: Padded(RawLock::new(cpus, home, 0, class)?),
            data <- <UnsafeCell<T> as pin_init::Wrapper<T>>::pin_init(data),
        })
    }

    /// Takes the lock, with preemption off.
    #[inline(always)]
    pub fn lock(&self) -> Result<FineLockGuard<'_, T, A>> {
        self.lock_with()
    }

    /// Takes the lock with bottom halves off too, for data that a softirq shares.
    #[inline(always)]
    pub fn lock_bh(&self) -> Result<FineLockGuard<'_, T, A, BottomHalf>> {
        self.lock_with()
    }

    /// Takes the lock with interrupts off too, for data that an interrupt handler shares.
    #[inline(always)]
    pub fn lock_irqsave(&self) -> Result<FineLockGuard<'_, T, A, Irqsave>> {
        self.lock_with()
    }

    /// Takes the lock, or fails with `EBUSY` if another CPU holds it or is trying for it.
    #[inline(always)]
    pub fn try_lock(&self) -> Result<FineLockGuard<'_, T, A>> {
        self.try_lock_with()
    }

    /// Takes the lock, pinned by `P`.
    #[inline(always)]
    pub fn lock_with<P: Pinning>(&self) -> Result<FineLockGuard<'_, T, A, P>> {
        self.lock_nested_with(0)
    }

    /// As [`lock`](Self::lock), inside another lock of the same class. `subclass` is lockdep's.
    #[inline(always)]
    pub fn lock_nested(&self, subclass: u32) -> Result<FineLockGuard<'_, T, A>> {
        self.lock_nested_with(subclass)
    }

    /// As [`lock_nested`](Self::lock_nested), pinned by `P`.
    #[inline(always)]
    pub fn lock_nested_with<P: Pinning>(
        &self,
        subclass: u32,
    ) -> Result<FineLockGuard<'_, T, A, P>> {
        self.enter(Attempt::waiting(subclass))
    }

    /// As [`try_lock`](Self::try_lock), pinned by `P`.
    #[inline(always)]
    pub fn try_lock_with<P: Pinning>(&self) -> Result<FineLockGuard<'_, T, A, P>> {
        self.enter(Attempt::trying())
    }

    #[inline(always)]
    fn enter<P: Pinning>(&self, attempt: Attempt) -> Result<FineLockGuard<'_, T, A, P>> {
        let (pinned, _) = P::pin();
        // SAFETY: `pinned` keeps the caller on this CPU, and goes in the guard.
        let slot = unsafe { self.raw.acquire(attempt) }?;
        Ok(FineLockGuard {
            lock: self,
            slot,
            _pinned: pinned,
            _data: PhantomData,
        })
    }

    /// Whether this CPU holds the lock, or is in its entry or exit. For assertions.
    pub fn is_held_here(&self) -> bool {
        let _pinned = Preempt::pin();
        // SAFETY: `_pinned` keeps the caller on this CPU.
        unsafe { self.raw.slot() }.slot.is_held_at_home()
    }
}

/// Access to the data of a [`FineLock`]. It keeps its owner on one CPU, so it is not `Send`.
///
/// # Invariants
///
/// It holds `lock`, by `slot`.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct FineLockGuard<'l, T, A: Trusted = Tree, P: Pinning = Preempt> {
    lock: &'l FineLock<T, A>,
    slot: &'l SharedSlot,
    _pinned: P,
    _data: PhantomData<*mut T>,
}

impl<T, A: Trusted, P: Pinning> FineLockGuard<'_, T, A, P> {
    /// The data, for a `T` that must not move.
    #[inline(always)]
    pub fn as_mut(&mut self) -> Pin<&mut T> {
        // SAFETY: By the invariant no other guard exists, and the data is pinned with its lock.
        unsafe { Pin::new_unchecked(&mut *self.lock.data.get()) }
    }
}

impl<T, A: Trusted, P: Pinning> Deref for FineLockGuard<'_, T, A, P> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: By the invariant no other guard exists.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: Unpin, A: Trusted, P: Pinning> DerefMut for FineLockGuard<'_, T, A, P> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.as_mut().get_mut()
    }
}

impl<T, A: Trusted, P: Pinning> Drop for FineLockGuard<'_, T, A, P> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: By the invariant. The pin is dropped after this.
        unsafe { self.slot.release::<A>() };
    }
}
