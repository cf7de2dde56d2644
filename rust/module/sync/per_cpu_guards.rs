// SPDX-License-Identifier: GPL-2.0

//! The guards of a [`PerCpuLock`](super::PerCpuLock).

use super::raw_per_cpu::{Held, Slot};
use super::sys::{LocalPin, PerCpuPtr, Pinning, Preempt};
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use kernel::cpu::CpuId;

/// Access to this CPU's value in a [`PerCpuLock`](super::PerCpuLock).
///
/// # Invariants
///
/// It holds `slot` at home, and that guards `value`.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct LocalGuard<'l, T, P: Pinning = Preempt> {
    pub(super) slot: &'l Slot,
    pub(super) value: &'l UnsafeCell<T>,
    pub(super) _pinned: LocalPin<P>,
}

impl<T, P: Pinning> Drop for LocalGuard<'_, T, P> {
    #[inline(always)]
    fn drop(&mut self) {
        self.slot.map.release();
        // SAFETY: By the invariant. The pin is dropped after this.
        unsafe { self.slot.lock.leave_at_home() };
    }
}

/// Access to any CPU's value in a [`PerCpuLock`](super::PerCpuLock).
///
/// # Invariants
///
/// It holds the lock that guards `value`.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct VisitGuard<'l, T, P: Pinning = Preempt> {
    pub(super) _held: Held<'l, P, 1>,
    pub(super) value: &'l UnsafeCell<T>,
}

/// Access to the values of `N` CPUs in a [`PerCpuLock`](super::PerCpuLock) at once.
///
/// # Invariants
///
/// It holds the locks that guard `values`, which all differ.
#[must_use = "the locks are released as soon as the guard is dropped"]
pub struct ManyGuard<'l, T, const N: usize, P: Pinning = Preempt> {
    pub(super) _held: Held<'l, P, N>,
    pub(super) values: [&'l UnsafeCell<T>; N],
}

impl<T, const N: usize, P: Pinning> ManyGuard<'_, T, N, P> {
    /// The values, in the order in which their CPUs were named.
    pub fn values(&mut self) -> [&mut T; N] {
        // SAFETY: By the invariant no other guard of any exists, and each comes once.
        self.values.map(|value| unsafe { &mut *value.get() })
    }
}

/// Access to every CPU's value in a [`PerCpuLock`](super::PerCpuLock) at once.
///
/// # Invariants
///
/// It holds every one of `slots`, and `value` gives what a slot guards.
#[must_use = "the locks are released as soon as the guard is dropped"]
pub struct AllGuard<'l, T, P: Pinning = Preempt> {
    pub(super) _held: Held<'l, P, 1>,
    pub(super) slots: PerCpuPtr<Slot>,
    pub(super) value: unsafe fn(*mut Slot) -> *mut T,
    pub(super) _values: PhantomData<&'l mut T>,
}

impl<T, P: Pinning> AllGuard<'_, T, P> {
    /// Each possible CPU, and its value.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (CpuId, &mut T)> {
        // SAFETY: By the invariant no other guard exists, and each slot comes once.
        let value = |(cpu, slot)| (cpu, unsafe { &mut *(self.value)(slot) });
        self.slots.each().map(value)
    }
}

macro_rules! deref_to_value {
    ($($guard:ident),*) => {$(
        impl<T, P: Pinning> Deref for $guard<'_, T, P> {
            type Target = T;

            #[inline(always)]
            fn deref(&self) -> &T {
                // SAFETY: By the guard's invariant, no other guard of this value exists.
                unsafe { &*self.value.get() }
            }
        }

        impl<T, P: Pinning> DerefMut for $guard<'_, T, P> {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut T {
                // SAFETY: By the guard's invariant, no other guard of this value exists.
                unsafe { &mut *self.value.get() }
            }
        }
    )*};
}

deref_to_value!(LocalGuard, VisitGuard);
