// SPDX-License-Identifier: GPL-2.0

//! What a run needs from the system beneath it.

use super::Violation;
use crate::algorithms::machine::Memory;
use crate::lab::request::{Context, Location, Refusal};
use core::{ops::ControlFlow, sync::atomic::AtomicU32};

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Every thread came to its end.
    Finished,
    /// So they did, but one's last wait lasted until the others stopped. It was too short to judge.
    Outwaited,
    /// One could not enter for as long as the others kept asking.
    Starved,
    /// All threads waited, and none entered.
    Stalled,
    /// The user stopped it.
    Stopped,
    /// A CPU went offline under its thread.
    CpuLost,
    /// A thread was moved off a CPU that is still online.
    CpusetChanged,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// The time since its threads were started.
    pub elapsed_ms: u64,
    /// The entries of all threads so far.
    pub entries: u64,
    /// Those that met another owner.
    pub violations: u64,
    /// The first of those.
    pub first_violation: Option<Violation>,
}

/// Where one thread sleeps. It is never dropped.
pub trait Parker: Default + Sync {
    /// Sleeps, unless there has been a `wake` since the last sleep. It may return for no reason.
    fn sleep(&self);

    /// Ends the present or next sleep, after which the sleeper sees what the caller has written.
    fn wake(&self);
}

/// Threads, clocks and memory: the kernel's, or a process's.
pub trait System: Sync {
    /// Where the lock and the records live.
    type Memory: Memory<Word = AtomicU32>;

    /// Keeps its thread from being preempted until it is dropped.
    type Pinned;

    /// Keeps bottom halves or interrupts off until it is dropped.
    type Masked;

    /// Where a thread sleeps.
    type Parker: Parker;

    /// Runs `thread(i)` bound to each `cpus[i]`, and `meanwhile` here. Returns when all have.
    ///
    /// If a thread cannot be made, nothing runs. Those that outlast `meanwhile` are moved to the
    /// caller's CPU, as they could wait for their own for ever.
    fn with_threads(
        &self,
        cpus: &[u32],
        thread: &(dyn Fn(usize) + Sync),
        meanwhile: &mut dyn FnMut(),
    ) -> Result<(), Refusal<'static>>;

    /// Shows `progress` and sleeps for about `ms`. Breaks if the user wants the run to stop.
    fn nap(&self, ms: u32, progress: Progress) -> ControlFlow<()>;

    /// The time since the request came, by a steady clock that reads the same on every CPU.
    fn wall_clock_ns(&self) -> u64;

    /// A fast clock, steady on one CPU. Reading it must not act as a fence.
    fn cpu_clock_ns(&self) -> u64;

    /// The CPU time that this thread has used. It may be slow, and lag while the thread is pinned.
    fn thread_cpu_ns(&self) -> u64;

    /// The time that this thread has been ready to run but kept off a CPU, if that is known.
    fn thread_delay_ns(&self) -> Option<u64>;

    /// Turns preemption off, as far as the system can.
    fn pin(&self) -> Self::Pinned;

    /// Turns off what `context` asks for, likewise.
    fn mask(&self, context: Context) -> Self::Masked;

    /// Runs `body`, and meanwhile `handler` in an interrupt of this CPU, `pause_ns` after its last.
    /// A system without interrupts runs only `body`.
    ///
    /// # Safety
    ///
    /// What the two share must be `Sync`, and `handler` must not sleep.
    unsafe fn with_timer(&self, _pause_ns: u64, _handler: &dyn Fn(), body: &mut dyn FnMut()) {
        body();
    }

    /// Whether this thread is on `cpu`. A bound thread is moved when its CPU goes offline.
    fn is_on(&self, cpu: u32) -> bool;

    /// Where `cpu` lies.
    fn locate(cpu: u32) -> Location;

    /// Why a thread was moved off `cpu`.
    fn why_moved(&self, _cpu: u32) -> Ending {
        Ending::CpuLost
    }

    /// Lets another task have this CPU, if one is due.
    fn reschedule(&self);

    /// Returns once `cpu` has executed a full fence.
    fn interrupt(&self, cpu: u32);
}
