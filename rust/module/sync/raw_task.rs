// SPDX-License-Identifier: GPL-2.0

//! A lock whose processes are tasks, without data or guard.

use super::algorithms::machine::{at, Hardware, Memory, Padded, Placement, Platform};
use super::algorithms::waiting::{
    Conditional, Flags, Scheduler, Seated, Sleeping, WaitSlot, Withdraws,
};
use super::sys::{
    self, Arena, Backing, LockClass, LockError, LockKind, LockdepMap, Parker, Pinning, Preempt,
    Signals,
};
use core::cell::{Cell, UnsafeCell};
use core::sync::atomic::{AtomicBool, Ordering::*};
use core::{hint, mem, ptr::NonNull};
use kernel::prelude::*;
use kernel::time::{Delta, Instant, Monotonic};

/// How often a spinning waiter offers its CPU, and looks at its signals and the clock.
const SPINS_PER_CHECK: u32 = 256;

/// How the tasks of a lock wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// By context switch, after a short spin.
    Sleep,
    /// By spinning, with preemption on. For tasks that have a CPU each.
    Spin,
}

/// The right to one process's seats.
pub(super) struct Slot<A: Withdraws> {
    is_claimed: AtomicBool,
    seat: &'static A::Seat<'static, Arena>,
    flags: &'static <Flags as Conditional>::Seat<'static, Arena>,
    wait_slot: Option<&'static WaitSlot<'static, Arena>>,
    parker: Parker,
    /// On its claimant's stack, and valid only while that task is in `acquire`.
    predicate: UnsafeCell<Option<NonNull<dyn Fn() -> bool>>>,
}

/// Algorithm `A` with [`Flags`] on top, for a number of slots.
///
/// # Invariants
///
/// Every `'static` reference points into `_backing`, and none is lent for longer than `self`.
pub(super) struct RawTaskLock<A: Withdraws> {
    slots: &'static [Padded<Slot<A>>],
    map: &'static LockdepMap,
    _backing: Backing,
}

// SAFETY: A slot's predicate is written by its claimant only while `Flags` lets nobody read it, and
// the rest of a slot is `Sync`.
unsafe impl<A: Withdraws> Sync for RawTaskLock<A> {}

// SAFETY: It owns all that it points to, and no predicate is in use while it can be moved.
unsafe impl<A: Withdraws> Send for RawTaskLock<A> {}

impl<A: Withdraws> RawTaskLock<A> {
    pub(super) fn new(slots: usize, wait: Wait, class: LockClass) -> Result<Self> {
        if slots == 0 {
            return Err(EINVAL);
        }
        if slots > A::ABOUT.most_processes {
            return Err(E2BIG);
        }
        // SAFETY: By the invariant the backing outlives every use.
        let (backing, arena) = unsafe { Backing::new(&[]) }?;
        let (seats, flags) = (A::seats(arena, slots)?, Flags::seats(arena, slots)?);
        let wait_slots = WaitSlot::each(arena, if wait == Wait::Sleep { slots } else { 0 })?;
        let slots = arena.table(Placement::Anywhere, slots, |process| {
            Ok(Padded(Slot {
                is_claimed: AtomicBool::new(false),
                seat: at(seats, process)?,
                flags: at(flags, process)?,
                wait_slot: wait_slots.get(process),
                parker: Parker::default(),
                predicate: UnsafeCell::new(None),
            }))
        })?;
        let map = arena.place(Placement::Anywhere, LockdepMap::unnamed())?;
        map.init(class, LockKind::Mutex);
        Ok(Self {
            slots,
            map,
            _backing: backing,
        })
    }

    /// The address by which the tracepoints know the lock.
    fn identity(&self) -> *const c_void {
        self.slots.as_ptr().cast()
    }

    /// Claims a slot, or fails with `EUSERS`.
    pub(super) fn claim(&self) -> Result<&Slot<A>> {
        // Pairs with the release in `give_back`.
        let takes = |claimed: &AtomicBool| !claimed.load(Relaxed) && !claimed.swap(true, Acquire);
        let slot = self.slots.iter().find(|slot| takes(&slot.is_claimed));
        slot.map(|slot| &slot.0)
            .ok_or_else(|| LockError::NoSlot.into())
    }

    /// Undoes a `claim`.
    ///
    /// # Safety
    ///
    /// The caller must have claimed `slot`, must not hold the lock by it, and must not use it again.
    pub(super) unsafe fn give_back(&self, slot: &Slot<A>) {
        // Pairs with the acquire in `claim`.
        slot.is_claimed.store(false, Release);
    }

    /// Takes the lock at a moment when `predicate` holds.
    ///
    /// # Safety
    ///
    /// - The caller must have claimed `slot` from this lock, and not hold the lock by it.
    /// - It must be sound for any task that holds the lock to call `predicate`.
    pub(super) unsafe fn acquire(
        &self,
        slot: &Slot<A>,
        predicate: &dyn Fn() -> bool,
        signals: Signals,
        timeout: Option<Delta>,
    ) -> Result {
        // SAFETY: Only the lifetime changes, and `holds` uses the pointer only during this call.
        let predicate = unsafe {
            mem::transmute::<NonNull<dyn Fn() -> bool + '_>, NonNull<dyn Fn() -> bool>>(
                predicate.into(),
            )
        };
        // SAFETY: The slot is the caller's and is not in `Flags::enter`, so nobody reads this.
        unsafe { *slot.predicate.get() = Some(predicate) };

        self.map.acquire(false);
        let waiter = Waiter::new(self, slot, signals, timeout);
        let lock = Seated::<A, _>(slot.seat);
        let entered = waiter.run(|m| Flags::enter(m, slot.flags, &lock, |p| self.holds(p)));
        if entered.is_err() {
            // It cannot fail, as nothing ends this wait. It lasts for one run of a predicate.
            let _ = Waiter::patient(self, slot).run(|m| Flags::withdraw(m, slot.flags));
            self.map.release();
        }
        entered
    }

    /// Takes the lock, or fails with `EBUSY` on meeting a rival.
    ///
    /// # Safety
    ///
    /// The caller must have claimed `slot` from this lock, and not hold the lock by it.
    pub(super) unsafe fn try_acquire(&self, slot: &Slot<A>) -> Result {
        Waiter::patient(self, slot)
            .run(|m| A::try_lock(m, slot.seat).then_some(()).ok_or(EBUSY))?;
        self.map.acquire(true);
        Ok(())
    }

    /// Runs the waiters' predicates, and releases the lock.
    ///
    /// # Safety
    ///
    /// The caller must hold this lock, by `slot`.
    pub(super) unsafe fn release(&self, slot: &Slot<A>) {
        let lock = Seated::<A, _>(slot.seat);
        // It cannot fail, as this exit does not wait.
        let _ = Waiter::patient(self, slot)
            .run(|m| Flags::leave(m, slot.flags, &lock, |p| self.holds(p)));
        self.map.release();
    }

    /// The predicate of `process`, for `Flags` alone to call.
    fn holds(&self, process: usize) -> bool {
        // With preemption off, the kernel reports a predicate that sleeps.
        let _pinned = Preempt::pin();
        self.slots.get(process).is_some_and(|slot| {
            // SAFETY: `Flags` calls this under the lock, and only while `process` is between the
            // start of `enter` and the end of that or of `withdraw`. So its task is in `acquire`,
            // where the predicate is alive, and the lock has published the pointer.
            unsafe { (*slot.predicate.get()).is_some_and(|predicate| predicate.as_ref()()) }
        })
    }
}

/// One task's entry to, or exit from, one lock.
struct Waiter<'l, A: Withdraws> {
    lock: &'l RawTaskLock<A>,
    slot: &'l Slot<A>,
    signals: Signals,
    timeout: Option<(Instant<Monotonic>, Delta)>,
    spins: Cell<u32>,
    has_waited: Cell<bool>,
}

impl<'l, A: Withdraws> Waiter<'l, A> {
    fn new(
        lock: &'l RawTaskLock<A>,
        slot: &'l Slot<A>,
        signals: Signals,
        timeout: Option<Delta>,
    ) -> Self {
        Self {
            lock,
            slot,
            signals,
            timeout: timeout.map(|timeout| (Instant::now(), timeout)),
            spins: Cell::new(0),
            has_waited: Cell::new(false),
        }
    }

    /// One that never gives up.
    fn patient(lock: &'l RawTaskLock<A>, slot: &'l Slot<A>) -> Self {
        Self::new(lock, slot, Signals::Ignored, None)
    }

    fn run(&self, section: impl FnOnce(&Sleeping<'_, Hardware<&Self>, Self>) -> Result) -> Result {
        let result = section(&Sleeping {
            machine: &Hardware(self),
            scheduler: self,
            wait_slot: self.slot.wait_slot,
        });
        if self.has_waited.get() {
            sys::contention_end(self.lock.identity(), result);
        }
        result
    }

    /// Fails if the wait must end, and otherwise returns the time that is left.
    fn time_left(&self) -> Result<Option<Delta>> {
        if !self.has_waited.replace(true) {
            sys::contention_begin(
                self.lock.identity(),
                LockKind::Mutex,
                self.slot.wait_slot.is_none(),
            );
        }
        self.signals.resched_and_check()?;
        let Some((start, timeout)) = self.timeout else {
            return Ok(None);
        };
        match timeout
            .as_nanos()
            .saturating_sub(start.elapsed().as_nanos())
        {
            ..=0 => Err(ETIMEDOUT),
            left => Ok(Some(Delta::from_micros(left / 1000 + 1))),
        }
    }
}

impl<A: Withdraws> Platform for &Waiter<'_, A> {
    type Memory = Arena;
    type Abort = Error;

    #[inline]
    fn relax(&self) -> Result {
        hint::spin_loop();
        self.spins.set((self.spins.get() + 1) % SPINS_PER_CHECK);
        match self.spins.get() {
            0 => self.time_left().map(drop),
            _ => Ok(()),
        }
    }

    /// `Sleeping` makes no remote fence.
    fn interrupt(&self, _: usize) {}
}

impl<A: Withdraws> Scheduler<Hardware<&Self>> for Waiter<'_, A> {
    /// About as long as a context switch takes.
    const LOOKS: u32 = 128;

    fn sleep(&self, _: &Hardware<&Self>) -> Result {
        self.slot.parker.park(self.signals, self.time_left()?);
        Ok(())
    }

    fn wake(&self, _: &Hardware<&Self>, process: usize) {
        if let Some(slot) = self.lock.slots.get(process) {
            slot.parker.unpark();
        }
    }
}
