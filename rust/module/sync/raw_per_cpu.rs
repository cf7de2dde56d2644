// SPDX-License-Identifier: GPL-2.0

//! A biased lock and a value for each CPU, without guards: what the Rust and C interfaces share.
//!
//! A visit has two halves, so that it can turn interrupts off, and still never waits for its own
//! interrupt to be served while it holds something that a home CPU waits for:
//!
//! ```text
//!   begin_visit     may sleep: takes the visitors' mutex, closes the door, interrupts the home
//!     pin
//!       acquire_visit .. release_visit
//!     unpin
//!   Visit::drop     reopens the door, frees the mutex
//! ```

use super::algorithms::biased::Core;
use super::algorithms::machine::{Hardware, Memory, Placement};
use super::claim::Claim;
use super::spinning::Spinning;
use super::sys::{self, Arena, Backing, LockClass, LockError, LockKind, Observer};
use core::{cell::UnsafeCell, ptr::NonNull};
use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::prelude::*;
use kernel::sync::{Mutex, MutexGuard};

/// One CPU's lock and value, on that CPU's node.
pub(crate) struct Slot<T> {
    core: Core<Arena>,
    claim: Claim,
    cpu: u32,
    at_home: Hardware<Spinning>,
    visiting: Hardware<Spinning>,
    pub(crate) data: UnsafeCell<T>,
}

/// A `T` and a lock for each CPU.
///
/// # Invariants
///
/// Once `new` has returned, `slots` has `nr_cpu_ids()` entries. It owns what they point to, which
/// lies in `_backing`.
pub(crate) struct RawPerCpu<T> {
    slots: KVVec<NonNull<Slot<T>>>,
    visitors: Pin<KBox<Mutex<()>>>,
    _backing: Backing,
}

// SAFETY: It owns its values.
unsafe impl<T: Send> Send for RawPerCpu<T> {}
// SAFETY: A slot's lock hands its value to one CPU at a time.
unsafe impl<T: Send> Sync for RawPerCpu<T> {}

/// A visit that has begun: no other visitor is about, and the door of `slot` is closed.
pub(crate) struct Visit<'l, T> {
    pub(crate) slot: &'l Slot<T>,
    _only_visitor: MutexGuard<'l, ()>,
}

impl<T> RawPerCpu<T> {
    pub(crate) fn new(mut value: impl FnMut(CpuId) -> Result<T>, class: LockClass) -> Result<Self> {
        let mut cpus = KVVec::new();
        (0..nr_cpu_ids()).try_for_each(|cpu| cpus.push(cpu, GFP_KERNEL))?;
        // SAFETY: By the invariant the backing outlives every use.
        let (backing, arena) = unsafe { Backing::new(&cpus) }?;
        let observer = Observer::new(arena, class, LockKind::RawSpinlock)?;
        let mut this = Self {
            slots: KVVec::with_capacity(cpus.len(), GFP_KERNEL)?,
            visitors: KBox::pin_init(kernel::new_mutex!((), "finelock visitors"), GFP_KERNEL)?,
            _backing: backing,
        };
        for &cpu in &cpus {
            let slot = Slot {
                core: Core::new(arena, cpu as usize),
                claim: Claim::default(),
                cpu,
                at_home: Hardware::spinning(observer, cpu),
                visiting: Hardware::spinning(observer, cpu),
                data: UnsafeCell::new(value(CpuId::from_u32(cpu).ok_or(EINVAL)?)?),
            };
            let layout = core::alloc::Layout::new::<Slot<T>>();
            let place = arena
                .allocate(Placement::Process(cpu as usize), layout)?
                .cast();
            // SAFETY: The block is fresh, and fits a slot.
            unsafe { place.write(slot) };
            // Cannot fail: the room is there already.
            this.slots.push(place, GFP_KERNEL)?;
        }
        Ok(this)
    }

    #[inline(always)]
    pub(crate) fn slot(&self, cpu: CpuId) -> &Slot<T> {
        // SAFETY: A `CpuId` is below `nr_cpu_ids()`, so by the invariant it finds a live slot.
        unsafe { self.slots.get_unchecked(cpu.as_u32() as usize).as_ref() }
    }

    /// Takes the lock of `cpu`, at home.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to `cpu`.
    #[inline(always)]
    pub(crate) unsafe fn acquire(&self, cpu: CpuId) -> Result<&Slot<T>, LockError> {
        let slot = self.slot(cpu);
        slot.claim.take()?;
        slot.at_home.enter(|m| slot.core.home_enter(m));
        Ok(slot)
    }

    /// Releases a lock that was taken at home.
    ///
    /// # Safety
    ///
    /// The caller must hold `slot`, by `acquire` on this lock.
    #[inline(always)]
    pub(crate) unsafe fn release(&self, slot: &Slot<T>) {
        slot.at_home.leave(|m| slot.core.home_leave(m));
        slot.claim.give_back();
    }

    /// Whether `cpu`, to which the caller is pinned, holds its own lock or is taking it.
    pub(crate) fn is_held(&self, cpu: CpuId) -> bool {
        self.slot(cpu).claim.is_taken()
    }

    /// Starts a visit to `cpu`. Fails with `EPERM` where the caller may not sleep.
    pub(crate) fn begin_visit(&self, cpu: CpuId) -> Result<Visit<'_, T>> {
        if !sys::may_sleep() {
            return Err(LockError::Context.into());
        }
        let visit = Visit {
            slot: self.slot(cpu),
            _only_visitor: self.visitors.lock(),
        };
        visit.slot.core.close(&visit.slot.visiting);
        Ok(visit)
    }

    /// Makes again a visit to `cpu` that was forgotten, for C, which cannot keep one.
    ///
    /// # Safety
    ///
    /// This task must have begun that visit, and no `Visit` for it may exist.
    pub(crate) unsafe fn resume_visit(&self, cpu: CpuId) -> Visit<'_, T> {
        // SAFETY: The forgotten visit left the mutex with this task.
        let only_visitor = unsafe { MutexGuard::new(&self.visitors, ()) };
        Visit {
            slot: self.slot(cpu),
            _only_visitor: only_visitor,
        }
    }
}

impl<T> Drop for RawPerCpu<T> {
    fn drop(&mut self) {
        for slot in &self.slots {
            // SAFETY: By the invariant the slot is ours, and the arena is dropped after this.
            unsafe { slot.drop_in_place() };
        }
    }
}

impl<T> Visit<'_, T> {
    /// Takes the visited lock.
    ///
    /// A visitor that happens to run on the visited CPU takes its claim as well, so that an entry
    /// at home is refused, and does not wait for the task that it interrupted.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to `here`, and must not hold the visited lock.
    pub(crate) unsafe fn acquire(&self, here: CpuId) -> Result<(), LockError> {
        let Slot {
            core,
            claim,
            cpu,
            visiting,
            ..
        } = self.slot;
        if here.as_u32() == *cpu {
            claim.take()?;
        }
        visiting.enter(|m| core.visitor_enter(m));
        Ok(())
    }

    /// Releases the visited lock.
    ///
    /// # Safety
    ///
    /// The caller must hold it, by `acquire` with the same `here`.
    pub(crate) unsafe fn release(&self, here: CpuId) {
        let Slot {
            core,
            claim,
            cpu,
            visiting,
            ..
        } = self.slot;
        visiting.leave(|m| core.visitor_leave(m));
        if here.as_u32() == *cpu {
            claim.give_back();
        }
    }
}

impl<T> Drop for Visit<'_, T> {
    fn drop(&mut self) {
        self.slot.core.reopen(&self.slot.visiting);
    }
}
