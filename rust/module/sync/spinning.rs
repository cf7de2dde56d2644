// SPDX-License-Identifier: GPL-2.0

//! The machine that the public locks run on.

use super::algorithms::machine::{Hardware, Platform};
use super::sys::{self, Arena, LockError, LockKind, LockdepMap};
use core::{cell::Cell, convert::Infallible, hint};
use kernel::prelude::*;

/// One CPU's way to wait: it spins, and never gives up.
pub(crate) struct Spinning {
    /// The address by which the tracepoints know the lock.
    lock: *const c_void,
    home_cpu: Option<u32>,
    has_waited: Cell<bool>,
}

impl Hardware<Spinning> {
    /// `home_cpu` is where a remote fence goes.
    #[inline(always)]
    pub(crate) fn spinning(lock: *const c_void, home_cpu: Option<u32>) -> Self {
        Self(Spinning {
            lock,
            home_cpu,
            has_waited: Cell::new(false),
        })
    }

    /// Runs an entry section that may wait, in sight of the tracepoints.
    #[inline(always)]
    pub(crate) fn trace(&self, entry: impl FnOnce(&Self) -> Result<(), Infallible>) {
        let Ok(()) = entry(self);
        if self.0.has_waited.get() {
            self.end_contention();
        }
    }

    /// As `trace`, and in sight of lockdep too.
    #[inline(always)]
    pub(crate) fn enter(
        &self,
        map: &LockdepMap,
        entry: impl FnOnce(&Self) -> Result<(), Infallible>,
    ) {
        map.acquire(false);
        self.trace(entry);
    }

    /// Runs an entry section that does not wait, in sight of lockdep.
    #[inline(always)]
    pub(crate) fn try_enter(
        &self,
        map: &LockdepMap,
        entry: impl FnOnce(&Self) -> bool,
    ) -> Result<(), LockError> {
        if !entry(self) {
            return Err(LockError::Rival);
        }
        map.acquire(true);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn end_contention(&self) {
        self.0.has_waited.set(false);
        sys::contention_end(self.0.lock, Ok(()));
    }
}

impl Platform for Spinning {
    type Memory = Arena;
    type Abort = Infallible;

    #[inline(always)]
    fn relax(&self) -> Result<(), Infallible> {
        if !self.has_waited.get() {
            self.has_waited.set(true);
            sys::contention_begin(self.lock, LockKind::RawSpinlock, true);
        }
        hint::spin_loop();
        Ok(())
    }

    fn interrupt(&self, _home: usize) {
        if let Some(cpu) = self.home_cpu {
            sys::fence_quietly(cpu);
        }
    }
}
