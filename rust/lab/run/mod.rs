// SPDX-License-Identifier: GPL-2.0

//! Carries out a [`Plan`].
//!
//! One thread on each CPU hammers the lock and keeps its own [`Record`]. The caller watches the
//! records, and ends the run if it stalls or is told to stop.

mod entry;
mod faults;
mod hammer;
mod parkers;
mod record;
mod system;
mod task;
mod watch;
mod worker;
mod workloads;

pub use hammer::Contender;
pub use record::Record;
pub use system::{Parker, Progress, System};
pub use watch::Ending;
pub use worker::{Ended, Worker};
pub use workloads::{Monitor, Permits};

use super::histogram::Histogram;
use super::request::{Catalogue, Plan, Refusal, Wait, Workload};
use crate::algorithms::machine::{Memory, Placement};
use crate::algorithms::{self, Algorithm, Visitor};
use core::sync::atomic::AtomicUsize;
use hammer::{Guarded, Seats};
use parkers::Parkers;

/// All that a run observed.
pub struct Outcome<'m> {
    /// What was run.
    pub plan: &'m Plan<'m>,
    /// Why it ended.
    pub ending: Ending,
    /// What each thread saw, in the order of the plan's CPUs.
    pub records: &'m [&'m Record<'m>],
    /// The entry latencies of all threads.
    pub latency: Histogram<'m>,
    /// The entries that the guarded counter missed, or the items that the buffer lost.
    pub lost_updates: u64,
}

impl Outcome<'_> {
    /// The time from the first thread's start to the last one's end.
    ///
    /// No one thread's time will do: one that loses its CPU at the start line leaves it late.
    pub fn elapsed_ns(&self) -> u64 {
        let ran = || self.records.iter().filter(|record| record.started.is_set());
        let first_start = ran().map(|record| record.start_ns.get()).min();
        let last_end = ran()
            .map(|record| {
                record
                    .start_ns
                    .get()
                    .saturating_add(record.elapsed_ns.get())
            })
            .max();
        last_end
            .unwrap_or(0)
            .saturating_sub(first_start.unwrap_or(0))
    }
}

/// A run that is about to start. Its memory is `memory`, where process `i` is the plan's CPU `i`.
pub struct Run<'m, S: System> {
    /// The threads and the clocks.
    pub system: &'m S,
    /// For the lock and the records. The run allocates nothing once it has started.
    pub memory: &'m S::Memory,
    /// What to run.
    pub plan: &'m Plan<'m>,
}

impl<'m, S: System> Run<'m, S> {
    /// Runs the plan's workload on the portable algorithm that it names.
    pub fn algorithm(self) -> Result<Outcome<'m>, Refusal<'static>> {
        let name = self.plan.algo.name;
        match (self.plan.workload, self.plan.wait) {
            (Workload::Mutex, Wait::Spin) => algorithms::visit(name, self)
                .unwrap_or(Err(Refusal::UnknownAlgorithm(name, Catalogue::PORTABLE))),
            (Workload::Mutex, Wait::Sleep) => {
                let lock = self.sleeping_lock()?;
                self.hammer(&lock)
            }
            _ => self.portable_workload(),
        }
    }

    /// Hammers `lock`.
    pub fn hammer(self, lock: &impl Contender<S>) -> Result<Outcome<'m>, Refusal<'static>> {
        let guarded = self.memory.place(Placement::Anywhere, Guarded::new())?;
        let mut outcome = self.on_each_cpu(&|worker| hammer::hammer(worker, lock, guarded))?;
        outcome.lost_updates = outcome.latency.samples().saturating_sub(guarded.entries());
        Ok(outcome)
    }

    /// Runs `work` on each CPU, from a common start, and watches it to its end.
    fn on_each_cpu(
        &self,
        work: &(dyn Fn(&Worker<'_, S>) -> Result<(), Ended> + Sync),
    ) -> Result<Outcome<'m>, Refusal<'static>> {
        let Self {
            system,
            memory,
            plan,
        } = *self;
        let latency = Histogram::new(memory, Placement::Anywhere)?;
        let records = memory.table(Placement::Anywhere, plan.cpus.len(), |thread| {
            memory.place(
                Placement::Process(thread),
                Record::new(memory, Placement::Process(thread))?,
            )
        })?;
        let parkers = Parkers::new(memory, plan)?;

        let arrived = AtomicUsize::new(0);
        let thread = |index: usize| {
            if let Some((record, &cpu)) = records.get(index).zip(plan.cpus.get(index)) {
                Worker::new(system, plan, record, &parkers, index, cpu).run(&arrived, work);
            }
        };
        let mut ending = Ending::Finished;
        system.with_threads(plan.cpus, &thread, &mut || {
            ending = watch::watch(system, plan, records, &parkers)
        })?;

        for record in records {
            latency.merge(&record.latency);
        }
        Ok(Outcome {
            plan,
            ending,
            records,
            latency,
            lost_updates: 0,
        })
    }
}

impl<'m, S: System> Visitor for Run<'m, S> {
    type Output = Result<Outcome<'m>, Refusal<'static>>;

    fn visit<A: Algorithm>(self) -> Self::Output {
        let seats = Seats::<A, S::Memory>(A::seats(self.memory, self.plan.slots)?);
        self.hammer(&seats)
    }
}
