// SPDX-License-Identifier: GPL-2.0

//! A lock over a set of CPUs, without data or guard: what the Rust and C interfaces share.

use super::algorithms::machine::{at, Hardware, Memory, Placement};
use super::algorithms::Trusted;
use super::claim::Claim;
use super::spinning::Spinning;
use super::sys::{self, Arena, Backing, LockClass, LockError, LockKind, Observer};
use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::{cpumask::Cpumask, prelude::*};

/// One CPU's way into a lock. It lies on that CPU's node, and no other CPU writes it.
pub(crate) struct Slot<A: Trusted> {
    claim: Claim,
    seat: &'static A::Seat<'static, Arena>,
    machine: Hardware<Spinning>,
}

/// Algorithm `A` with a seat for each of a set of CPUs.
///
/// # Invariants
///
/// - `slots` has `nr_cpu_ids()` entries, and no two have the same seat.
/// - Every `'static` reference points into `_backing`, and none is lent for longer than `self`.
pub(crate) struct RawLock<A: Trusted> {
    slots: &'static [Option<&'static Slot<A>>],
    _backing: Backing,
}

impl<A: Trusted> RawLock<A> {
    /// A free lock over `cpus`. Process 0 is `home`, or else the first of them.
    pub(crate) fn new(cpus: &Cpumask, home: Option<CpuId>, class: LockClass) -> Result<Self> {
        let mut cpus = sys::cpus_in(cpus)?;
        if let Some(home) = home {
            let place = cpus
                .iter()
                .position(|&cpu| cpu == home.as_u32())
                .ok_or(EINVAL)?;
            cpus.get_mut(..=place).ok_or(EINVAL)?.rotate_right(1);
        }
        let &home_cpu = cpus.first().ok_or(EINVAL)?;
        if cpus.len() > A::ABOUT.most_processes {
            return Err(E2BIG);
        }

        // SAFETY: By the invariant the backing outlives every use.
        let (backing, arena) = unsafe { Backing::new(&cpus) }?;
        let observer = Observer::new(arena, class, LockKind::RawSpinlock)?;
        let seats = A::seats(arena, cpus.len())?;
        // INVARIANT: `cpus` has no repeats, so each process number is found at most once.
        let slots = arena.table(Placement::Anywhere, nr_cpu_ids() as usize, |cpu| {
            let process = cpus.iter().position(|&member| member as usize == cpu);
            let slot = |process| {
                let slot = Slot {
                    claim: Claim::default(),
                    seat: at(seats, process)?,
                    machine: Hardware::spinning(observer, home_cpu),
                };
                arena.place(Placement::Process(process), slot)
            };
            process.map(slot).transpose()
        })?;
        Ok(Self {
            slots,
            _backing: backing,
        })
    }

    /// The slot of `cpu`, if it is in the set.
    #[inline(always)]
    pub(crate) fn slot(&self, cpu: CpuId) -> Result<&Slot<A>, LockError> {
        // SAFETY: A `CpuId` is below `nr_cpu_ids()`, which by the invariant is the length.
        unsafe { self.slots.get_unchecked(cpu.as_u32() as usize) }.ok_or(LockError::Outsider)
    }

    #[inline(always)]
    fn claim(&self, cpu: CpuId) -> Result<&Slot<A>, LockError> {
        let slot = self.slot(cpu)?;
        if A::interrupts_home(slot.seat) && !sys::may_interrupt() {
            return Err(LockError::Context);
        }
        slot.claim.take().map(|()| slot)
    }

    /// Takes the lock, and returns the slot to release it by.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to `cpu`.
    #[inline(always)]
    pub(crate) unsafe fn acquire(&self, cpu: CpuId) -> Result<&Slot<A>, LockError> {
        let slot = self.claim(cpu)?;
        slot.machine.enter(|m| A::lock(m, slot.seat));
        Ok(slot)
    }

    /// As `acquire`, but fails on meeting a rival.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to `cpu`.
    #[inline(always)]
    pub(crate) unsafe fn try_acquire(&self, cpu: CpuId) -> Result<&Slot<A>, LockError> {
        let slot = self.claim(cpu)?;
        if !A::try_lock(&slot.machine, slot.seat) {
            slot.claim.give_back();
            return Err(LockError::Rival);
        }
        slot.machine.0.observer.acquire(true);
        Ok(slot)
    }

    /// Releases the lock.
    ///
    /// # Safety
    ///
    /// The caller must hold this lock, by `slot`.
    #[inline(always)]
    pub(crate) unsafe fn release(&self, slot: &Slot<A>) {
        slot.machine.leave(|m| A::unlock(m, slot.seat));
        slot.claim.give_back();
    }

    /// Whether `cpu`, to which the caller is pinned, holds the lock or is in its entry or exit.
    pub(crate) fn is_held(&self, cpu: CpuId) -> bool {
        self.slot(cpu).is_ok_and(|slot| slot.claim.is_taken())
    }
}
