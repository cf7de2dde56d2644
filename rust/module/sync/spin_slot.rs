// SPDX-License-Identifier: GPL-2.0

//! One CPU's part of a spinning lock, in per-CPU memory: C's `struct __finelock_spin`.
//!
//! An algorithm excludes processes, and a CPU is one process. So a second entry from the same CPU,
//! by recursion or from an interrupt, has to be turned away before it reaches the algorithm. The
//! word `inside` does that: it is `OUTSIDE` only while this CPU neither holds nor awaits the lock.

use super::algorithms::fast_path::{
    FastPath, CLOSED, FENCED, INSIDE, NO_FAST_PATH, OPEN, OUTSIDE, WAITING,
};
use super::algorithms::locks::per_cpu::PerCpu;
use super::algorithms::machine::{remote::OFFLINE, Hardware};
use super::spinning::Spinning;
use super::sys::{Arena, Attempt, LockError, LockdepMap};
use core::mem::offset_of;
use core::sync::atomic::{AtomicBool, AtomicU16, Ordering::*};
use kernel::prelude::*;

#[repr(C)]
pub(crate) struct SpinSlot {
    /// A lock over a set of CPUs uses no more than the core.
    lock: PerCpu<Arena>,
    /// One more than the CPU that holds it as a visitor, or zero.
    visitor: AtomicU16,
    claiming: AtomicBool,
}

// `finelock_internal.h` asserts the same. A change needs a new number in `__finelock_layout_4`.
static_assert!(offset_of!(SpinSlot, lock.core.fast_path.inside) == 0);
static_assert!(offset_of!(SpinSlot, lock.core.fast_path.state) == 4);
static_assert!(size_of::<SpinSlot>() == 52);
static_assert!(OPEN == 0 && CLOSED == 1 && FENCED == 2 && NO_FAST_PATH == 3);
static_assert!(OUTSIDE == 0 && INSIDE == 0x101 && OFFLINE == 1);

/// Being cold, it keeps the refusal off the straight path.
#[cold]
fn reentry() -> LockError {
    LockError::Reentry
}

impl SpinSlot {
    /// A free slot, with its fast path in `state`.
    pub(crate) const fn with_state(state: u32) -> Self {
        Self {
            lock: PerCpu::with_state(state),
            visitor: AtomicU16::new(0),
            claiming: AtomicBool::new(false),
        }
    }

    #[inline(always)]
    pub(crate) fn fast_path(&self) -> &FastPath<Arena> {
        self.lock.core.fast_path()
    }

    /// A machine for this slot alone. It is never built where nothing waits.
    #[inline(always)]
    fn machine(&self) -> Hardware<Spinning> {
        Hardware::spinning(core::ptr::from_ref(self).cast(), None)
    }

    /// Whether this slot's CPU holds the lock, or is taking or leaving it.
    pub(crate) fn is_held_at_home(&self) -> bool {
        // Pairs with the release in `FastPath::clear_inside`, for whoever is about to free the slot.
        self.fast_path().inside.word().load(Acquire) != OUTSIDE
    }

    /// Changes `inside` from `OUTSIDE` to `to`, in one step as an interrupt on this CPU sees it.
    ///
    /// C looks and then stores. Safe Rust in an interrupt between the two could enter, and keep its
    /// guard for ever.
    #[cfg(CONFIG_X86_64)]
    #[inline(always)]
    fn claim(&self, to: u32) -> Result<(), LockError> {
        let found: u32;
        // SAFETY: The word is valid, and only this CPU writes it. So this needs no `lock` prefix,
        // and is a load and a store to any other CPU.
        unsafe {
            core::arch::asm!("cmpxchg dword ptr [{}], {:e}", in(reg) self.fast_path().inside.word(),
                in(reg) to, inout("eax") OUTSIDE => found, options(nostack))
        };
        (found == OUTSIDE).then_some(()).ok_or_else(reentry)
    }

    /// `claim(INSIDE)` for the fast path, where a `cmpxchg` would add half to the cost of the lock.
    #[cfg(CONFIG_X86_64)]
    #[inline(always)]
    fn claim_inside(&self) -> Result<(), LockError> {
        use super::algorithms::fast_path::CLAIM_STEP;
        let inside = self.fast_path().inside.word();
        // SAFETY: As in `claim`.
        unsafe {
            core::arch::asm!("sub dword ptr [{}], {}", "jnc {}", in(reg) inside, const CLAIM_STEP,
                label {
                    // An interrupt leaves the word as it found it, since it is refused too.
                    inside.store(inside.load(Relaxed).wrapping_add(CLAIM_STEP), Relaxed);
                    return Err(reentry());
                },
                options(nostack))
        };
        Ok(())
    }

    #[cfg(not(CONFIG_X86_64))]
    #[inline(always)]
    fn claim_inside(&self) -> Result<(), LockError> {
        self.claim(INSIDE)
    }

    /// As on x86-64. Interrupts nest, so a flag makes the two steps one.
    #[cfg(not(CONFIG_X86_64))]
    #[inline(always)]
    fn claim(&self, to: u32) -> Result<(), LockError> {
        use core::sync::atomic::compiler_fence;
        if self.claiming.load(Relaxed) {
            return Err(reentry());
        }
        self.claiming.store(true, Relaxed);
        // Both fences pair with themselves, in an interrupt on this CPU.
        compiler_fence(SeqCst);
        let inside = self.fast_path().inside.word();
        let is_free = inside.load(Relaxed) == OUTSIDE;
        if is_free {
            inside.store(to, Relaxed);
        }
        compiler_fence(SeqCst);
        self.claiming.store(false, Relaxed);
        is_free.then_some(()).ok_or_else(reentry)
    }

    /// Enters by a fast path that is in the state `open`, or else by `slow_path`.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to this slot's CPU.
    #[inline(always)]
    pub(crate) unsafe fn enter(
        &self,
        open: u32,
        map: &LockdepMap,
        attempt: Attempt,
        slow_path: impl FnOnce() -> Result<(), LockError>,
    ) -> Result<(), LockError> {
        let (fast_path, m) = (self.fast_path(), &self.machine());
        if open != NO_FAST_PATH && attempt.is_try && !fast_path.is(m, open) {
            self.claim(WAITING)?;
            return map.around(attempt, slow_path);
        }
        self.claim_inside()?;
        map.around(
            attempt,
            #[inline(always)]
            || match open != NO_FAST_PATH && fast_path.is_open(m, open) {
                true => Ok(()),
                false => slow_path(),
            },
        )
    }

    /// # Safety
    ///
    /// The caller must have entered as this slot's CPU.
    #[inline(always)]
    pub(crate) unsafe fn leave_at_home(&self) {
        self.fast_path().leave(&self.machine());
    }
}

#[cfg(not(CONFIG_PREEMPT_RT))]
mod as_per_cpu_lock {
    use super::super::spinning::{answer, Polling};
    use super::*;
    use kernel::cpu::CpuId;

    fn number_of(visitor: CpuId) -> u16 {
        const { assert!(kernel::bindings::NR_CPUS <= u16::MAX as u32) };
        visitor.as_u32() as u16 + 1
    }

    /// What `rt_slot.rs` has too.
    impl SpinSlot {
        pub(crate) const NEEDS_REMOTE_FENCE: bool = true;

        pub(crate) const fn free() -> Self {
            Self::with_state(OPEN)
        }

        pub(crate) fn init(&mut self) {}

        /// # Safety
        ///
        /// The caller must be pinned to this slot's CPU.
        #[inline(always)]
        pub(crate) unsafe fn enter_at_home(
            &self,
            map: &LockdepMap,
            attempt: Attempt,
        ) -> Result<(), LockError> {
            // SAFETY: By the caller's promise, and `enter` claims the slot first.
            unsafe { self.enter(OPEN, map, attempt, || self.enter_slowly(attempt.is_try)) }
        }

        /// The home's slow path.
        ///
        /// # Safety
        ///
        /// The caller must be pinned to this slot's CPU, and have found `inside` free.
        #[cold]
        #[inline(never)]
        pub(crate) unsafe fn enter_slowly(&self, is_try: bool) -> Result<(), LockError> {
            let (core, m) = (&self.lock.core, &self.machine());
            self.fast_path().set_waiting(m);
            answer();
            if !is_try {
                let Ok(()) = m.trace(|| core.home_try_enter(m), || core.home_enter(m));
            } else if !core.home_try_enter(m) {
                self.fast_path().leave(m);
                return Err(LockError::Busy);
            }
            Ok(())
        }

        pub(crate) fn close(&self) {
            self.lock.close(&self.machine());
        }

        /// # Safety
        ///
        /// It must undo a `close`, and the caller must not hold the lock as a visitor.
        pub(crate) unsafe fn reopen(&self) {
            self.lock.reopen(&self.machine());
        }

        /// Enters the lock of `home` as a visitor, and gives up when `clock` does, if there is one.
        ///
        /// On its own CPU a visitor enters as the home. So an interrupt there is refused, and does
        /// not wait for the task that it interrupted.
        ///
        /// # Safety
        ///
        /// The caller must be pinned to `here`, and have closed the fast path and fenced `home`.
        pub(crate) unsafe fn visit(
            &self,
            home: CpuId,
            here: CpuId,
            clock: Option<&Hardware<Polling>>,
        ) -> Result<(), LockError> {
            if home == here {
                self.claim(WAITING)?;
                // SAFETY: The caller is pinned to this slot's CPU, and has claimed it.
                let enter = |is_try| unsafe { self.enter_slowly(is_try) };
                return match clock {
                    None => enter(false),
                    Some(clock) => (clock.keep_trying(|| self.lock.core.home_try_enter(clock)))
                        .inspect_err(|_| self.fast_path().leave(clock)),
                };
            }
            if self.is_held_by(home, here) {
                return Err(LockError::Reentry);
            }
            match clock {
                Some(clock) => self.lock.visitor_enter_or_abort(clock)?,
                None => {
                    let (m, at_once) = (&self.machine(), &Hardware::polling(Some(0)));
                    let Ok(()) = m.trace(
                        || self.lock.visitor_enter_or_abort(at_once).is_ok(),
                        || self.lock.visitor_enter(m),
                    );
                }
            }
            self.visitor.store(number_of(here), Relaxed);
            Ok(())
        }

        /// # Safety
        ///
        /// The caller must hold the lock, by `visit` with the same arguments.
        pub(crate) unsafe fn end_visit(&self, home: CpuId, here: CpuId) {
            if home == here {
                // SAFETY: It entered as the home.
                return unsafe { self.leave_at_home() };
            }
            self.visitor.store(0, Relaxed);
            self.lock.visitor_leave(&self.machine());
        }

        /// Whether the caller, who is pinned to `here`, holds this lock of `home`.
        pub(crate) fn is_held_by(&self, home: CpuId, here: CpuId) -> bool {
            match home == here {
                true => self.is_held_at_home(),
                false => self.visitor.load(Relaxed) == number_of(here),
            }
        }

        /// Whether every unlock has made its last access.
        pub(crate) fn is_unused(&self) -> bool {
            self.lock.is_unused(&self.machine())
        }
    }
}
