// SPDX-License-Identifier: GPL-2.0

//! The counting machine: what an entry and exit cost, in accesses and not in time.
//!
//! ```
//! use finelock_check::count::{cost, Load};
//!
//! let alone = cost("lamport-fast", 1024, Load::Alone).unwrap();
//! assert_eq!((alone.stores, alone.loads), (5.0, 2.0));
//! ```

mod ledger;
mod meter;
mod simulation;

pub use ledger::Ledger;
pub use meter::{Counts, Meter};
pub use simulation::{Simulation, Uncounted};

use finelock_core::algorithms::{self, Algorithm, Visitor};
use std::cell::Cell;

/// The turns that a critical section takes.
const INSIDE: u32 = 4;

/// Who uses the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    /// Process 0, again and again.
    Alone,
    /// All the processes, each asking again as soon as it has left.
    Contended,
}

/// The mean cost of one entry and exit, once the lock has warmed up. See [`Counts`] for the terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cost {
    /// Loads, with each look of a waiter.
    pub loads: f64,
    /// Stores.
    pub stores: f64,
    /// Read-modify-writes.
    pub updates: f64,
    /// Full fences.
    pub fences: f64,
    /// Remote fences.
    pub remote_fences: f64,
    /// Remote references with coherent caches.
    pub remote_cached: f64,
    /// Remote references without caches.
    pub remote_uncached: f64,
    /// Those of them that a waiter makes in vain.
    pub remote_spins: f64,
    /// The memory of the whole lock, handles included.
    pub bytes: usize,
}

/// Counts the algorithm called `name`, built for `processes`. The result is the same on every run.
pub fn cost(name: &str, processes: usize, load: Load) -> Result<Cost, Uncounted> {
    struct Count(usize, Load);
    impl Visitor for Count {
        type Output = Result<Cost, Uncounted>;

        fn visit<A: Algorithm>(self) -> Self::Output {
            cost_of::<A>(self.0, self.1)
        }
    }
    algorithms::visit(name, Count(processes, load)).unwrap_or(Err(Uncounted::NoSuchAlgorithm))
}

/// As [`cost`], for an algorithm that need not be in the table.
pub fn cost_of<A: Algorithm>(processes: usize, load: Load) -> Result<Cost, Uncounted> {
    if !(1..=A::ABOUT.most_processes).contains(&processes) {
        return Err(Uncounted::ProcessesOutOfRange);
    }
    let ledger = Ledger::default();
    let handles = A::handles(&ledger, processes).map_err(|_| Uncounted::OutOfMemory)?;
    let (running, counted) = match load {
        Load::Alone => (1, 16),
        Load::Contended => (processes, (2 * processes).max(512)),
    };

    let passages = Cell::new(0);
    let client = |m: &Meter<'_>| loop {
        let handle = &handles[m.process()];
        let Ok(()) = A::lock(m, handle);
        m.idle(INSIDE);
        A::unlock(m, handle);
        passages.set(passages.get() + 1);
        m.idle(1);
    };
    let mut simulation = Simulation::new(&ledger, running, &client)?;
    simulation.run_until(|| passages.get() >= running + 4)?;
    simulation.reset_counts();
    passages.set(0);
    simulation.run_until(|| passages.get() >= counted)?;

    let counts: Vec<_> = (0..running).map(|p| simulation.counts(p)).collect();
    let mean =
        |of: fn(&Counts) -> u64| counts.iter().map(of).sum::<u64>() as f64 / passages.get() as f64;
    Ok(Cost {
        loads: mean(|c| c.loads),
        stores: mean(|c| c.stores),
        updates: mean(|c| c.updates),
        fences: mean(|c| c.fences),
        remote_fences: mean(|c| c.remote_fences),
        remote_cached: mean(|c| c.remote_cached),
        remote_uncached: mean(|c| c.remote_uncached),
        remote_spins: mean(|c| c.remote_spins),
        bytes: ledger.bytes(),
    })
}
