// SPDX-License-Identifier: GPL-2.0

//! Where the threads of a run with `wait=sleep` sleep.
//!
//! The watcher nudges a sleeper to get a sign of life, or to stop it. A nudged thread goes back to
//! sleep without a look at the lock, so a nudge never makes up for a wake-up that was lost.

use super::{Parker, System};
use crate::algorithms::machine::{BuildError, Memory, Padded, Placement};
use crate::algorithms::waiting::WaitSlot;
use crate::lab::request::{Plan, Wait};
use core::sync::atomic::{AtomicBool, Ordering::*};

#[derive(Default)]
struct Sleeper<B> {
    parker: B,
    is_called: AtomicBool,
}

/// It is empty in a run that spins.
pub(super) struct Parkers<'m, S: System> {
    pub(super) wait_slots: &'m [WaitSlot<'m, S::Memory>],
    sleepers: &'m [Padded<Sleeper<S::Parker>>],
}

impl<'m, S: System> Parkers<'m, S> {
    pub(super) fn new(memory: &'m S::Memory, plan: &Plan<'_>) -> Result<Self, BuildError> {
        let threads = match plan.wait {
            Wait::Spin => 0,
            Wait::Sleep => plan.cpus.len(),
        };
        Ok(Self {
            wait_slots: WaitSlot::each(memory, threads)?,
            sleepers: memory.table(Placement::Anywhere, threads, |_| Ok(Padded::default()))?,
        })
    }

    /// Nudges the threads that are `chosen`.
    pub(super) fn nudge(&self, chosen: impl Fn(usize) -> bool) {
        for (thread, sleeper) in self.sleepers.iter().enumerate() {
            if chosen(thread) {
                sleeper.parker.wake();
            }
        }
    }

    /// Sleeps until `thread` is woken, and calls `at_each_nudge` meanwhile.
    pub(super) fn sleep<E>(
        &self,
        thread: usize,
        at_each_nudge: impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(me) = self.sleepers.get(thread) else {
            return at_each_nudge();
        };
        // Pairs with the release in `wake`.
        while !me.is_called.swap(false, Acquire) {
            at_each_nudge()?;
            me.parker.sleep();
        }
        Ok(())
    }

    pub(super) fn wake(&self, thread: usize) {
        if let Some(sleeper) = self.sleepers.get(thread) {
            // Pairs with the acquire in `sleep`. A swap passes on an earlier caller's release too.
            sleeper.is_called.swap(true, Release);
            sleeper.parker.wake();
        }
    }
}
