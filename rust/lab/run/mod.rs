// SPDX-License-Identifier: GPL-2.0

//! Carries out a [`Plan`].
//!
//! One thread on each CPU hammers the lock and keeps its own [`Record`]. The caller watches the
//! records, and ends the run if it stalls or is told to stop.

mod faults;
mod hammer;
mod host;
mod record;
mod watch;
mod worker;

pub use hammer::Contender;
pub use host::{Host, Progress};
pub use record::Record;
pub use watch::Ending;
pub use worker::{Ended, Worker};

use super::histogram::Histogram;
use super::request::{Catalogue, Plan, Refusal};
use crate::algorithms::machine::{Home, Memory};
use crate::algorithms::{self, Algorithm, Visitor};
use core::sync::atomic::AtomicUsize;
use hammer::{Guarded, Seats};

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
    /// The entries that the guarded counter missed.
    pub lost_updates: u64,
}

/// A run that is about to start. Its memory is `memory`, where process `i` is the plan's CPU `i`.
pub struct Run<'m, H: Host> {
    /// The threads and the clocks.
    pub host: &'m H,
    /// For the lock and the records. The run allocates nothing once it has started.
    pub memory: &'m H::Memory,
    /// What to run.
    pub plan: &'m Plan<'m>,
}

impl<'m, H: Host> Run<'m, H> {
    /// Hammers the portable algorithm that the plan names.
    pub fn algorithm(self) -> Result<Outcome<'m>, Refusal<'static>> {
        let name = self.plan.algo.name;
        algorithms::visit(name, self)
            .unwrap_or(Err(Refusal::UnknownAlgorithm(name, Catalogue::PORTABLE)))
    }

    /// Hammers `lock`.
    pub fn hammer(self, lock: &impl Contender<H>) -> Result<Outcome<'m>, Refusal<'static>> {
        let guarded = self.memory.place(Home::Anywhere, Guarded::new())?;
        let mut outcome = self.on_each_cpu(&|worker| hammer::hammer(worker, lock, guarded))?;
        outcome.lost_updates = outcome.latency.samples().saturating_sub(guarded.entries());
        Ok(outcome)
    }

    /// Runs `work` on each CPU, from a common start, and watches it to its end.
    fn on_each_cpu(
        &self,
        work: &(dyn Fn(&Worker<'_, H>) -> Result<(), Ended> + Sync),
    ) -> Result<Outcome<'m>, Refusal<'static>> {
        let Self { host, memory, plan } = *self;
        let latency = Histogram::new(memory, Home::Anywhere)?;
        let records = memory.table(Home::Anywhere, plan.cpus.len(), |thread| {
            memory.place(
                Home::Process(thread),
                Record::new(memory, Home::Process(thread))?,
            )
        })?;

        let arrived = AtomicUsize::new(0);
        let thread = |index: usize| {
            if let Some((record, &cpu)) = records.get(index).zip(plan.cpus.get(index)) {
                Worker::new(host, plan, record, index, cpu).run(&arrived, work);
            }
        };
        let mut ending = Ending::Finished;
        host.with_threads(plan.cpus, &thread, &mut || {
            ending = watch::watch(host, plan, records)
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

impl<'m, H: Host> Visitor for Run<'m, H> {
    type Output = Result<Outcome<'m>, Refusal<'static>>;

    fn visit<A: Algorithm>(self) -> Self::Output {
        let seats = Seats::<A, H::Memory>(A::seats(self.memory, self.plan.slots)?);
        self.hammer(&seats)
    }
}
