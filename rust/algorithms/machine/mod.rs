// SPDX-License-Identifier: GPL-2.0

//! The small machine that algorithms are written for.
//!
//! [`Memory`] holds a lock's shared variables, and a [`Machine`] is one process's way to reach
//! them. Real CPUs, the model checkers and the cost counter each provide the pair. So do the
//! laboratory's faults, which is why a production lock pays for none of them.

mod hardware;
mod memory;
pub mod remote;
mod variable;

pub use hardware::{full_fence, idle, Hardware, Platform};
pub use memory::{at, BuildError, Cell, Memory, Padded, Placement, Value, CACHE_LINE, NOBODY};
pub use variable::Variable;

/// How an access is ordered, with the meanings of [`core::sync::atomic::Ordering`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    /// Not at all.
    Relaxed,
    /// Before what follows it.
    Acquire,
    /// After what precedes it.
    Release,
    /// Both: for an [`Update`].
    AcqRel,
}

/// An atomic read-modify-write: for the baselines, sleepers, and the visitors of a per-CPU lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Update {
    /// Writes this value.
    Swap(u32),
    /// Adds this value, and wraps.
    Add(u32),
    /// Writes the second value if it finds the first. If not, it is a relaxed load.
    CompareSwap(u32, u32),
}

/// One process's access to shared memory.
///
/// An algorithm keeps no state but its cells, and repeats a step an unbounded number of times only
/// through [`wait_for`](Self::wait_for) and [`retry`](Self::retry). That lets a checker see its
/// states. `track_caller` lets a checker name each step by its line; inlined, it costs nothing.
pub trait Machine {
    /// Where the cells live.
    type Memory: Memory;

    /// Why a wait gave up. A production machine never does, and says `Infallible`.
    type Abort;

    /// Reads `cell`.
    #[track_caller]
    fn load<V: Value>(&self, cell: &Cell<Self::Memory, V>, order: Order) -> V;

    /// Writes `cell`.
    #[track_caller]
    fn store<V: Value>(&self, cell: &Cell<Self::Memory, V>, value: V, order: Order);

    /// Changes `cell` atomically, and returns what it held.
    #[track_caller]
    fn update(&self, cell: &Cell<Self::Memory, u32>, update: Update, order: Order) -> u32;

    /// Orders every earlier access before every later one, as `smp_mb()` does.
    #[track_caller]
    fn fence(&self);

    /// Costs nothing, and acts as a fence only towards a [`remote_fence`](Self::remote_fence).
    #[track_caller]
    fn light_fence(&self);

    /// Fences here, then makes `process` fence wherever it is, then fences here again.
    ///
    /// It may abort, since `process` may have its interrupts off.
    #[track_caller]
    fn remote_fence(&self, process: usize) -> Result<(), Self::Abort>;

    /// Waits out the time bound of a timed algorithm.
    #[track_caller]
    fn delay(&self);

    /// Does nothing, for a short and bounded time. To a checker it is no step at all.
    #[inline(always)]
    fn backoff(&self) {}

    /// Anderson's `await`: waits until `cell` holds a value that is `wanted`, and returns it.
    #[track_caller]
    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Self::Memory, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, Self::Abort>;

    /// Waits until `flag` is `up`, or `latch` shows that it has been: the writer changes that from
    /// `unset`, and then raises the flag.
    ///
    /// A writer that gives up and asks again can lower the flag before it is seen, time after
    /// time. Only a machine whose processes do that need look at the latch.
    #[track_caller]
    #[inline(always)]
    fn wait_for_latched(
        &self,
        flag: &Cell<Self::Memory, bool>,
        order: Order,
        up: bool,
        _latch: &Cell<Self::Memory, bool>,
        _unset: bool,
    ) -> Result<(), Self::Abort> {
        self.wait_for(flag, order, |found| found == up).map(drop)
    }

    /// A busy loop: repeats `attempt` until it returns `true`.
    ///
    /// Attempts carry nothing over but what they store in cells.
    #[track_caller]
    fn retry(&self, attempt: impl Fn() -> Result<bool, Self::Abort>) -> Result<(), Self::Abort>;
}
