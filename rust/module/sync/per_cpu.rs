// SPDX-License-Identifier: GPL-2.0

//! A value for each CPU, which that CPU reaches without a fence, and any other can visit.

use super::algorithms::machine::{Memory, Placement, CACHE_LINE};
use super::per_cpu_guards::{AllGuard, LocalGuard, ManyGuard, VisitGuard};
use super::raw_per_cpu::{RawPerCpu, Slot, ALL_CPUS};
use super::sys::{Attempt, Backing, LocalPin, LockClass, PerCpuPtr};
use super::sys::{BottomHalf, Irqsave, Pinning, Preempt};
use core::{alloc::Layout, cell::UnsafeCell, marker::PhantomData};
use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::prelude::*;

/// Per-CPU data that other CPUs may now and then drain or sum.
///
/// Local access takes no fence and no atomic instruction. A visit runs no work on the visited CPU,
/// and interrupts it only if it is busy in the kernel.
///
/// As with a `local_lock_t`, a holder must not sleep, but may take a `SpinLock` and allocate
/// atomically. On `PREEMPT_RT` it is a sleeping lock that leaves preemption and interrupts on.
///
/// For interrupts it has the rule of `spinlock_t`: if it is ever taken under a lock that an
/// interrupt or softirq takes, every holder must turn those off. lockdep reports a breach.
///
/// - `EDEADLK`: the caller holds that value already, or has interrupted its holder.
/// - `EPERM`: a visit to another CPU where the caller may not sleep, which includes holding any
///   guard. The `try_` visits are for those places, all but an NMI.
/// - `EBUSY`: a `try_` form gave up.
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
    slots: PerCpuPtr<Slot>,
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
        Self(Slot::of_static(name), UnsafeCell::new(value))
    }
}

/// Defines a [`PerCpuLock`] that needs no allocation, with a copy of a constant for each CPU.
///
/// The value may take up to 256 bytes, since all modules share 8 KiB for such statics. It is never
/// dropped. `mod finelock` must be at the crate's root.
///
/// ```
/// static_per_cpu_lock! { static HITS: u64 = 0; }
/// *HITS.local()? += 1;
/// ```
#[allow(unused_macros)] // It is for dependent modules.
#[cfg_attr(doc, macro_export)]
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
    ///
    /// `value` returns a `Result<T>`, or an initialiser that makes the value in place. One of more
    /// than 2 KiB needs the second, as it would overflow the stack.
    ///
    /// ```
    /// let zeroes = |_cpu| pin_init::init_array_from_fn(|_| Ok::<u64, Error>(0));
    /// let tables = PerCpuLock::<[u64; 1024]>::new(zeroes, lock_class!("tables"))?;
    /// ```
    pub fn new<I: Init<T, Error>>(
        mut value: impl FnMut(CpuId) -> I,
        class: LockClass,
    ) -> Result<Self> {
        const {
            let fits = size_of::<I>() <= size_of::<Result<[u64; 256]>>();
            assert!(
                fits,
                "the value is too large for the stack: return an initialiser"
            );
        };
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
                Slot::init(slot, class);
                if !Self::IS_SMALL {
                    let node = Placement::Process(cpu.as_u32() as usize);
                    let block = arena.allocate(node, Layout::new::<PerCpuSlot<T>>())?;
                    let pointer = &raw mut (*slot.cast::<PerCpuSlot<*mut T>>()).1;
                    pointer.write(UnsafeCell::new(block.as_ptr().cast()));
                }
                value(cpu).__init(Self::value(slot))
            }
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
        const {
            let fits = Self::IS_SMALL && size_of::<T>() <= 256;
            assert!(
                fits,
                "the value is too large to be static: use PerCpuLock::new"
            );
        };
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
    unsafe fn value(slot: *mut Slot) -> *mut T {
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
        self.local_nested_with(0)
    }

    /// As [`local`](Self::local), inside another lock of the same class. `subclass` is lockdep's.
    #[inline(always)]
    pub fn local_nested(&self, subclass: u32) -> Result<LocalGuard<'_, T>> {
        self.local_nested_with(subclass)
    }

    /// As [`local_nested`](Self::local_nested), pinned by `P`.
    #[inline(always)]
    pub fn local_nested_with<P: Pinning>(&self, subclass: u32) -> Result<LocalGuard<'_, T, P>> {
        self.enter(Attempt::waiting(subclass))
    }

    /// This CPU's value, or `EBUSY` if a visitor is in it. It never waits, so an NMI may use it.
    #[inline(always)]
    pub fn try_local(&self) -> Result<LocalGuard<'_, T>> {
        self.try_local_with()
    }

    /// As [`try_local`](Self::try_local), pinned by `P`.
    #[inline(always)]
    pub fn try_local_with<P: Pinning>(&self) -> Result<LocalGuard<'_, T, P>> {
        self.enter(Attempt::trying())
    }

    #[inline(always)]
    fn enter<P: Pinning>(&self, attempt: Attempt) -> Result<LocalGuard<'_, T, P>> {
        let pinned = LocalPin::new();
        let slot = self.slots.this_cpu();
        // SAFETY: `pinned` keeps the caller on this CPU, which by the invariant has a slot.
        unsafe {
            (*slot).lock.enter_at_home(&(*slot).map, attempt)?;
            Ok(LocalGuard {
                slot: &*slot,
                value: &*Self::value(slot).cast(),
                _pinned: pinned,
            })
        }
    }

    /// The value of any possible CPU, with preemption off.
    #[inline(always)]
    pub fn visit(&self, cpu: CpuId) -> Result<VisitGuard<'_, T>> {
        self.visit_with(cpu)
    }

    /// The value of any CPU, pinned by `P`. Use the strongest pinning that any local access uses.
    #[inline(always)]
    pub fn visit_with<P: Pinning>(&self, cpu: CpuId) -> Result<VisitGuard<'_, T, P>> {
        self.hold_one(cpu, Attempt::waiting(0))
    }

    /// As [`visit`](Self::visit), where the caller may not sleep. It waits for 400 µs at most.
    #[inline(always)]
    pub fn try_visit(&self, cpu: CpuId) -> Result<VisitGuard<'_, T>> {
        self.try_visit_with(cpu)
    }

    /// As [`try_visit`](Self::try_visit), pinned by `P`.
    #[inline(always)]
    pub fn try_visit_with<P: Pinning>(&self, cpu: CpuId) -> Result<VisitGuard<'_, T, P>> {
        self.hold_one(cpu, Attempt::trying())
    }

    /// The values of several CPUs at once, named in any order. To name one twice is `EINVAL`.
    ///
    /// ```
    /// let counts = PerCpuLock::new(|_cpu| Ok(1u64), lock_class!("counts"))?;
    /// let cpu = |number| kernel::cpu::CpuId::from_u32(number).ok_or(EINVAL);
    /// let mut both = counts.visit_many([cpu(1)?, cpu(0)?])?;
    /// let [from, to] = both.values();
    /// *to += core::mem::take(from);
    /// ```
    #[inline(always)]
    pub fn visit_many<const N: usize>(&self, cpus: [CpuId; N]) -> Result<ManyGuard<'_, T, N>> {
        self.visit_many_with(cpus)
    }

    /// As [`visit_many`](Self::visit_many), pinned by `P`.
    #[inline(always)]
    pub fn visit_many_with<P: Pinning, const N: usize>(
        &self,
        cpus: [CpuId; N],
    ) -> Result<ManyGuard<'_, T, N, P>> {
        self.hold(cpus, Attempt::waiting(0))
    }

    /// As [`visit_many_with`](Self::visit_many_with), within the bound of
    /// [`try_visit`](Self::try_visit).
    #[inline(always)]
    pub fn try_visit_many_with<P: Pinning, const N: usize>(
        &self,
        cpus: [CpuId; N],
    ) -> Result<ManyGuard<'_, T, N, P>> {
        self.hold(cpus, Attempt::trying())
    }

    fn hold_one<P: Pinning>(&self, cpu: CpuId, attempt: Attempt) -> Result<VisitGuard<'_, T, P>> {
        let ManyGuard {
            _held,
            values: [value],
        } = self.hold([cpu], attempt)?;
        Ok(VisitGuard { _held, value })
    }

    fn hold<P: Pinning, const N: usize>(
        &self,
        cpus: [CpuId; N],
        attempt: Attempt,
    ) -> Result<ManyGuard<'_, T, N, P>> {
        if (cpus.iter()).any(|cpu| cpus.iter().filter(|&other| other == cpu).count() > 1) {
            return Err(EINVAL);
        }
        let _held = self.raw().hold(cpus.map(|cpu| cpu.as_u32()), attempt)?;
        // SAFETY: A visit begins only to possible CPUs.
        let values = cpus.map(|cpu| unsafe { &*self.value_of(cpu).cast() });
        Ok(ManyGuard { _held, values })
    }

    /// # Safety
    ///
    /// `cpu` must be a possible one.
    unsafe fn value_of(&self, cpu: CpuId) -> *mut T {
        // SAFETY: By the invariant it then has a slot.
        unsafe { Self::value(self.slots.of(cpu.as_u32()).unwrap_unchecked()) }
    }

    /// Visits every possible CPU in turn, with preemption off during each call of `each`.
    ///
    /// It waits for one round of interrupts for each 1,024 CPUs.
    #[inline(always)]
    pub fn visit_all(&self, each: impl FnMut(CpuId, &mut T)) -> Result {
        self.visit_all_with::<Preempt>(each)
    }

    /// As [`visit_all`](Self::visit_all), pinned by `P` during each call of `each`.
    #[inline(always)]
    pub fn visit_all_with<P: Pinning>(&self, each: impl FnMut(CpuId, &mut T)) -> Result {
        self.visit_each::<P>(|_| true, each)
    }

    /// As [`visit_all_with`](Self::visit_all_with), but leaves alone the CPUs that are not `wanted`.
    ///
    /// `wanted` runs first, without the CPU's lock and with preemption off.
    #[inline(always)]
    pub fn visit_each<P: Pinning>(
        &self,
        wanted: impl FnMut(CpuId) -> bool,
        each: impl FnMut(CpuId, &mut T),
    ) -> Result {
        self.hold_each::<P>(Attempt::waiting(0), wanted, each)
    }

    /// As [`visit_each`](Self::visit_each), where the caller may not sleep.
    ///
    /// It passes over a CPU that [`try_visit`](Self::try_visit) would fail on, visits the rest, and
    /// then returns that error.
    #[inline(always)]
    pub fn try_visit_each<P: Pinning>(
        &self,
        wanted: impl FnMut(CpuId) -> bool,
        each: impl FnMut(CpuId, &mut T),
    ) -> Result {
        self.hold_each::<P>(Attempt::trying(), wanted, each)
    }

    fn hold_each<P: Pinning>(
        &self,
        attempt: Attempt,
        mut wanted: impl FnMut(CpuId) -> bool,
        mut each: impl FnMut(CpuId, &mut T),
    ) -> Result {
        // SAFETY: It is called under the lock of `cpu`, which is a possible one.
        let mut inside = |cpu| each(cpu, unsafe { &mut *self.value_of(cpu) });
        Ok((self.raw()).visit_each::<P>(attempt, &mut wanted, &mut inside)?)
    }

    /// Every CPU's value at once, with preemption off: for an exact snapshot, or a change of mode.
    #[inline(always)]
    pub fn lock_all(&self) -> Result<AllGuard<'_, T>> {
        self.lock_all_with()
    }

    /// As [`lock_all`](Self::lock_all), pinned by `P`.
    #[inline(always)]
    pub fn lock_all_with<P: Pinning>(&self) -> Result<AllGuard<'_, T, P>> {
        self.hold_all(Attempt::waiting(0))
    }

    /// As [`lock_all_with`](Self::lock_all_with), within the bound of [`try_visit`](Self::try_visit).
    #[inline(always)]
    pub fn try_lock_all_with<P: Pinning>(&self) -> Result<AllGuard<'_, T, P>> {
        self.hold_all(Attempt::trying())
    }

    fn hold_all<P: Pinning>(&self, attempt: Attempt) -> Result<AllGuard<'_, T, P>> {
        Ok(AllGuard {
            _held: self.raw().hold([ALL_CPUS], attempt)?,
            slots: self.slots,
            value: Self::value,
            _values: PhantomData,
        })
    }

    /// Whether the caller holds the value of `cpu`, at home or as a visitor. For assertions.
    pub fn is_held(&self, cpu: CpuId) -> bool {
        self.raw().is_held(&[cpu.as_u32()])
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
