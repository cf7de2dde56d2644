// SPDX-License-Identifier: GPL-2.0

//! What every algorithm provides, and what it claims.

use super::fast_path::NO_FAST_PATH;
use super::machine::{BuildError, Machine, Memory};

/// A mutual exclusion algorithm.
///
/// A lock is nothing but its handles, one for each process. Each holds references to the shared
/// variables that its process touches, so an entry computes no address and checks no bound.
///
/// The caller lets one thread at a time use a handle, and alternates `lock` and `unlock` on it. No
/// data is guarded at this level, so a caller that does not gets a broken lock and nothing worse.
pub trait Algorithm: 'static {
    /// Its name and its claims.
    const ABOUT: About;

    /// One process's view of a lock that lives in the memory `M`.
    type Handle<'m, M: Memory>: Sync + 'm;

    /// Builds a free lock, and returns the handles of processes `0..processes`.
    fn handles<M: Memory>(
        memory: &M,
        processes: usize,
    ) -> Result<&[Self::Handle<'_, M>], BuildError>;

    /// The entry section.
    ///
    /// After an abort exclusion still holds, but the process may block the others for ever, as if
    /// it had died there. An algorithm that withdraws cleanly says so.
    fn lock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>) -> Result<(), M::Abort>;

    /// The exit section.
    fn unlock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>);
}

/// An algorithm that may guard real data.
///
/// # Safety
///
/// On a machine that honours its fences, no two handles may hold the lock at once, however their
/// processes are timed, and each exit must happen before the next entry. `FAST_PATH` must be true.
pub unsafe trait Trusted: Algorithm {
    /// The state of an open [fast path](super::fast_path), if the algorithm has them.
    ///
    /// Then it calls [`Memory::place_fast_path`] at most once for each process. For such a process,
    /// a `try_enter` that succeeds is a whole entry, and `leave` is the whole exit.
    const FAST_PATH: u32 = NO_FAST_PATH;

    /// The most processes that a public lock takes.
    const MOST_PUBLIC: usize = Self::ABOUT.most_processes;

    /// Enters if it meets no rival, and never waits. Two that try together may both fail.
    fn try_lock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>) -> bool;

    /// Whether an entry from this handle runs a [`Machine::remote_fence`], always on process 0.
    #[inline(always)]
    fn interrupts_home<M: Memory>(_me: &Self::Handle<'_, M>) -> bool {
        false
    }
}

/// An algorithm's name and claims. The model checks hold it to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct About {
    /// The name that users type.
    pub name: &'static str,
    /// One line for listings.
    pub summary: &'static str,
    /// How far it can be relied on.
    pub class: Class,
    /// The most processes that one lock takes.
    pub most_processes: usize,
    /// The best that it promises.
    pub guarantee: Guarantee,
    /// Whether it waits by [`Machine::wait_for`] alone, and so can wait asleep.
    pub only_awaits: bool,
    /// Whether the guarantee survives writes that pass through other values.
    pub survives_flicker: bool,
    /// Whether the entries that can pass a waiter double with each process. A wait then ends, but
    /// may outlast any run.
    pub bypass_doubles: bool,
}

/// How far an algorithm can be relied on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Correct with loads, stores and fences alone.
    Safe,
    /// Correct while every process keeps within a time bound.
    Timed,
    /// Wrong on purpose.
    Flawed,
    /// A read-modify-write lock, to compare with.
    Baseline,
    /// One that another module has given the laboratory.
    Registered,
}

impl Class {
    /// Every class.
    pub const ALL: [Self; 5] = [
        Self::Safe,
        Self::Timed,
        Self::Flawed,
        Self::Baseline,
        Self::Registered,
    ];

    /// The name that listings show.
    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Timed => "timed",
            Self::Flawed => "flawed",
            Self::Baseline => "baseline",
            Self::Registered => "registered",
        }
    }
}

/// What an algorithm promises. All but [`Guarantee::NoExclusion`] include exclusion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guarantee {
    /// Every process that asks, enters.
    StarvationFree,
    /// If some ask, one enters; another may be passed over for ever.
    DeadlockFree,
    /// The processes can defer to each other for ever.
    MayLivelock,
    /// The processes can wait for each other for ever.
    MayDeadlock,
    /// A process that halts outside the lock blocks the other.
    NeedsPeer,
    /// Two processes can be inside at once.
    NoExclusion,
}
