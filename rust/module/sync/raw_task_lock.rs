// SPDX-License-Identifier: GPL-2.0

//! A lock whose processes are tasks, without data or guard.
//!
//! A task waits in one of two places, and the freezer must treat them differently:
//!
//! - For its condition. It holds no part of the lock, so it freezes where it is.
//! - In the queue: the entry section of the algorithm. Its turn may come at any time, and if it
//!   were frozen then, so would be the lock, for kthreads and suspend callbacks too. So it waits as
//!   for a mutex. If that takes long, it withdraws, freezes, and asks again after the thaw.

use super::algorithms::machine::{at, Hardware, Machine, Memory, Padded, Placement, Platform};
use super::algorithms::waiting::{
    Conditional, Exclusion, Flags, Scheduler, Sleeping, WaitSlot, Withdraws,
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

/// A real-time spinner's naps double, up to 12.8 ms, so that a crowd of them still leaves time for
/// the task that they await.
const FIRST_NAP: Delta = Delta::from_micros(50);
const NAP_DOUBLINGS: u32 = 8;

/// How long a task in the queue keeps the freezer waiting. One that sleeps there wakes this often
/// to look, as the freezer wakes only those that take any signal.
const FREEZER_DELAY: Delta = Delta::from_millis(500);

/// How the tasks of a lock wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// By context switch, after a short spin.
    Sleep,
    /// By spinning, with preemption on. A real-time task naps while another wants its CPU.
    Spin,
}

/// The right to one process's handles.
pub(super) struct TaskState<A: Withdraws> {
    is_claimed: AtomicBool,
    handle: &'static A::Handle<'static, Arena>,
    flags: &'static <Flags as Conditional>::Handle<'static, Arena>,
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
    slots: &'static [Padded<TaskState<A>>],
    /// How many of `slots` are for `claim`. The rest are spares.
    claimable: usize,
    map: &'static LockdepMap,
    _backing: Backing,
}

// SAFETY: A slot's predicate is written by its claimant only while `Flags` lets nobody read it, and
// the rest of a slot is `Sync`.
unsafe impl<A: Withdraws> Sync for RawTaskLock<A> {}

// SAFETY: It owns all that it points to, and no predicate is in use while it can be moved.
unsafe impl<A: Withdraws> Send for RawTaskLock<A> {}

impl<A: Withdraws> RawTaskLock<A> {
    pub(super) fn new(
        claimable: usize,
        spares: usize,
        wait: Wait,
        class: LockClass,
    ) -> Result<Self> {
        if claimable == 0 {
            return Err(EINVAL);
        }
        if claimable > A::MOST_PUBLIC {
            return Err(E2BIG);
        }
        let slots = claimable + spares;
        // SAFETY: By the invariant the backing outlives every use.
        let (backing, arena) = unsafe { Backing::new(&[]) }?;
        let (handles, flags) = (A::handles(arena, slots)?, Flags::handles(arena, slots)?);
        let wait_slots = WaitSlot::each(arena, if wait == Wait::Sleep { slots } else { 0 })?;
        let slots = arena.table(Placement::Anywhere, slots, |process| {
            Ok(Padded(TaskState {
                is_claimed: AtomicBool::new(false),
                handle: at(handles, process)?,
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
            claimable,
            map,
            _backing: backing,
        })
    }

    /// The address by which the tracepoints know the lock.
    fn identity(&self) -> *const c_void {
        self.slots.as_ptr().cast()
    }

    /// Claims a slot, or fails with `EUSERS`.
    pub(super) fn claim(&self) -> Result<&TaskState<A>> {
        Self::claim_among(self.slots.iter().take(self.claimable))
    }

    /// Claims a spare slot, or fails with `EUSERS`.
    pub(super) fn claim_spare(&self) -> Result<&TaskState<A>> {
        Self::claim_among(self.slots.iter().skip(self.claimable))
    }

    fn claim_among<'l>(
        mut slots: impl Iterator<Item = &'l Padded<TaskState<A>>>,
    ) -> Result<&'l TaskState<A>> {
        // Pairs with the release in `give_back`.
        let takes = |claimed: &AtomicBool| !claimed.load(Relaxed) && !claimed.swap(true, Acquire);
        let slot = slots.find(|slot| takes(&slot.is_claimed));
        slot.map(|slot| &slot.0)
            .ok_or_else(|| LockError::NoSlot.into())
    }

    /// Undoes a `claim`.
    ///
    /// # Safety
    ///
    /// The caller must have claimed `slot`, must not hold the lock by it, and must not use it again.
    pub(super) unsafe fn give_back(&self, slot: &TaskState<A>) {
        // Pairs with the acquire in `claim_among`.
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
        slot: &TaskState<A>,
        predicate: &dyn Fn() -> bool,
        signals: Signals,
        timeout: Option<Delta>,
        subclass: u32,
    ) -> Result {
        // SAFETY: Only the lifetime changes, and `holds` uses the pointer only during this call.
        let pointer = unsafe {
            mem::transmute::<NonNull<dyn Fn() -> bool + '_>, NonNull<dyn Fn() -> bool>>(
                predicate.into(),
            )
        };
        // SAFETY: The slot is the caller's and is not in `Flags::enter`, so nobody reads this.
        unsafe { *slot.predicate.get() = Some(pointer) };

        let waiter = Waiter {
            subclass,
            ..Waiter::new(self, slot, signals, timeout)
        };
        let is_traced = sys::is_contention_traced();
        if is_traced {
            if waiter.enters_at_once(predicate) {
                return Ok(());
            }
            sys::contention_begin(self.identity(), LockKind::Mutex, slot.wait_slot.is_none());
        }
        let entered = waiter.run(|m| Flags::enter(m, slot.flags, &waiter, |p| self.holds(p)));
        if is_traced {
            sys::contention_end(self.identity(), entered);
        }
        if entered.is_err() {
            // It cannot fail, as nothing ends this wait. It lasts for one run of a predicate.
            let _ = Waiter::patient(self, slot).run(|m| Flags::withdraw(m, slot.flags));
        }
        entered
    }

    /// Takes the lock, or fails with `EBUSY` on meeting a rival.
    ///
    /// # Safety
    ///
    /// The caller must have claimed `slot` from this lock, and not hold the lock by it.
    pub(super) unsafe fn try_acquire(&self, slot: &TaskState<A>) -> Result {
        Waiter::patient(self, slot)
            .run(|m| A::try_lock(m, slot.handle).then_some(()).ok_or(EBUSY))?;
        self.map.acquire(sys::Attempt::trying());
        Ok(())
    }

    /// Runs the waiters' predicates, and releases the lock.
    ///
    /// # Safety
    ///
    /// The caller must hold this lock, by `slot`.
    pub(super) unsafe fn release(&self, slot: &TaskState<A>) {
        let leaver = Waiter::patient(self, slot);
        // It cannot fail, as this exit does not wait.
        let _ = leaver.run(|m| Flags::leave(m, slot.flags, &leaver, |p| self.holds(p)));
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
    slot: &'l TaskState<A>,
    signals: Signals,
    timeout: Option<(Instant<Monotonic>, Delta)>,
    subclass: u32,
    spins: Cell<u32>,
    naps: Cell<u32>,
    is_queued: Cell<bool>,
    waiting_since: Cell<Option<Instant<Monotonic>>>,
}

impl<'l, A: Withdraws> Waiter<'l, A> {
    fn new(
        lock: &'l RawTaskLock<A>,
        slot: &'l TaskState<A>,
        signals: Signals,
        timeout: Option<Delta>,
    ) -> Self {
        Self {
            lock,
            slot,
            signals,
            timeout: timeout.map(|timeout| (Instant::now(), timeout)),
            subclass: 0,
            spins: Cell::new(0),
            naps: Cell::new(0),
            is_queued: Cell::new(false),
            waiting_since: Cell::new(None),
        }
    }

    /// One that never gives up.
    fn patient(lock: &'l RawTaskLock<A>, slot: &'l TaskState<A>) -> Self {
        Self::new(lock, slot, Signals::Ignored, None)
    }

    fn run(&self, section: impl FnOnce(&Sleeping<'_, Hardware<&Self>, Self>) -> Result) -> Result {
        section(&Sleeping {
            machine: &Hardware(self),
            scheduler: self,
            wait_slot: self.slot.wait_slot,
        })
    }

    /// Takes the lock if that needs no wait, which the tracepoints then do not hear of.
    #[cold]
    fn enters_at_once(&self, predicate: &dyn Fn() -> bool) -> bool {
        let entered = self.run(|m| {
            self.lock.map.acquire(sys::Attempt::waiting(self.subclass));
            if !A::try_lock(m, self.slot.handle) {
                self.lock.map.release();
                return Err(EBUSY);
            }
            let holds = {
                let _pinned = Preempt::pin();
                predicate()
            };
            holds
                .then_some(())
                .ok_or(EBUSY)
                .inspect_err(|_| self.unlock(m))
        });
        entered.is_ok()
    }

    /// Fails if the wait must end, and otherwise returns the time that is left. `ERESTARTSYS` asks
    /// the caller to leave the queue and freeze.
    fn time_left(&self) -> Result<Option<Delta>> {
        let since = self.waiting_since.get().unwrap_or_else(Instant::now);
        self.waiting_since.set(Some(since));
        self.signals.resched_and_check()?;
        if !self.is_queued.get() {
            sys::try_to_freeze();
        } else if sys::freezing() && since.elapsed() >= FREEZER_DELAY {
            return Err(ERESTARTSYS);
        }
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

    /// The scheduler never takes the CPU from a real-time spinner for a task that is not above it,
    /// and that may be the one that it awaits.
    #[cold]
    fn offer_cpu(&self) -> Result {
        let nap = Delta::from_micros(FIRST_NAP.as_micros_ceil() << self.naps.get());
        if sys::nap_if_hogging(at_most(nap, self.time_left()?)) && self.naps.get() < NAP_DOUBLINGS {
            self.naps.set(self.naps.get() + 1);
        }
        Ok(())
    }
}

fn at_most(span: Delta, limit: Option<Delta>) -> Delta {
    limit.map_or(span, |limit| limit.min(span))
}

/// To lockdep, a task that awaits its condition does not hold the lock.
impl<A: Withdraws, M: Machine<Memory = Arena, Abort = Error>> Exclusion<M> for Waiter<'_, A> {
    #[inline]
    fn lock(&self, m: &M) -> Result {
        loop {
            self.lock.map.acquire(sys::Attempt::waiting(self.subclass));
            self.is_queued.set(true);
            let entered = A::lock(m, self.slot.handle);
            self.is_queued.set(false);
            let Err(error) = entered else {
                return Ok(());
            };
            self.lock.map.release();
            if error != ERESTARTSYS {
                return Err(error);
            }
            sys::try_to_freeze();
        }
    }

    #[inline]
    fn unlock(&self, m: &M) {
        self.lock.map.release();
        A::unlock(m, self.slot.handle);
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
            0 => self.offer_cpu(),
            _ => Ok(()),
        }
    }

    /// `Sleeping` makes no remote fence.
    fn interrupt(&self, _: usize) -> Result<(), Self::Abort> {
        Ok(())
    }
}

impl<A: Withdraws> Scheduler<Hardware<&Self>> for Waiter<'_, A> {
    /// About as long as a context switch takes.
    const LOOKS: u32 = 128;

    fn sleep(&self, _: &Hardware<&Self>) -> Result {
        let parker = &self.slot.parker;
        loop {
            let left = self.time_left()?;
            let is_woken = match self.is_queued.get() {
                true => parker.park(self.signals, Some(at_most(FREEZER_DELAY, left))),
                false => parker.park_freezable(self.signals, left),
            };
            if is_woken {
                return Ok(());
            }
        }
    }

    fn wake(&self, _: &Hardware<&Self>, process: usize) {
        if let Some(slot) = self.lock.slots.get(process) {
            slot.parker.unpark();
        }
    }
}
