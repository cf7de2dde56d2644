// SPDX-License-Identifier: GPL-2.0

//! The guards of a [`PerCpuLock`].

use super::sys::{Pinning, Preempt};
use super::{raw_per_cpu::Held, slot::Slot, PerCpuLock};
use core::cell::UnsafeCell;
use core::ops::{Deref, DerefMut};
use kernel::cpu::CpuId;

/// Access to this CPU's value in a [`PerCpuLock`].
///
/// # Invariants
///
/// It holds `slot` at home, and that guards `value`.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct LocalGuard<'l, T, P: Pinning = Preempt> {
    pub(super) slot: &'l Slot,
    pub(super) value: &'l UnsafeCell<T>,
    pub(super) _pinned: P,
}

impl<T, P: Pinning> Drop for LocalGuard<'_, T, P> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: By the invariant. The pin is dropped after this.
        unsafe { self.slot.leave() };
    }
}

/// Access to any CPU's value in a [`PerCpuLock`].
///
/// # Invariants
///
/// It holds the lock that guards `value`.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct VisitGuard<'l, T, P: Pinning = Preempt> {
    pub(super) _held: Held<'l, P>,
    pub(super) value: &'l UnsafeCell<T>,
}

/// Access to every CPU's value in a [`PerCpuLock`] at once.
///
/// # Invariants
///
/// It holds every slot of `lock`.
#[must_use = "the locks are released as soon as the guard is dropped"]
pub struct AllGuard<'l, T, P: Pinning = Preempt> {
    pub(super) _held: Held<'l, P>,
    pub(super) lock: &'l PerCpuLock<T>,
}

impl<T, P: Pinning> AllGuard<'_, T, P> {
    /// Each possible CPU, and its value.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (CpuId, &mut T)> {
        // SAFETY: By the invariant no other guard exists, and each slot comes once.
        let value = |(cpu, slot)| (cpu, unsafe { &mut *PerCpuLock::<T>::value(slot) });
        self.lock.slots.each().map(value)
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
