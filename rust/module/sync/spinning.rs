// SPDX-License-Identifier: GPL-2.0

//! The machines that the public locks run on: one waits for ever, the other by the clock.

use super::algorithms::machine::remote::fence_unless_online;
use super::algorithms::machine::{Hardware, Machine, Platform};
use super::sys::{self, Arena, LockError, LockKind, Pinning, Preempt};
use core::{cell::Cell, convert::Infallible, hint, ptr};
use kernel::{cpu::CpuId, prelude::*};

/// A waiter answers visitors once in so many looks, since it may have interrupts off.
const SPINS_PER_ANSWER: u32 = 64;

/// How long an isolated CPU is given before it is interrupted, and any CPU before it is again.
const PATIENCE_US: u64 = 50;

/// How long a visit that does not sleep waits for its fences, and then again for its locks.
const NOWAIT_US: u64 = 200;

/// Fences, if a visitor has asked this CPU to, and says so.
#[cold]
#[inline(never)]
pub(crate) fn answer() {
    let (_pinned, cpu) = Preempt::pin();
    sys::remote(cpu).answer(&Hardware::spinning(ptr::null(), None));
}

/// One CPU's way to wait: it spins, and never gives up.
pub(crate) struct Spinning {
    /// The address by which the tracepoints know the lock.
    lock: *const c_void,
    home: Option<CpuId>,
    spins: Cell<u32>,
}

impl Hardware<Spinning> {
    /// `home` is where a remote fence goes.
    #[inline(always)]
    pub(crate) fn spinning(lock: *const c_void, home: Option<CpuId>) -> Self {
        Self(Spinning {
            lock,
            home,
            spins: Cell::new(0),
        })
    }

    /// Runs an `entry` that may wait, in sight of the tracepoints.
    ///
    /// An algorithm finds that it must wait too deep in the stack to fire them there. So while
    /// somebody listens, `try_entry` goes first, and the wait is all of the entry that follows.
    #[inline(always)]
    pub(crate) fn trace<E: Copy + Into<Error>>(
        &self,
        try_entry: impl FnOnce() -> bool,
        entry: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        if !sys::is_contention_traced() {
            return entry();
        }
        if try_entry() {
            return Ok(());
        }
        sys::contention_begin(self.0.lock, LockKind::RawSpinlock, true);
        let entered = entry();
        sys::contention_end(self.0.lock, entered.map_err(Into::into));
        entered
    }

    /// The same machine, but a remote fence gives up when `clock` does.
    pub(crate) fn bounded(&self, clock: Hardware<Polling>) -> Hardware<Bounded<'_>> {
        Hardware(Bounded(&self.0, clock))
    }
}

impl Spinning {
    fn fence_home(&self, clock: &Hardware<Polling>) -> Result<(), LockError> {
        self.home.map_or(Ok(()), |home| {
            clock.ask(home);
            clock.await_answer(home)
        })
    }
}

impl Platform for Spinning {
    type Memory = Arena;
    type Abort = Infallible;

    #[inline(always)]
    fn relax(&self) -> Result<(), Infallible> {
        self.spins.set(self.spins.get().wrapping_add(1));
        if self.spins.get() % SPINS_PER_ANSWER == 0 {
            answer();
        }
        hint::spin_loop();
        Ok(())
    }

    fn interrupt(&self, _home: usize) -> Result<(), Infallible> {
        // It has no limit to reach.
        let _ = self.fence_home(&Hardware::polling(None));
        Ok(())
    }

    #[inline(always)]
    fn fence_unless_interruptible(&self) {
        fence_unless_online(&Hardware::spinning(ptr::null(), None), sys::hotplug());
    }
}

/// [`Spinning`], for a visitor to a biased lock that cannot wait for ever for its remote fence.
pub(crate) struct Bounded<'s>(&'s Spinning, Hardware<Polling>);

impl Platform for Bounded<'_> {
    type Memory = Arena;
    type Abort = LockError;

    fn relax(&self) -> Result<(), LockError> {
        let Ok(()) = self.0.relax();
        Ok(())
    }

    fn interrupt(&self, _home: usize) -> Result<(), LockError> {
        self.0.fence_home(&self.1)
    }

    fn fence_unless_interruptible(&self) {
        self.0.fence_unless_interruptible();
    }
}

/// Looks once a microsecond. All its waits share one limit, and it needs no pin.
pub(crate) struct Polling {
    limit_us: Option<u64>,
    /// The delays so far. They count where the clock stands still, as with interrupts off it may.
    waited_us: Cell<u64>,
    /// The clock after the first delay, and after the last.
    span_ns: Cell<Option<(u64, u64)>>,
    /// The CPU whose answer is awaited, and when to interrupt it next.
    awaited: Cell<Option<(CpuId, u64)>>,
}

impl Hardware<Polling> {
    pub(crate) fn polling(limit_us: Option<u64>) -> Self {
        Self(Polling {
            limit_us,
            waited_us: Cell::new(0),
            span_ns: Cell::new(None),
            awaited: Cell::new(None),
        })
    }

    /// With the limit of a visit that does not sleep if `is_try`, and else with none.
    pub(crate) fn for_visit(is_try: bool) -> Self {
        Self::polling(is_try.then_some(NOWAIT_US))
    }

    /// Starts a remote fence, between the fences of `fence_remotely`. The CPU that the caller runs
    /// on needs none, as the scheduler orders what it runs.
    pub(crate) fn ask(&self, cpu: CpuId) {
        if cpu != sys::this_cpu() && sys::remote(cpu).ask(self, sys::is_isolated(cpu)) {
            sys::kick(cpu);
        }
    }

    /// Finishes it.
    pub(crate) fn await_answer(&self, cpu: CpuId) -> Result<(), LockError> {
        if cpu == sys::this_cpu() {
            return Ok(());
        }
        self.0.awaited.set(Some((cpu, PATIENCE_US)));
        let answered = sys::remote(cpu).await_answer(self);
        self.0.awaited.set(None);
        answered
    }

    /// Repeats `attempt` until it succeeds, or time is up.
    pub(crate) fn keep_trying(&self, attempt: impl Fn() -> bool) -> Result<(), LockError> {
        self.retry(|| Ok(attempt()))
    }
}

impl Platform for Polling {
    type Memory = Arena;
    type Abort = LockError;

    fn relax(&self) -> Result<(), LockError> {
        answer();
        let now = self.waited_us.get();
        let span = self.span_ns.get();
        let passed_us = span.map_or(0, |(first, last)| last.saturating_sub(first) / 1000);
        if (self.limit_us).is_some_and(|limit| now.max(passed_us) >= limit) {
            return Err(LockError::Busy);
        }
        if let Some((cpu, _)) = self.awaited.get().filter(|&(_, due)| now >= due) {
            sys::kick(cpu);
            self.awaited.set(Some((cpu, now + PATIENCE_US)));
        }
        let last = sys::wait_a_microsecond();
        (self.span_ns).set(Some((span.map_or(last, |(first, _)| first), last)));
        self.waited_us.set(now + 1);
        Ok(())
    }

    /// It has no home: its users name the CPU to `ask`.
    fn interrupt(&self, _: usize) -> Result<(), LockError> {
        Err(LockError::NoSuchCpu)
    }

    fn fence_unless_interruptible(&self) {
        fence_unless_online(&Hardware::spinning(ptr::null(), None), sys::hotplug());
    }
}
