// SPDX-License-Identifier: GPL-2.0

//! A counting semaphore and a termination detector, each a [`TaskLock`] around one number.

use super::algorithms::waiting::{semaphore, termination, Counter};
use super::sys::{LockClass, Signals};
use super::{TaskLock, TaskSlot, Wait};
use core::ops::RangeInclusive;
use kernel::sync::{new_mutex, Mutex};
use kernel::{prelude::*, time::Delta};

/// A counting semaphore for tasks. A waiter can be passed over while others take each free permit.
pub struct Semaphore(Count);

/// One task's way to wait for a [`Semaphore`]. Permits belong to no slot.
pub struct SemaphoreSlot<'s>(TaskSlot<'s, u32>);

impl Semaphore {
    /// A semaphore with `permits`. The rest is as for [`TaskLock::new`].
    pub fn new(permits: u32, slots: usize, wait: Wait, class: LockClass) -> Result<Self> {
        Count::new(permits, slots, wait, class).map(Self)
    }

    /// As [`TaskLock::claim`]. Only a task that waits needs a slot.
    pub fn claim(&self) -> Result<SemaphoreSlot<'_>> {
        self.0.lock.claim().map(SemaphoreSlot)
    }

    /// Adds a permit. It may sleep.
    pub fn up(&self) {
        self.0.change(|free| semaphore::up(free));
    }
}

impl SemaphoreSlot<'_> {
    /// As [`TaskSlot::set_signals`].
    pub fn set_signals(&mut self, signals: Signals) -> Signals {
        self.0.set_signals(signals)
    }

    /// Waits for a permit, and takes it.
    pub fn down(&mut self) -> Result {
        semaphore::down(&mut Within(&mut self.0, None))
    }

    /// As [`down`](Self::down), within `timeout`.
    pub fn down_timeout(&mut self, timeout: Delta) -> Result {
        semaphore::down(&mut Within(&mut self.0, Some(timeout)))
    }
}

/// Tells when any number of workers are all idle at once. Only a busy one may make another busy.
pub struct Termination(Count);

/// One observer's way to a [`Termination`].
pub struct TerminationSlot<'t>(TaskSlot<'t, u32>);

impl Termination {
    /// A detector with `busy` workers at first. The rest is as for [`TaskLock::new`].
    pub fn new(busy: u32, slots: usize, wait: Wait, class: LockClass) -> Result<Self> {
        Count::new(busy, slots, wait, class).map(Self)
    }

    /// As [`TaskLock::claim`]. Only an observer needs a slot.
    pub fn claim(&self) -> Result<TerminationSlot<'_>> {
        self.0.lock.claim().map(TerminationSlot)
    }

    /// Counts one more worker as busy. Call it before that worker is given its work.
    pub fn stir(&self) {
        self.0.change(|busy| termination::stir(busy, 1));
    }

    /// Counts a worker as idle.
    pub fn settle(&self) {
        self.0.change(|busy| termination::settle(busy));
    }
}

impl TerminationSlot<'_> {
    /// As [`TaskSlot::set_signals`].
    pub fn set_signals(&mut self, signals: Signals) -> Signals {
        self.0.set_signals(signals)
    }

    /// Waits until all are idle.
    pub fn observe(&mut self) -> Result {
        termination::observe(&mut Within(&mut self.0, None))
    }

    /// As [`observe`](Self::observe), within `timeout`.
    pub fn observe_timeout(&mut self, timeout: Delta) -> Result {
        termination::observe(&mut Within(&mut self.0, Some(timeout)))
    }
}

/// A number that can be changed though waiters have every slot.
struct Count {
    lock: TaskLock<u32>,
    /// Held by the user of the lock's one spare slot.
    spare: Pin<KBox<Mutex<()>>>,
}

impl Count {
    fn new(count: u32, slots: usize, wait: Wait, class: LockClass) -> Result<Self> {
        Ok(Self {
            lock: TaskLock::with_spares(count, slots, 1, wait, class)?,
            spare: KBox::pin_init(new_mutex!((), "finelock spare slot"), GFP_KERNEL)?,
        })
    }

    /// Runs `step`, which must wait for no condition, in the spare slot.
    fn change(&self, step: impl FnOnce(&mut Within<'_, '_>) -> Result) {
        let _guard = self.spare.lock();
        // It cannot fail: the last user dropped the slot before the mutex, and nothing ends the wait.
        let _ = self.lock.claim_spare().and_then(|mut slot| {
            // A task that is being killed must still give back its permit, or others wait for ever.
            slot.set_signals(Signals::Ignored);
            step(&mut Within(&mut slot, None))
        });
    }
}

/// A slot as a [`Counter`], with a timeout.
struct Within<'s, 'l>(&'s mut TaskSlot<'l, u32>, Option<Delta>);

impl Counter for Within<'_, '_> {
    type Error = Error;

    fn when(&mut self, wanted: RangeInclusive<u32>, step: &mut dyn FnMut(u32) -> u32) -> Result {
        let mut count = self.0.enter(&|count| wanted.contains(count), self.1)?;
        *count = step(*count);
        Ok(())
    }
}
