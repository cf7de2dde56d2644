// SPDX-License-Identifier: GPL-2.0

//! A counting semaphore and a termination detector, each a [`TaskLock`] around one number.

use super::algorithms::waiting::{semaphore, termination, Counter, ALWAYS};
use super::algorithms::Tree;
use super::sys::{LockClass, Signals};
use super::{TaskLock, TaskSlot, Wait};
use core::ops::RangeInclusive;
use kernel::{prelude::*, time::Delta};

/// A counting semaphore for tasks. A waiter can be passed over while others take each free permit.
pub struct Semaphore(TaskLock<u32, Tree>);

/// One task's way to a [`Semaphore`]. Permits belong to no slot.
pub struct SemaphoreSlot<'s>(TaskSlot<'s, u32, Tree>);

impl Semaphore {
    /// A semaphore with `permits`. The rest is as for [`TaskLock::new`].
    pub fn new(permits: u32, slots: usize, wait: Wait, class: LockClass) -> Result<Self> {
        TaskLock::new(permits, slots, wait, class).map(Self)
    }

    /// As [`TaskLock::claim`].
    pub fn claim(&self) -> Result<SemaphoreSlot<'_>> {
        self.0.claim().map(SemaphoreSlot)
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

    /// Adds a permit.
    pub fn up(&mut self) {
        // A step with no condition cannot fail.
        let _ = semaphore::up(&mut Within(&mut self.0, None));
    }
}

/// Tells when any number of workers are all idle at once. Only a busy one may make another busy.
pub struct Termination(TaskLock<u32, Tree>);

/// One worker's or observer's way to a [`Termination`].
pub struct TerminationSlot<'t>(TaskSlot<'t, u32, Tree>);

impl Termination {
    /// A detector with `busy` workers at first. The rest is as for [`TaskLock::new`].
    pub fn new(busy: u32, slots: usize, wait: Wait, class: LockClass) -> Result<Self> {
        TaskLock::new(busy, slots, wait, class).map(Self)
    }

    /// As [`TaskLock::claim`].
    pub fn claim(&self) -> Result<TerminationSlot<'_>> {
        self.0.claim().map(TerminationSlot)
    }
}

impl TerminationSlot<'_> {
    /// As [`TaskSlot::set_signals`].
    pub fn set_signals(&mut self, signals: Signals) -> Signals {
        self.0.set_signals(signals)
    }

    /// Counts one more worker as busy. Call it before that worker is given its work.
    pub fn stir(&mut self) {
        // A step with no condition cannot fail.
        let _ = termination::stir(&mut Within(&mut self.0, None), 1);
    }

    /// Counts a worker as idle.
    pub fn settle(&mut self) {
        // A step with no condition cannot fail.
        let _ = termination::settle(&mut Within(&mut self.0, None));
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

/// A slot as a [`Counter`], with a timeout.
struct Within<'s, 'l>(&'s mut TaskSlot<'l, u32, Tree>, Option<Delta>);

impl Counter for Within<'_, '_> {
    type Error = Error;

    fn when(&mut self, wanted: RangeInclusive<u32>, step: &mut dyn FnMut(u32) -> u32) -> Result {
        let Self(slot, timeout) = self;
        // A task that is being killed must still give back its permit, or others wait for ever.
        let signals = slot.set_signals(Signals::Ignored);
        if wanted != ALWAYS {
            slot.set_signals(signals);
        }
        let entered = slot.enter(&|count| wanted.contains(count), *timeout);
        let result = entered.map(|mut count| *count = step(*count));
        slot.set_signals(signals);
        result
    }
}
