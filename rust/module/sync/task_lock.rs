// SPDX-License-Identifier: GPL-2.0

//! A value that tasks share, and can wait on until it is as they want it.

use super::algorithms::{waiting::Withdraws, Tree};
use super::raw_task_lock::{RawTaskLock, TaskState, Wait};
use super::sys::{LockClass, LockError, Signals};
use core::cell::UnsafeCell;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use kernel::{prelude::*, time::Delta, types::NotThreadSafe};

/// A lock for tasks, whose holder may sleep and change CPU, and which can wait for a condition.
///
/// A task first [claims](Self::claim) one of the lock's slots, and takes the lock through that. It
/// must be free to sleep, as for a mutex. `A` is [`Tree`], or `Nested` for up to 8 slots.
///
/// # Examples
///
/// `Documentation/examples/finelock_mailbox` is a whole module.
///
/// ```
/// let stock: TaskLock<u32> = TaskLock::new(0, 4, Wait::Sleep, lock_class!("stock"))?;
/// *stock.claim()?.lock()? += 5;
/// *stock.claim()?.lock_when(|stock| *stock >= 3)? -= 3;
/// ```
pub struct TaskLock<T, A: Withdraws = Tree> {
    raw: RawTaskLock<A>,
    data: UnsafeCell<T>,
}

// SAFETY: The lock hands the data to one task at a time, which amounts to sending it.
unsafe impl<T: Send, A: Withdraws> Sync for TaskLock<T, A> {}

impl<T, A: Withdraws> TaskLock<T, A> {
    /// A lock for up to `slots` tasks at a time.
    ///
    /// It fails with `EINVAL` for no slots, `E2BIG` for more than `A` takes, and `ENOMEM`.
    pub fn new(data: T, slots: usize, wait: Wait, class: LockClass) -> Result<Self> {
        Self::with_spares(data, slots, 0, wait, class)
    }

    /// As [`new`](Self::new), but makes the data in place, so that it need not fit on the stack.
    ///
    /// # Examples
    ///
    /// ```
    /// let squares = pin_init::init_array_from_fn(|i| i * i);
    /// let table = TaskLock::<[usize; 1024]>::init(squares, 4, Wait::Sleep, lock_class!());
    /// let table = KBox::pin_init(table, GFP_KERNEL)?;
    /// ```
    pub fn init<E>(
        data: impl Init<T, E>,
        slots: usize,
        wait: Wait,
        class: LockClass,
    ) -> impl Init<Self, Error>
    where
        Error: From<E>,
    {
        // SAFETY: `UnsafeCell<T>` has the layout of `T`.
        let data = unsafe { pin_init::cast_init::<T, UnsafeCell<T>, E>(data) };
        try_init!(Self {
            raw: RawTaskLock::new(slots, 0, wait, class)?,
            data <- data,
        })
    }

    /// As [`new`](Self::new), with further slots that only `claim_spare` takes.
    pub(super) fn with_spares(
        data: T,
        slots: usize,
        spares: usize,
        wait: Wait,
        class: LockClass,
    ) -> Result<Self> {
        Ok(Self {
            raw: RawTaskLock::new(slots, spares, wait, class)?,
            data: UnsafeCell::new(data),
        })
    }

    /// Claims a slot until the result is dropped, or fails with `EUSERS` if none is free.
    pub fn claim(&self) -> Result<TaskSlot<'_, T, A>> {
        self.claim_by(RawTaskLock::claim)
    }

    pub(super) fn claim_spare(&self) -> Result<TaskSlot<'_, T, A>> {
        self.claim_by(RawTaskLock::claim_spare)
    }

    fn claim_by(
        &self,
        claim: impl FnOnce(&RawTaskLock<A>) -> Result<&TaskState<A>>,
    ) -> Result<TaskSlot<'_, T, A>> {
        Ok(TaskSlot {
            lock: self,
            slot: claim(&self.raw)?,
            signals: Signals::Fatal,
            is_inside: false,
        })
    }
}

/// One of several predicates; see [`TaskSlot::lock_when_any`].
pub type Predicate<'p, T> = &'p (dyn Fn(&T) -> bool + Sync);

/// One task's way into a [`TaskLock`].
///
/// A wait fails with `EINTR` on a signal, and `ETIMEDOUT` at its timeout, and the slot can then be
/// used again. After a guard has been forgotten, its slot answers `EDEADLK` and is never free.
///
/// A predicate reads only the data, and does not sleep: whoever leaves the lock runs it, with
/// preemption off.
///
/// A task that waits can be frozen, as in `wait_event_freezable()`.
///
/// # Invariants
///
/// It has claimed `slot` from `lock`, and holds the lock by it exactly if `is_inside`.
pub struct TaskSlot<'l, T, A: Withdraws = Tree> {
    lock: &'l TaskLock<T, A>,
    slot: &'l TaskState<A>,
    signals: Signals,
    is_inside: bool,
}

// SAFETY: A slot belongs to no task between two calls, and a guard keeps it from being sent.
unsafe impl<T: Send, A: Withdraws> Send for TaskSlot<'_, T, A> {}

impl<'l, T, A: Withdraws> TaskSlot<'l, T, A> {
    /// Chooses the signals that end a wait, and returns the last choice. At first it is `Fatal`.
    pub fn set_signals(&mut self, signals: Signals) -> Signals {
        core::mem::replace(&mut self.signals, signals)
    }

    /// Takes the lock.
    pub fn lock(&mut self) -> Result<TaskGuard<'_, 'l, T, A>> {
        self.enter(&|_| true, None)
    }

    /// As [`lock`](Self::lock), inside another lock of the same class. `subclass` is lockdep's.
    pub fn lock_nested(&mut self, subclass: u32) -> Result<TaskGuard<'_, 'l, T, A>> {
        self.enter_nested(&|_| true, None, subclass)
    }

    /// Takes the lock within `timeout`.
    pub fn lock_timeout(&mut self, timeout: Delta) -> Result<TaskGuard<'_, 'l, T, A>> {
        self.enter(&|_| true, Some(timeout))
    }

    /// Takes the lock, or fails with `EBUSY` if another task holds it or is trying for it.
    pub fn try_lock(&mut self) -> Result<TaskGuard<'_, 'l, T, A>> {
        // SAFETY: By the invariant, and `guard` has found it outside.
        self.guard(|me| unsafe { me.lock.raw.try_acquire(me.slot) })
    }

    /// Takes the lock at a moment when `predicate` holds.
    pub fn lock_when(
        &mut self,
        predicate: impl Fn(&T) -> bool + Sync,
    ) -> Result<TaskGuard<'_, 'l, T, A>> {
        self.enter(&predicate, None)
    }

    /// As [`lock_when`](Self::lock_when), within `timeout`.
    pub fn lock_when_timeout(
        &mut self,
        predicate: impl Fn(&T) -> bool + Sync,
        timeout: Delta,
    ) -> Result<TaskGuard<'_, 'l, T, A>> {
        self.enter(&predicate, Some(timeout))
    }

    /// Takes the lock at a moment when one of `predicates` holds, and returns the index of the first
    /// that does. It fails with `EINVAL` if there are none.
    pub fn lock_when_any(
        &mut self,
        predicates: &[Predicate<'_, T>],
    ) -> Result<(usize, TaskGuard<'_, 'l, T, A>)> {
        self.enter_any(predicates, None)
    }

    /// As [`lock_when_any`](Self::lock_when_any), within `timeout`.
    pub fn lock_when_any_timeout(
        &mut self,
        predicates: &[Predicate<'_, T>],
        timeout: Delta,
    ) -> Result<(usize, TaskGuard<'_, 'l, T, A>)> {
        self.enter_any(predicates, Some(timeout))
    }

    fn enter_any(
        &mut self,
        predicates: &[Predicate<'_, T>],
        timeout: Option<Delta>,
    ) -> Result<(usize, TaskGuard<'_, 'l, T, A>)> {
        if predicates.is_empty() {
            return Err(EINVAL);
        }
        // The last run is this task's own, as it enters.
        let first = AtomicUsize::new(0);
        let any = |data: &T| {
            let found = predicates.iter().position(|predicate| predicate(data));
            found
                .inspect(|&index| first.store(index, Relaxed))
                .is_some()
        };
        let guard = self.enter(&any, timeout)?;
        Ok((first.into_inner(), guard))
    }

    pub(super) fn enter(
        &mut self,
        predicate: Predicate<'_, T>,
        timeout: Option<Delta>,
    ) -> Result<TaskGuard<'_, 'l, T, A>> {
        self.enter_nested(predicate, timeout, 0)
    }

    fn enter_nested(
        &mut self,
        predicate: Predicate<'_, T>,
        timeout: Option<Delta>,
        subclass: u32,
    ) -> Result<TaskGuard<'_, 'l, T, A>> {
        kernel::task::might_sleep();
        self.guard(|me| {
            // SAFETY: Only a holder of the lock runs this, at a time when its guard lends nothing.
            let holds = || predicate(unsafe { &*me.lock.data.get() });
            // SAFETY: By the invariant, and `guard` has found it outside. The predicate is `Sync`,
            // and another task can hold the lock only if the data is `Send`.
            unsafe {
                me.lock
                    .raw
                    .acquire(me.slot, &holds, me.signals, timeout, subclass)
            }
        })
    }

    fn guard(&mut self, acquire: impl FnOnce(&Self) -> Result) -> Result<TaskGuard<'_, 'l, T, A>> {
        if self.is_inside {
            return Err(LockError::Reentry.into());
        }
        acquire(self)?;
        self.is_inside = true;
        Ok(TaskGuard {
            slot: self,
            _task: NotThreadSafe,
        })
    }
}

impl<T, A: Withdraws> Drop for TaskSlot<'_, T, A> {
    fn drop(&mut self) {
        if !self.is_inside {
            // SAFETY: By the invariant.
            unsafe { self.lock.raw.give_back(self.slot) };
        }
    }
}

/// Access to the data of a [`TaskLock`]. lockdep ties it to its task, so it is not `Send`.
///
/// # Invariants
///
/// `slot` is inside.
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct TaskGuard<'s, 'l, T, A: Withdraws = Tree> {
    slot: &'s mut TaskSlot<'l, T, A>,
    _task: NotThreadSafe,
}

impl<T, A: Withdraws> Deref for TaskGuard<'_, '_, T, A> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: By the invariant no other guard exists, and no predicate runs.
        unsafe { &*self.slot.lock.data.get() }
    }
}

impl<T, A: Withdraws> DerefMut for TaskGuard<'_, '_, T, A> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: By the invariant no other guard exists, and no predicate runs.
        unsafe { &mut *self.slot.lock.data.get() }
    }
}

impl<T, A: Withdraws> Drop for TaskGuard<'_, '_, T, A> {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { self.slot.lock.raw.release(self.slot.slot) };
        self.slot.is_inside = false;
    }
}
