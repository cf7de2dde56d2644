// SPDX-License-Identifier: GPL-2.0

//! Carries out a [`Plan`].
//!
//! One thread on each CPU hammers the lock and keeps its own [`Record`]. The caller watches the
//! records, and ends the run if it stalls or is told to stop.

mod clock;
mod entry;
mod faults;
mod guarded;
mod hammer;
mod parkers;
mod record;
mod starvation;
mod system;
mod task;
mod violation;
mod watch;
mod worker;
mod workloads;

pub use clock::Clock;
pub use hammer::Contender;
pub use record::Record;
pub use system::{Ending, Parker, Progress, System};
pub use violation::{Check, Violation};
pub use worker::{Ended, Worker};
pub use workloads::{Monitor, Permits};

use super::histogram::Histogram;
use super::request::{Catalogue, Location, Plan, Refusal, Wait, Workload};
use crate::algorithms::machine::{Memory, Placement};
use crate::algorithms::{self, Algorithm, Visitor};
use core::sync::atomic::AtomicUsize;
use guarded::Guarded;
use hammer::Handles;
use parkers::Parkers;
use violation::FirstViolation;
use worker::Team;

/// All that a run observed.
pub struct Outcome<'m> {
    /// What was run.
    pub plan: &'m Plan<'m>,
    /// Why it ended.
    pub ending: Ending,
    /// What timed the entries.
    pub clock: Clock,
    /// What each thread saw, in the order of the plan's CPUs.
    pub records: &'m [&'m Record<'m>],
    /// Where each of those CPUs lies.
    pub locations: &'m [Location],
    /// The entry latencies of all threads.
    pub latency: Histogram<'m>,
    /// The entries that the guarded counter missed, or the items that the buffer lost.
    pub lost_updates: u64,
    /// The first entry whose check fired.
    pub first_violation: Option<Violation>,
    /// When the first thread left the start line.
    start_ns: u64,
}

impl Outcome<'_> {
    pub(super) fn sum(&self, figure: impl Fn(&Record<'_>) -> u64) -> u64 {
        (self.records.iter()).fold(0, |sum, record| sum.saturating_add(figure(record)))
    }

    /// The time from the first thread's start to the last one's end.
    ///
    /// No one thread's time will do: one that loses its CPU at the start line leaves it late.
    pub fn elapsed_ns(&self) -> u64 {
        let spans = self.records.iter().map(|record| self.span_ns(record));
        spans.max().unwrap_or(0)
    }

    /// How long a thread had its CPU whenever it wanted it, and out of how long.
    pub fn cpu_share_ns(&self, record: &Record<'_>) -> Option<(u64, u64)> {
        let had_ns = (record.elapsed_ns.get()).saturating_sub(record.delay_ns.get());
        (record.delay_is_known.is_set()).then(|| (had_ns, self.span_ns(record)))
    }

    /// The time from the first thread's start to this one's end.
    fn span_ns(&self, record: &Record<'_>) -> u64 {
        let late_ns = record.start_ns.get().saturating_sub(self.start_ns);
        late_ns.saturating_add(record.elapsed_ns.get())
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
    pub fn hammer(&self, lock: &impl Contender<S>) -> Result<Outcome<'m>, Refusal<'static>> {
        let guarded = Guarded::new(self.memory, self.plan.data_lines)?;
        let mut outcome = self.on_each_cpu(&|worker| hammer::hammer(worker, lock, guarded))?;
        let entries = outcome.sum(|r| r.entries().saturating_add(r.timer_entries.get()));
        let writes = entries.saturating_sub(outcome.sum(|record| record.reads.get()));
        outcome.lost_updates = writes.saturating_sub(guarded.writes());
        Ok(outcome)
    }

    /// Runs `work` on each CPU, from a common start, and watches it to its end.
    fn on_each_cpu(&self, work: &worker::Work<'_, S>) -> Result<Outcome<'m>, Refusal<'static>> {
        let Self {
            system,
            memory,
            plan,
        } = *self;
        let clock = Clock::best_of(system);
        clock.check(plan)?;
        let latency = Histogram::new(memory, Placement::Anywhere)?;
        let records = memory.table(Placement::Anywhere, plan.cpus.len(), |thread| {
            memory.place(
                Placement::Process(thread),
                Record::new(memory, Placement::Process(thread))?,
            )
        })?;
        let locations = memory.table(Placement::Anywhere, plan.cpus.len(), |thread| {
            Ok(S::locate(plan.cpus.get(thread).copied().unwrap_or(0)))
        })?;
        let parkers = Parkers::new(memory, plan)?;

        let team = Team {
            records,
            arrived: AtomicUsize::new(0),
            first_violation: FirstViolation::default(),
        };
        let thread = |index: usize| {
            if let Some((record, &cpu)) = records.get(index).zip(plan.cpus.get(index)) {
                Worker::new(system, clock, plan, &team, record, &parkers, (index, cpu)).run(work);
            }
        };
        let (mut ending, mut elapsed_ms) = (Ok(Ending::Finished), 0);
        system.with_threads(plan.cpus, &thread, &mut || {
            ending = watch::watch(system, plan, &team, &parkers, &mut elapsed_ms)
        })?;
        // The last entries came after the watcher's last look. It is too late for a stop.
        let _ = system.nap(0, team.progress(elapsed_ms));

        for record in records {
            latency.merge(&record.latency);
        }
        let started = records.iter().filter(|record| record.started.is_set());
        Ok(Outcome {
            plan,
            ending: ending?,
            clock,
            records,
            locations,
            latency,
            lost_updates: 0,
            first_violation: team.first_violation.get(),
            start_ns: started
                .map(|record| record.start_ns.get())
                .min()
                .unwrap_or(0),
        })
    }
}

impl<'m, S: System> Visitor for Run<'m, S> {
    type Output = Result<Outcome<'m>, Refusal<'static>>;

    fn visit<A: Algorithm>(self) -> Self::Output {
        let handles = Handles::<A, S::Memory>(A::handles(self.memory, self.plan.slots)?);
        self.hammer(&handles)
    }
}
