// SPDX-License-Identifier: GPL-2.0

//! Visits to a per-CPU lock, without data or guard: what the Rust and C interfaces share.
//!
//! A visit has two halves, so that it can turn interrupts off, and still never waits for its own
//! interrupt to be served while it holds something that a home CPU waits for:
//!
//! ```text
//!   begin_visit     may sleep: waits for other visitors, closes the door, fences the home
//!     pin
//!       acquire .. release
//!     unpin
//!   Visit::drop     reopens the door, lets the next visitor in
//! ```
//!
//! A batch closes many doors, and then fences all their homes at once.

use super::algorithms::machine::{fence_remotely, Hardware};
use super::slot::Slot;
use super::sys::{self, LockError, PerCpuPtr, Pinning, Preempt};
use core::{marker::PhantomData, ptr};
use kernel::{cpu::CpuId, prelude::*};

/// A lock for each CPU: C's `struct finelock_percpu *`.
///
/// # Invariants
///
/// For `'l`, every possible CPU has a slot with a door.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct RawPerCpu<'l>(PerCpuPtr<Slot>, PhantomData<&'l Slot>);

/// Whom a visit is to.
#[derive(Clone, Copy)]
pub(crate) enum Visited {
    One(CpuId),
    All,
}

/// A visit that has begun.
///
/// # Invariants
///
/// The visited CPUs are possible ones, their doors are closed, and this task is their only visitor.
/// A visit to all holds the batch too.
pub(crate) struct Visit<'l> {
    lock: RawPerCpu<'l>,
    visited: Visited,
}

impl<'l> RawPerCpu<'l> {
    /// # Safety
    ///
    /// The invariant must hold.
    #[inline(always)]
    pub(crate) unsafe fn new(slots: PerCpuPtr<Slot>) -> Self {
        Self(slots, PhantomData)
    }

    fn slot(self, cpu: CpuId) -> Option<&'l Slot> {
        // SAFETY: By the invariant.
        self.0.of(cpu.as_u32()).map(|slot| unsafe { &*slot })
    }

    fn slots(self) -> impl Iterator<Item = (CpuId, &'l Slot)> {
        // SAFETY: By the invariant.
        self.0.each().map(|(cpu, slot)| (cpu, unsafe { &*slot }))
    }

    /// Starts a visit. Fails with `EPERM` where the caller may not sleep.
    pub(crate) fn begin_visit(self, visited: Visited) -> Result<Visit<'l>> {
        match visited {
            Visited::All => self.begin_batch(&mut |_| true)?,
            Visited::One(cpu) => {
                let slot = self.slot(cpu).ok_or(EINVAL)?;
                sys::visitors::admit(cpu)?;
                let machine = Hardware::spinning(ptr::null(), Some(cpu.as_u32()));
                slot.core.close(&machine);
            }
        }
        Ok(Visit {
            lock: self,
            visited,
        })
    }

    /// Starts a visit to each CPU that is `wanted`, and hands them to `each` in turn.
    ///
    /// `each` must end its visit. Returns the first error, after all have had their turn.
    pub(crate) fn visit_each(
        self,
        wanted: &mut dyn FnMut(CpuId) -> bool,
        each: &mut dyn FnMut(CpuId, Visit<'l>) -> Result,
    ) -> Result {
        self.begin_batch(wanted)?;
        let mut result = Ok(());
        for (cpu, _) in self.batch() {
            // SAFETY: `begin_batch` has begun it.
            result = result.and(each(cpu, unsafe { self.resume_visit(Visited::One(cpu)) }));
        }
        // SAFETY: This task holds the batch, and each visit in it has ended.
        unsafe { sys::visitors::end_batch() };
        result
    }

    fn begin_batch(self, wanted: &mut dyn FnMut(CpuId) -> bool) -> Result {
        sys::visitors::begin_batch()?;
        for (cpu, _) in self.slots() {
            // A visit from within `wanted` is refused, where it would deadlock.
            let (pinned, _) = Preempt::pin();
            let is_wanted = wanted(cpu);
            drop(pinned);
            if is_wanted {
                // SAFETY: This task holds the batch.
                unsafe { sys::visitors::add_to_batch(cpu) };
            }
        }
        let m = &Hardware::spinning(ptr::null(), None);
        self.batch().for_each(|(_, slot)| slot.door().close(m));
        // SAFETY: This task holds the batch.
        fence_remotely(m, || unsafe { sys::visitors::fence_batch() });
        Ok(())
    }

    fn batch(self) -> impl Iterator<Item = (CpuId, &'l Slot)> {
        self.slots()
            .filter(|&(cpu, _)| sys::visitors::is_in_batch(cpu))
    }

    /// Makes again a visit that was forgotten, for C, which cannot keep one.
    ///
    /// # Safety
    ///
    /// This task must have begun that visit, and no `Visit` for it may exist.
    pub(crate) unsafe fn resume_visit(self, visited: Visited) -> Visit<'l> {
        Visit {
            lock: self,
            visited,
        }
    }
}

impl<'l> Visit<'l> {
    /// The visited slot by which lockdep knows a visitor on `here`, and then the others.
    fn slots(&self, here: CpuId) -> (CpuId, impl Iterator<Item = (CpuId, &'l Slot)>) {
        let (first, all) = match self.visited {
            Visited::One(cpu) => (cpu, None),
            Visited::All => (here, Some(self.lock.slots())),
        };
        let others = all.into_iter().flatten();
        (first, others.filter(move |&(cpu, _)| cpu != here))
    }

    /// Takes the visited locks.
    ///
    /// On the CPU that it happens to run on, a visitor enters as the home. So an interrupt there is
    /// refused, and does not wait for the task that it interrupted.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to `here`, and must not hold the visited locks.
    pub(crate) unsafe fn acquire(&self, here: CpuId) -> Result<(), LockError> {
        let (first, others) = self.slots(here);
        let slot = self.lock.slot(first).ok_or(LockError::Outsider)?;
        if first == here {
            // SAFETY: The caller is pinned to this slot's CPU.
            unsafe { slot.enter_at_home(false) }?;
        } else {
            (slot.machine()).enter(&slot.map, |m| slot.core.visitor_enter(m));
        }
        for (_, slot) in others {
            slot.machine().trace(|m| slot.core.visitor_enter(m));
        }
        Ok(())
    }

    /// Pins the caller by `P`, and takes the visited locks until the result is dropped.
    pub(crate) fn hold<P: Pinning>(self) -> Result<Held<'l, P>> {
        let (pinned, here) = P::pin();
        // SAFETY: `pinned` keeps the caller on `here`, and a holder has given its `Visit` away.
        unsafe { self.acquire(here) }?;
        Ok(Held {
            here,
            _pinned: pinned,
            visit: self,
        })
    }

    /// Releases the visited locks.
    ///
    /// # Safety
    ///
    /// The caller must hold them, by `acquire` with the same `here`.
    pub(crate) unsafe fn release(&self, here: CpuId) {
        let (first, others) = self.slots(here);
        others.for_each(|(_, slot)| slot.core.visitor_leave(&slot.machine()));
        match self.lock.slot(first) {
            // SAFETY: It was taken at home.
            Some(slot) if first == here => unsafe { slot.leave() },
            Some(slot) => {
                slot.map.release();
                slot.core.visitor_leave(&slot.machine());
            }
            None => (),
        }
    }
}

impl Drop for Visit<'_> {
    fn drop(&mut self) {
        let end = |(cpu, slot): (CpuId, &Slot)| {
            slot.core.reopen(&slot.machine());
            // SAFETY: By the invariant this task was admitted.
            unsafe { sys::visitors::dismiss(cpu) };
        };
        match self.visited {
            Visited::One(cpu) => self.lock.slot(cpu).map_or((), |slot| end((cpu, slot))),
            Visited::All => {
                self.lock.slots().for_each(end);
                // SAFETY: By the invariant this task holds the batch, and each visit has ended.
                unsafe { sys::visitors::end_batch() };
            }
        }
    }
}

/// A visit whose locks are held.
///
/// # Invariants
///
/// They were taken on `here`.
pub(crate) struct Held<'l, P: Pinning> {
    here: CpuId,
    /// Dropped before `visit`, which frees a mutex.
    _pinned: P,
    visit: Visit<'l>,
}

impl<P: Pinning> Drop for Held<'_, P> {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { self.visit.release(self.here) };
    }
}
