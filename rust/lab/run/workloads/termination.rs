// SPDX-License-Identifier: GPL-2.0

//! Rounds of work, whose end the first thread must detect. A thread's wait in a round is an entry.
//!
//! Each other thread runs two workers, which hand one job back and forth a few times and then drop
//! it. So even on two CPUs there is a worker for the job to hide behind.

use super::{Monitor, MonitorUser};
use crate::algorithms::machine::{Memory, Padded, Placement, Platform};
use crate::algorithms::waiting::{termination, Counter, ALWAYS};
use crate::lab::histogram::Tally;
use crate::lab::request::{Cond, Refusal};
use crate::lab::run::{entry::Entry, record::Latch, Ended, Outcome, Run, System, Worker};

const MOST_HANDOVERS: u64 = 4;
const BUSY: u64 = 1;

/// The two workers of one thread.
#[derive(Default)]
struct Crew {
    /// Whether each is `BUSY`. Only the broken observer looks.
    workers: [Tally; 2],
    /// The last round whose job they have dropped: the truth that the observer is held to.
    finished: Tally,
}

struct Rounds<'a, S: System> {
    /// The number of workers that may be busy.
    busy: &'a dyn Monitor<S>,
    /// The low bits of the round's number.
    round: &'a dyn Monitor<S>,
    crews: &'a [Padded<Crew>],
    is_over: Latch,
}

impl<S: System> Rounds<'_, S> {
    fn observe(&self, worker: &Worker<'_, S>) -> Result<(), Ended> {
        let [mut busy, mut starter] =
            [self.busy, self.round].map(|monitor| MonitorUser { monitor, worker });
        let mut start_round = || starter.when(ALWAYS, &mut |round| round.wrapping_add(1));

        while let Some(mut entry) = Entry::next(worker, 0) {
            let round = worker.record.entries().wrapping_add(1);
            termination::stir(&mut busy, self.crews.len() as u32)?;
            for Padded(Crew {
                workers: [_, first],
                ..
            }) in self.crews
            {
                first.set(BUSY);
            }
            start_round()?;

            let is_broken = worker.plan.cond == Some(Cond::Broken);
            match is_broken {
                true => self.await_each_in_turn(worker)?,
                false => termination::observe(&mut busy)?,
            }
            let is_early = self.crews.iter().any(|crew| crew.finished.get() != round);
            entry.enter();
            if is_broken {
                termination::observe(&mut busy)?;
            }
            entry.record(0, is_early)?;
        }
        // The monitor publishes it.
        self.is_over.set();
        start_round()
    }

    fn await_each_in_turn(&self, worker: &Worker<'_, S>) -> Result<(), Ended> {
        for state in self.crews.iter().flat_map(|crew| &crew.workers) {
            while state.get() == BUSY {
                worker.relax()?;
            }
        }
        Ok(())
    }

    fn work(&self, worker: &Worker<'_, S>, crew: &Crew) -> Result<(), Ended> {
        let [mut busy, mut starter] =
            [self.busy, self.round].map(|monitor| MonitorUser { monitor, worker });
        loop {
            let round = worker.record.entries().wrapping_add(1);
            let mut entry = Entry::ask(worker, 0);
            starter.when(round as u32..=round as u32, &mut |round| round)?;
            if self.is_over.is_set() {
                return Ok(());
            }
            entry.enter();

            let [mut idle, mut holder] = crew.workers.each_ref();
            for _ in 0..=round % MOST_HANDOVERS {
                termination::stir(&mut busy, 1)?;
                idle.set(BUSY);
                holder.set(0);
                termination::settle(&mut busy)?;
                (idle, holder) = (holder, idle);
            }
            worker.busy_for(worker.plan.cs_ns);
            crew.finished.set(round);
            holder.set(0);
            termination::settle(&mut busy)?;
            entry.record(0, false)?;
        }
    }
}

impl<'m, S: System> Run<'m, S> {
    pub(super) fn termination(
        &self,
        busy: &dyn Monitor<S>,
        round: &dyn Monitor<S>,
    ) -> Result<Outcome<'m>, Refusal<'static>> {
        let crews = self.plan.cpus.len().saturating_sub(1);
        let rounds = Rounds {
            busy,
            round,
            crews: (self.memory).table(Placement::Anywhere, crews, |_| Ok(Padded::default()))?,
            is_over: Latch::default(),
        };
        self.on_each_cpu(&|worker| match worker.index.checked_sub(1) {
            None => rounds.observe(worker),
            Some(crew) => rounds.work(worker, rounds.crews.get(crew).ok_or(Ended)?),
        })
    }
}
