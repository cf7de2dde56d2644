// SPDX-License-Identifier: GPL-2.0

//! What the checks share: a scheduler, a small fair lock, and ways to state a result.

use finelock_check::explore::{Call, Options, Program, Report};
use finelock_check::mutant::Mutant;
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{Scheduler, Sleeping, WaitSlot};
use finelock_core::algorithms::Ticket;
use std::{collections::BTreeSet, ops::Range};

/// A process that sleeps until it finds its token, as a task does in the kernel.
pub struct Task<'m, M: Memory> {
    token: &'m Cell<M, u32>,
    tokens: &'m [&'m Cell<M, u32>],
    wait_slot: &'m WaitSlot<'m, M>,
}

impl<'m, Mem: Memory> Task<'m, Mem> {
    pub fn each(memory: &'m Mem, processes: usize) -> Result<&'m [Self], BuildError> {
        let tokens = memory.cell_each("token", processes, 0)?;
        let wait_slots = WaitSlot::each(memory, processes)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Self {
                token: tokens[i],
                tokens,
                wait_slot: &wait_slots[i],
            })
        })
    }

    pub fn on<'a, M: Machine<Memory = Mem>>(
        &'a self,
        m: &'a M,
        sleeps: bool,
    ) -> Sleeping<'a, M, Self> {
        Sleeping {
            machine: m,
            scheduler: self,
            berth: sleeps.then_some(self.wait_slot),
        }
    }
}

impl<M: Machine> Scheduler<M> for Task<'_, M::Memory> {
    fn sleep(&self, m: &M) -> Result<(), M::Abort> {
        m.wait_for(self.token, Relaxed, |token| token == 1)?;
        // Pairs with the release in `wake`.
        m.update(self.token, Update::Swap(0), Acquire);
        Ok(())
    }

    fn wake(&self, m: &M, process: usize) {
        m.store(self.tokens[process], 1, Release);
    }
}

/// A ticket lock with as few tickets as will do. It is starvation-free, and has few states.
pub struct Queue;

pub struct Place<'m, M: Memory> {
    next: &'m Cell<M, u32>,
    serving: &'m Cell<M, u32>,
    /// Large, so that the counters soon wrap.
    step: Update,
}

impl Algorithm for Queue {
    const ABOUT: About = Ticket::ABOUT;

    type Seat<'m, M: Memory> = Place<'m, M>;

    fn seats<M: Memory>(memory: &M, processes: usize) -> Result<&[Place<'_, M>], BuildError> {
        let (next, serving) = (
            memory.common_cell("next", 0)?,
            memory.common_cell("serving", 0)?,
        );
        let step = Update::Add(u32::MAX / processes.max(2).next_power_of_two() as u32 + 1);
        memory.table(Placement::Anywhere, processes, |_| {
            Ok(Place {
                next,
                serving,
                step,
            })
        })
    }

    fn lock<M: Machine>(m: &M, me: &Place<'_, M::Memory>) -> Result<(), M::Abort> {
        let ticket = m.update(me.next, me.step, Relaxed);
        // Pairs with the release in `unlock`.
        m.wait_for(me.serving, Acquire, |called| called == ticket)
            .map(drop)
    }

    fn unlock<M: Machine>(m: &M, me: &Place<'_, M::Memory>) {
        m.update(me.serving, me.step, Release);
    }
}

#[track_caller]
pub fn holds(
    what: &str,
    options: Options,
    check: impl FnOnce(Options) -> Result<Report, Failure>,
) -> Report {
    let start = std::time::Instant::now();
    let report = check(options).unwrap_or_else(|failure| panic!("{what}, {options}: {failure}"));
    println!(
        "{what}, {options}: {} states in {:.1?}",
        report.states,
        start.elapsed()
    );
    report
}

#[track_caller]
pub fn fails(result: Result<Report, Failure>, flaw: Flaw, property: &str) {
    let failure = result.expect_err("the flaw must be found");
    assert!(
        failure.flaw == flaw && failure.property.contains(property),
        "{failure}"
    );
    println!("{failure}");
}

/// Every way to weaken the steps that `file` took.
pub fn mutants_in(file: &str, report: &Report) -> BTreeSet<Mutant> {
    let steps = report.steps.iter().flatten();
    let steps = steps.filter(|step| step.site.file().ends_with(file));
    steps.flat_map(|&step| Mutant::all_of(step)).collect()
}

/// Visits every state of `program`, or else follows the random schedules of `seeds`.
pub fn explore<C: Call>(
    program: &Program<'_, C>,
    options: Options,
    seeds: Option<Range<u64>>,
) -> Result<Report, Failure> {
    match seeds {
        Some(seeds) => program.sample(options, seeds),
        None => program.check(options),
    }
}
