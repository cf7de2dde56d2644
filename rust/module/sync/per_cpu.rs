// SPDX-License-Identifier: GPL-2.0

//! A value for each CPU, which that CPU reaches without a fence, and any task can visit.

use super::algorithms::door::OPEN;
use super::algorithms::machine::{Memory, Placement, CACHE_LINE};
use super::per_cpu_guards::{AllGuard, LocalGuard, VisitGuard};
use super::raw_per_cpu::{RawPerCpu, Visit, Visited};
use super::slot::Slot;
use super::sys::{Backing, LockClass, LockdepMap, PerCpuPtr};
use super::sys::{BottomHalf, Irqsave, Pinning, Preempt};
use core::{alloc::Layout, cell::UnsafeCell, marker::PhantomData};
use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::prelude::*;

/// Per-CPU data that other CPUs may now and then drain or sum.
///
/// Local access takes no fence and no atomic instruction. A visit runs no work on the visited CPU,
/// and interrupts it only if it is busy in the kernel.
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
///
/// # Invariants
///
/// Each possible CPU has a `PerCpuSlot<T>` in `slots` or, unless `IS_SMALL`, a `PerCpuSlot<*mut T>`.
/// They lie in `backing`, or are static.
pub struct PerCpuLock<T> {
    pub(super) slots: PerCpuPtr<Slot>,
    backing: Option<Backing>,
    _values: PhantomData<(*mut T, T)>,
}

// SAFETY: It owns its values.
unsafe impl<T: Send> Send for PerCpuLock<T> {}
// SAFETY: A slot's lock hands its value to one CPU at a time.
unsafe impl<T: Send> Sync for PerCpuLock<T> {}
impl<T> Unpin for PerCpuLock<T> {}

/// One CPU's lock, with its value on the same line. Only `static_per_cpu_lock!` names it.
#[doc(hidden)]
#[repr(C, align(64))]
pub struct PerCpuSlot<T>(Slot, UnsafeCell<T>);

// SAFETY: Only a `PerCpuLock` can reach into it.
unsafe impl<T: Send> Sync for PerCpuSlot<T> {}

impl<T> PerCpuSlot<T> {
    /// `name` ends with a NUL.
    pub const fn new(name: &'static str, value: T) -> Self {
        let slot = Slot::new(OPEN, LockdepMap::of_static_spinlock(name));
        Self(slot, UnsafeCell::new(value))
    }
}

/// Defines a [`PerCpuLock`] that needs no allocation, with a copy of a constant for each CPU.
///
/// The value may take up to 1 KiB, and is never dropped. `mod finelock` must be at the crate's root.
///
/// ```
/// static_per_cpu_lock! { static HITS: u64 = 0; }
/// *HITS.local()? += 1;
/// ```
#[allow(unused_macros)] // It is for dependent modules.
macro_rules! static_per_cpu_lock {
    ($(#[$meta:meta])* $visibility:vis static $name:ident: $type:ty = $value:expr;) => {
        $(#[$meta])*
        $visibility static $name: $crate::finelock::PerCpuLock<$type> = {
            type Slot = $crate::finelock::PerCpuSlot<$type>;
            #[link_section = ".data..percpu"]
            static SLOT: Slot = Slot::new(concat!(stringify!($name), "\0"), const { $value });
            // SAFETY: The loader gives each CPU a copy of that section, and nothing else names `SLOT`.
            unsafe { $crate::finelock::PerCpuLock::from_static(&raw const SLOT) }
        };
    };
}
#[allow(unused_imports)]
pub(crate) use static_per_cpu_lock;

impl<T> PerCpuLock<T> {
    /// Per-CPU memory is scarce, so a larger value lies elsewhere on its CPU's node.
    const IS_SMALL: bool = size_of::<T>() <= 1024 && align_of::<T>() <= CACHE_LINE;

    /// Gives each possible CPU the `value` made for it, on its own node. This may sleep.
    pub fn new(mut value: impl FnMut(CpuId) -> Result<T>, class: LockClass) -> Result<Self> {
        let mut cpus = KVVec::new();
        (0..nr_cpu_ids()).try_for_each(|cpu| cpus.push(cpu, GFP_KERNEL))?;
        // SAFETY: By the invariant the backing outlives every use.
        let (backing, arena) = unsafe { Backing::new(&cpus) }?;
        let slots: PerCpuPtr<Slot> = match Self::IS_SMALL {
            true => arena.per_cpu::<PerCpuSlot<T>>()?.cast(),
            false => arena.per_cpu::<PerCpuSlot<*mut T>>()?.cast(),
        };
        let mut fill = |cpu: CpuId, slot: *mut Slot| -> Result {
            // SAFETY: The memory is fresh, and is what the invariant says.
            unsafe {
                Slot::init(slot, OPEN, class);
                if !Self::IS_SMALL {
                    let node = Placement::Process(cpu.as_u32() as usize);
                    let block = arena.allocate(node, Layout::new::<PerCpuSlot<T>>())?;
                    let pointer = &raw mut (*slot.cast::<PerCpuSlot<*mut T>>()).1;
                    pointer.write(UnsafeCell::new(block.as_ptr().cast()));
                }
                Self::value(slot).write(value(cpu)?);
            }
            Ok(())
        };
        for (filled, (cpu, slot)) in slots.each().enumerate() {
            // SAFETY: That many values are made, and are never used.
            fill(cpu, slot).inspect_err(|_| unsafe { Self::drop_values(slots, filled) })?;
        }
        Ok(Self {
            slots,
            backing: Some(backing),
            _values: PhantomData,
        })
    }

    /// # Safety
    ///
    /// `slot` must be a static in the per-CPU section that nothing else uses.
    #[doc(hidden)]
    pub const unsafe fn from_static(slot: *const PerCpuSlot<T>) -> Self {
        const { assert!(Self::IS_SMALL, "the value is too large to be static") };
        Self {
            slots: PerCpuPtr::from_raw(slot.cast_mut().cast()),
            backing: None,
            _values: PhantomData,
        }
    }

    /// The same locks as a `struct finelock_percpu *`, for C that shares them. Do not destroy it.
    pub fn as_raw(&self) -> *mut c_void {
        self.slots.as_raw().cast()
    }

    #[inline(always)]
    fn raw(&self) -> RawPerCpu<'_> {
        // SAFETY: By the invariant.
        unsafe { RawPerCpu::new(self.slots) }
    }

    /// # Safety
    ///
    /// `slot` must be one CPU's part of a `PerCpuLock<T>`.
    #[inline(always)]
    pub(super) unsafe fn value(slot: *mut Slot) -> *mut T {
        // SAFETY: By the invariant. The pointer to a large value never changes.
        unsafe {
            match Self::IS_SMALL {
                true => UnsafeCell::raw_get(&raw const (*slot.cast::<PerCpuSlot<T>>()).1),
                false => *(*slot.cast::<PerCpuSlot<*mut T>>()).1.get(),
            }
        }
    }

    /// # Safety
    ///
    /// The first `count` of `slots` must have values, which are never used again.
    unsafe fn drop_values(slots: PerCpuPtr<Slot>, count: usize) {
        for (_, slot) in slots.each().take(count) {
            // SAFETY: By the caller's promise.
            unsafe { Self::value(slot).drop_in_place() };
        }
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
        self.enter(false)
    }

    /// This CPU's value, or `EBUSY` if a visitor is in it. It never waits, so an NMI may use it.
    #[inline(always)]
    pub fn try_local(&self) -> Result<LocalGuard<'_, T>> {
        self.try_local_with()
    }

    /// As [`try_local`](Self::try_local), pinned by `P`.
    #[inline(always)]
    pub fn try_local_with<P: Pinning>(&self) -> Result<LocalGuard<'_, T, P>> {
        self.enter(true)
    }

    #[inline(always)]
    fn enter<P: Pinning>(&self, is_try: bool) -> Result<LocalGuard<'_, T, P>> {
        let (pinned, cpu) = P::pin();
        // SAFETY: `pinned` keeps the caller on `cpu`, which by the invariant has a slot.
        unsafe {
            let slot = self.slots.of_running(cpu);
            (*slot).enter_at_home(is_try)?;
            Ok(LocalGuard {
                slot: &*slot,
                value: &*Self::value(slot).cast(),
                _pinned: pinned,
            })
        }
    }

    /// The value of any possible CPU, with preemption off.
    pub fn visit(&self, cpu: CpuId) -> Result<VisitGuard<'_, T>> {
        self.visit_with(cpu)
    }

    /// The value of any CPU, pinned by `P`. Use the strongest pinning that any local access uses.
    pub fn visit_with<P: Pinning>(&self, cpu: CpuId) -> Result<VisitGuard<'_, T, P>> {
        self.guard(cpu, self.raw().begin_visit(Visited::One(cpu))?)
    }

    fn guard<'l, P: Pinning>(&self, cpu: CpuId, visit: Visit<'l>) -> Result<VisitGuard<'l, T, P>> {
        let slot = self.slots.of(cpu.as_u32()).ok_or(EINVAL)?;
        Ok(VisitGuard {
            _held: visit.hold()?,
            // SAFETY: The slot is one of ours, and `visit` borrows them.
            value: unsafe { &*Self::value(slot).cast() },
        })
    }

    /// Visits every possible CPU in turn, with preemption off during each call of `each`.
    ///
    /// It waits for one round of interrupts, however many CPUs there are.
    pub fn visit_all(&self, each: impl FnMut(CpuId, &mut T)) -> Result {
        self.visit_all_with::<Preempt>(each)
    }

    /// As [`visit_all`](Self::visit_all), pinned by `P` during each call of `each`.
    pub fn visit_all_with<P: Pinning>(&self, each: impl FnMut(CpuId, &mut T)) -> Result {
        self.visit_each::<P>(|_| true, each)
    }

    /// As [`visit_all_with`](Self::visit_all_with), but leaves alone the CPUs that are not `wanted`.
    ///
    /// `wanted` runs first, without the CPU's lock and with preemption off.
    pub fn visit_each<P: Pinning>(
        &self,
        mut wanted: impl FnMut(CpuId) -> bool,
        mut each: impl FnMut(CpuId, &mut T),
    ) -> Result {
        self.raw().visit_each(&mut wanted, &mut |cpu, visit| {
            (self.guard::<P>(cpu, visit)).map(|mut value| each(cpu, &mut value))
        })
    }

    /// Every CPU's value at once, with preemption off: for an exact snapshot, or a change of mode.
    pub fn lock_all(&self) -> Result<AllGuard<'_, T>> {
        self.lock_all_with()
    }

    /// As [`lock_all`](Self::lock_all), pinned by `P`.
    pub fn lock_all_with<P: Pinning>(&self) -> Result<AllGuard<'_, T, P>> {
        Ok(AllGuard {
            _held: self.raw().begin_visit(Visited::All)?.hold()?,
            lock: self,
        })
    }
}

impl<T> Drop for PerCpuLock<T> {
    fn drop(&mut self) {
        if self.backing.is_some() {
            // SAFETY: By the invariant each has a value, and the backing is dropped after this.
            unsafe { Self::drop_values(self.slots, usize::MAX) };
        }
    }
}
