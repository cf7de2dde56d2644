// SPDX-License-Identifier: GPL-2.0

//! The machine that the public locks run on.

use super::algorithms::machine::{Hardware, Platform};
use super::sys::{self, Arena, Observer};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use core::{convert::Infallible, hint};

/// One seat's way to wait: it spins, and never gives up.
///
/// It is kept beside the seat, so that an entry has nothing to set up.
pub(super) struct Spinning {
    pub(super) observer: &'static Observer,
    home_cpu: u32,
    /// Only the user of the seat touches it.
    has_waited: AtomicBool,
}

impl Hardware<Spinning> {
    /// `home_cpu` is where a remote fence goes.
    pub(super) fn spinning(observer: &'static Observer, home_cpu: u32) -> Self {
        Self(Spinning {
            observer,
            home_cpu,
            has_waited: AtomicBool::new(false),
        })
    }

    /// Runs an entry section that may wait, in sight of lockdep and the tracepoints.
    #[inline(always)]
    pub(super) fn enter(&self, entry: impl FnOnce(&Self) -> Result<(), Infallible>) {
        self.0.observer.acquire(false);
        let Ok(()) = entry(self);
        if self.0.has_waited.load(Relaxed) {
            self.0.has_waited.store(false, Relaxed);
            self.0.observer.contention_end(Ok(()));
        }
    }

    /// Runs an exit section, in sight of lockdep.
    #[inline(always)]
    pub(super) fn leave(&self, exit: impl FnOnce(&Self)) {
        self.0.observer.release();
        exit(self);
    }
}

impl Platform for Spinning {
    type Memory = Arena;
    type Abort = Infallible;

    #[inline(always)]
    fn relax(&self) -> Result<(), Infallible> {
        if !self.has_waited.load(Relaxed) {
            self.has_waited.store(true, Relaxed);
            self.observer.contention_begin(true);
        }
        hint::spin_loop();
        Ok(())
    }

    fn interrupt(&self, _home: usize) {
        sys::interrupt(self.home_cpu);
    }
}
