// SPDX-License-Identifier: GPL-2.0

//! One CPU's part of a spinning lock, in per-CPU memory: C's `struct finelock_slot`.
//!
//! An algorithm excludes processes, and a CPU is one process. So a second entry from the same CPU,
//! by recursion or from an interrupt, has to be turned away before it reaches the algorithm. The
//! door's `inside` does that: it is up for as long as the CPU holds the lock, door or no door.

use super::algorithms::biased::Core;
use super::algorithms::door::{Door, CLOSED, FENCED, NO_DOOR, OPEN};
use super::algorithms::machine::Hardware;
use super::spinning::Spinning;
use super::sys::{self, Arena, LockClass, LockError, LockKind, LockdepMap};
use core::mem::offset_of;
use core::sync::atomic::{compiler_fence, AtomicBool, Ordering::*};
use kernel::prelude::*;

/// A door, the turnstile behind it if the CPU is a home, and what lockdep knows.
#[repr(C)]
pub(crate) struct Slot {
    pub(crate) core: Core<Arena>,
    /// Up during those parts of an entry in which `inside` may be down.
    taking: AtomicBool,
    pub(crate) map: LockdepMap,
}

// `finelock_internal.h` asserts the same. A change needs a new number in `__finelock_layout_2`.
static_assert!(offset_of!(Slot, core.door.inside) == 0 && offset_of!(Slot, core.door.state) == 4);
static_assert!(offset_of!(Slot, taking) == 44);
static_assert!(size_of::<Slot>() == 48 + size_of::<LockdepMap>());
static_assert!(OPEN == 0 && CLOSED == 1 && FENCED == 2 && NO_DOOR == 3);

impl Slot {
    /// A free slot, with its door in `state`.
    pub(crate) const fn new(state: u32, map: LockdepMap) -> Self {
        Self {
            core: Core::with_door(state),
            taking: AtomicBool::new(false),
            map,
        }
    }

    /// Makes a free slot of `class` in place, with its door in `state`.
    ///
    /// # Safety
    ///
    /// `slot` must be valid for writing, and nothing else may refer to it.
    pub(crate) unsafe fn init(slot: *mut Self, state: u32, class: LockClass) {
        // SAFETY: By the caller's promise.
        unsafe {
            slot.write(Self::new(state, LockdepMap::unnamed()));
            (*slot).map.init(class, LockKind::RawSpinlock);
        }
    }

    #[inline(always)]
    pub(crate) fn door(&self) -> &Door<Arena> {
        &self.core.door
    }

    /// A machine for this slot alone. It is never built where nothing waits.
    #[inline(always)]
    pub(crate) fn machine(&self) -> Hardware<Spinning> {
        Hardware::spinning(core::ptr::from_ref(self).cast(), None)
    }

    /// Whether this slot's CPU, to which the caller is pinned, holds the lock or is taking it.
    pub(crate) fn is_held(&self) -> bool {
        self.taking.load(Relaxed) || self.door().is_occupied(&self.machine())
    }

    /// Runs `entry` on this slot's CPU, unless that holds the lock or is taking it.
    ///
    /// Interrupts nest, so plain accesses do. One that lands before `taking` is up has finished
    /// before this goes on, and has left the lock, or leaked its guard and left `inside` up.
    #[inline(always)]
    pub(crate) fn claim(
        &self,
        entry: impl FnOnce() -> Result<(), LockError>,
    ) -> Result<(), LockError> {
        if self.taking.load(Relaxed) {
            return Err(LockError::Reentry);
        }
        self.taking.store(true, Relaxed);
        // Pairs with the same fence in an interrupt on this CPU.
        compiler_fence(SeqCst);
        if self.door().is_occupied(&self.machine()) {
            self.taking.store(false, Relaxed);
            return Err(LockError::Reentry);
        }
        let entered = entry();
        // Pairs with an interrupt's load of `taking`, and keeps the raising of `inside` before it.
        compiler_fence(Release);
        self.taking.store(false, Relaxed);
        entered
    }

    /// Enters by the door, if it is in the state `open`.
    #[inline(always)]
    pub(crate) fn knock(&self, open: u32, is_try: bool) -> bool {
        let (door, m) = (self.door(), &self.machine());
        let entered = match open {
            _ if is_try && door.is_closed(m) => false,
            OPEN => door.knock(m),
            _ => door.knock_fenced(m),
        };
        if entered {
            self.map.acquire(is_try);
        }
        entered
    }

    /// Takes a per-CPU lock at home.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to this slot's CPU.
    #[inline(always)]
    pub(crate) unsafe fn enter_at_home(&self, is_try: bool) -> Result<(), LockError> {
        self.claim(
            #[inline(always)]
            || match self.knock(OPEN, is_try) {
                true => Ok(()),
                false => self.take_turn(is_try),
            },
        )
    }

    /// Goes on from a claim that met a closed door.
    #[cold]
    #[inline(never)]
    pub(crate) fn take_turn(&self, is_try: bool) -> Result<(), LockError> {
        sys::acknowledge();
        let m = self.machine();
        match is_try {
            true => m.try_enter(&self.map, |m| self.core.home_try_enter(m))?,
            false => m.enter(&self.map, |m| self.core.home_enter(m)),
        }
        Ok(())
    }

    /// Leaves by the door.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock, as this slot's CPU.
    #[inline(always)]
    pub(crate) unsafe fn leave(&self) {
        self.map.release();
        self.door().leave(&self.machine());
    }
}
