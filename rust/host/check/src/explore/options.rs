// SPDX-License-Identifier: GPL-2.0

//! The machine that a program is explored on.

use crate::mutant::Mutant;
use std::fmt;

/// When a store becomes visible to other processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stores {
    /// At once: sequential consistency, as the papers assume.
    Sc,
    /// At once, but its lowest bit may first flip any number of times.
    Flicker,
    /// Later, in order, from a buffer: x86.
    Tso,
    /// Later, and in any order that keeps a release after the stores before it.
    Pso,
    /// The same, and so does the write of an update that is not fully ordered. A load may also be
    /// satisfied before earlier ones, and so be stale. It is the kernel's memory model, except that
    /// no store passes an earlier load, and a store reaches all other processes at once.
    Weak,
}

/// The machine, and the bounds of a search.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// When a store becomes visible.
    pub stores: Stores,
    /// The stores that a buffer holds, from 1 to 8. One more pushes the oldest out. It is also
    /// how many stale values a process keeps.
    pub buffer: usize,
    /// The ticks in a `delay`, where a step and a buffered store each take at most one. With
    /// `None` there is no bound on time.
    pub delay: Option<u8>,
    /// Whether each [`touch`](super::Stepper::touch) must happen before the next, by Rust's rules.
    pub races: bool,
    /// Whether to check the leads-to properties.
    pub progress: bool,
    /// Whether it breaks one of those that a fair run can keep missing the goal. If not, only a
    /// run that can no longer reach the goal does.
    pub livelock: bool,
    /// Whether releases order as much as they do in the kernel, which is more than in Rust. One
    /// then also passes on what its process has read with a relaxed load. And what a process has
    /// released or read, it passes on by a later store to the same cell or after a write fence.
    pub kernel_releases: bool,
    /// An ordering to take away.
    pub mutant: Option<Mutant>,
    /// The search gives up after this many states.
    pub most_states: usize,
    /// It also does once they and the moves between them take this much memory.
    pub most_bytes: usize,
}

impl Options {
    /// Every check, on a machine with these stores.
    pub fn with(stores: Stores) -> Self {
        Self {
            stores,
            buffer: 4,
            delay: None,
            races: stores != Stores::Flicker,
            progress: true,
            livelock: true,
            kernel_releases: false,
            mutant: None,
            most_states: 20_000_000,
            most_bytes: 8 << 30,
        }
    }

    /// The same, with `mutant` applied.
    pub fn mutated(self, mutant: Mutant) -> Self {
        let mutant = Some(mutant);
        Self { mutant, ..self }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::with(Stores::Sc)
    }
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stores {
            Stores::Sc => write!(f, "sequential consistency")?,
            Stores::Flicker => write!(f, "flickering writes")?,
            Stores::Tso => write!(f, "ordered buffers of {} stores", self.buffer)?,
            Stores::Pso => write!(f, "unordered buffers of {} stores", self.buffer)?,
            Stores::Weak => write!(f, "stale loads and buffers of {} stores", self.buffer)?,
        }
        if let Some(ticks) = self.delay {
            write!(f, ", a {ticks}-tick delay")?;
        }
        self.mutant.map_or(Ok(()), |mutant| write!(f, ", {mutant}"))
    }
}
