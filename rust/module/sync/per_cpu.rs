// SPDX-License-Identifier: GPL-2.0

//! A value for each CPU, which that CPU reaches without a fence, and any task can visit.

use super::raw_per_cpu::{RawPerCpu, Slot, Visit};
use super::sys::{self, BottomHalf, Irqsave, LockClass, Pinning, Preempt};
use core::ops::{Deref, DerefMut};
use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::prelude::*;

/// Per-CPU data that other CPUs may now and then drain or sum.
///
/// Local access takes no fence and no atomic instruction. A visit costs an interrupt, but runs no work
/// on the visited CPU, which may even be offline.
///
/// Local access fails with `EDEADLK` if this CPU is in its own value already. A visit fails with
/// `EPERM` where the caller may not sleep, which includes holding any guard.
///
/// # Examples
///
/// `Documentation/examples/finelock_hits/` is a whole module.
///
/// ```
/// let counts = PerCpuLock::new(|_cpu| Ok(0u64), lock_class!("counts"))?;
/// *counts.local()? += 1;
///
/// let mut total = 0;
/// counts.visit_all(|_cpu, count| total += core::mem::take(count))?;
/// ```
pub struct PerCpuLock<T>(RawPerCpu<T>);

impl<T> PerCpuLock<T> {
    /// Gives each CPU the `value` made for it, on its own node. This may sleep.
    pub fn new(value: impl FnMut(CpuId) -> Result<T>, class: LockClass) -> Result<Self> {
        RawPerCpu::new(value, class).map(Self)
    }

    /// This CPU's value, with preemption off.
    #[inline(always)]
    pub fn local(&self) -> Result<LocalGuard<'_, T>> {
        self.local_with()
    }

    /// This CPU's value, with bottom halves off too.
    #[inline(always)]
    pub fn local_bh(&self) -> Result<LocalGuard<'_, T, BottomHalf>> {
        self.local_with()
    }

    /// This CPU's value, with interrupts off too.
    #[inline(always)]
    pub fn local_irqsave(&self) -> Result<LocalGuard<'_, T, Irqsave>> {
        self.local_with()
    }

    /// This CPU's value, pinned by `P`.
    #[inline(always)]
    pub fn local_with<P: Pinning>(&self) -> Result<LocalGuard<'_, T, P>> {
        let (pinned, cpu) = P::pin();
        // SAFETY: `pinned` keeps the caller on `cpu`.
        let slot = unsafe { self.0.acquire(cpu) }?;
        Ok(LocalGuard {
            lock: &self.0,
            slot,
            _pinned: pinned,
        })
    }

    /// The value of any CPU, with preemption off.
    pub fn visit(&self, cpu: CpuId) -> Result<VisitGuard<'_, T>> {
        self.visit_with(cpu)
    }

    /// The value of any CPU, pinned by `P`. Use the strongest pinning that any local access uses.
    pub fn visit_with<P: Pinning>(&self, cpu: CpuId) -> Result<VisitGuard<'_, T, P>> {
        let visit = self.0.begin_visit(cpu)?;
        let (pinned, here) = P::pin();
        // SAFETY: `pinned` keeps the caller on `here`, and the visit has only just begun.
        unsafe { visit.acquire(here) }?;
        Ok(VisitGuard {
            here,
            _pinned: pinned,
            visit,
        })
    }

    /// Visits every possible CPU in turn, with preemption off during each call of `each`.
    pub fn visit_all(&self, each: impl FnMut(CpuId, &mut T)) -> Result {
        self.visit_all_with::<Preempt>(each)
    }

    /// Visits every possible CPU in turn, pinned by `P` during each call of `each`.
    pub fn visit_all_with<P: Pinning>(&self, mut each: impl FnMut(CpuId, &mut T)) -> Result {
        (0..nr_cpu_ids())
            .filter_map(CpuId::from_u32)
            .filter(|&cpu| sys::possible_cpus().test(cpu))
            .try_for_each(|cpu| {
                self.visit_with::<P>(cpu)
                    .map(|mut value| each(cpu, &mut value))
            })
    }
}

/// Access to this CPU's value in a [`PerCpuLock`].
///
/// # Invariants
///
/// It holds `slot` of `lock`, at home.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct LocalGuard<'l, T, P: Pinning = Preempt> {
    lock: &'l RawPerCpu<T>,
    slot: &'l Slot<T>,
    _pinned: P,
}

impl<T, P: Pinning> Drop for LocalGuard<'_, T, P> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: By the invariant. The pin is dropped after this.
        unsafe { self.lock.release(self.slot) };
    }
}

/// Access to any CPU's value in a [`PerCpuLock`].
///
/// # Invariants
///
/// It holds the lock of `visit`, taken on `here`.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct VisitGuard<'l, T, P: Pinning = Preempt> {
    here: CpuId,
    /// Dropped before `visit`, which frees a mutex.
    _pinned: P,
    visit: Visit<'l, T>,
}

impl<T, P: Pinning> Drop for VisitGuard<'_, T, P> {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { self.visit.release(self.here) };
    }
}

macro_rules! deref_to_slot {
    ($guard:ident, $($slot:ident).+) => {
        impl<T, P: Pinning> Deref for $guard<'_, T, P> {
            type Target = T;

            #[inline(always)]
            fn deref(&self) -> &T {
                // SAFETY: By the guard's invariant, no other guard of this slot exists.
                unsafe { &*self.$($slot).+.data.get() }
            }
        }

        impl<T, P: Pinning> DerefMut for $guard<'_, T, P> {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut T {
                // SAFETY: By the guard's invariant, no other guard of this slot exists.
                unsafe { &mut *self.$($slot).+.data.get() }
            }
        }
    };
}

deref_to_slot!(LocalGuard, slot);
deref_to_slot!(VisitGuard, visit.slot);
