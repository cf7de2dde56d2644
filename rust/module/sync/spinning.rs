// SPDX-License-Identifier: GPL-2.0

//! The machine that the public locks run on.

use super::algorithms::machine::{Hardware, Platform};
use super::sys::{self, Arena, Observer};
use core::{cell::Cell, convert::Infallible, hint};

/// One caller's entry to, or exit from, one lock. It spins, and never gives up.
pub(super) struct Spinning<'l> {
    observer: &'l Observer,
    home_cpu: u32,
    has_waited: Cell<bool>,
}

impl<'l> Spinning<'l> {
    /// `home_cpu` is where a remote fence goes.
    #[inline(always)]
    pub(super) fn machine(observer: &'l Observer, home_cpu: u32) -> Hardware<Self> {
        Hardware(Self {
            observer,
            home_cpu,
            has_waited: Cell::new(false),
        })
    }

    /// Runs an entry section that may wait, in sight of lockdep and the tracepoints.
    #[inline(always)]
    pub(super) fn enter(
        observer: &'l Observer,
        home_cpu: u32,
        entry: impl FnOnce(&Hardware<Self>) -> Result<(), Infallible>,
    ) {
        observer.acquire(false);
        let machine = Self::machine(observer, home_cpu);
        let Ok(()) = entry(&machine);
        if machine.0.has_waited.get() {
            observer.contention_end();
        }
    }
}

impl Platform for Spinning<'_> {
    type Memory = Arena;
    type Abort = Infallible;

    #[inline(always)]
    fn relax(&self) -> Result<(), Infallible> {
        if !self.has_waited.replace(true) {
            self.observer.contention_begin();
        }
        hint::spin_loop();
        Ok(())
    }

    fn interrupt(&self, _home: usize) {
        sys::interrupt(self.home_cpu);
    }
}
