// SPDX-License-Identifier: GPL-2.0

//! Exclusion, Synchrony and Progress, as section 4 of "The Granularity of Waiting" defines them.
//!
//! The predicate of process `p` is bit `p` of the data, and a critical section may write any data.

use crate::{explore, fails, holds, queue::Queue, task::Task};
use finelock_check::explore::{Model, Options, Program, Report, Stores, View};
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{Conditional, Exclusion, Flags, Levels, Retry, Seated};
use finelock_core::algorithms::{Nested, OneBit};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Section {
    Outside,
    Entry,
    Inside,
    Exit,
    Done,
}

#[derive(Clone)]
struct Problem {
    processes: usize,
    sleeps: bool,
    /// Each process enters once at most.
    once: bool,
    /// Follow these random schedules, and not all.
    seeds: Option<Range<u64>>,
}

const fn spinning(processes: usize) -> Problem {
    Problem {
        processes,
        sleeps: false,
        once: false,
        seeds: None,
    }
}

impl Problem {
    fn check<C: Conditional, A: Algorithm>(&self, options: Options) -> Result<Report, Failure> {
        let (memory, n) = (Model::default(), self.processes);
        let locks = A::seats(&memory, n).unwrap();
        let seats = C::seats(&memory, n).unwrap();
        let tasks = Task::each(&memory, n).unwrap();
        let data = memory.common_cell("data", 1).unwrap();
        let is_enabled = |data: u32, p: usize| data >> p & 1 == 1;

        let mut program = Program::new(&memory);
        for me in 0..n {
            program.process(Section::Outside, move |m, section| {
                let task = &tasks[me].on(m, self.sleeps);
                let lock = &Seated::<A, _>(&locks[me]);
                // To touch the data shows up a predicate that runs beside a critical section.
                let holds = |p| {
                    m.touch();
                    is_enabled(m.load(data, Relaxed), p)
                };
                match section {
                    Section::Outside => {
                        m.rest();
                        Section::Entry
                    }
                    Section::Entry => {
                        m.forgetful(|| C::enter(task, &seats[me], lock, holds))
                            .unwrap();
                        Section::Inside
                    }
                    Section::Inside => {
                        m.require(holds(me), "Synchrony");
                        m.store(data, m.choose(1 << n).into(), Relaxed);
                        Section::Exit
                    }
                    Section::Exit => {
                        m.forgetful(|| C::leave(task, &seats[me], lock, holds))
                            .unwrap();
                        if self.once {
                            Section::Done
                        } else {
                            Section::Outside
                        }
                    }
                    Section::Done => m.halt(),
                }
            });
        }

        program.invariant("Exclusion", |s| s.count(Section::Inside) <= 1);
        for p in 0..n {
            let is_in = move |section| move |s: &View<'_, Section>| s.call(p) == section;
            program.leads_to(
                &format!("Progress of p{p}"),
                is_in(Section::Entry),
                move |s| s.call(p) == Section::Inside || !is_enabled(s.value(data), p),
            );
            let name = format!("p{p} finishes its exit");
            program.leads_to(&name, is_in(Section::Exit), move |s| {
                s.call(p) != Section::Exit
            });
        }
        explore(&program, options, self.seeds.clone())
    }

    fn is_solved_over<A: Algorithm>(&self, stores: Stores) {
        let how = if self.sleeps { "asleep" } else { "spinning" };
        let what = |name| format!("{name} over {}, {} {how}", A::ABOUT.name, self.processes);
        let options = Options::with(stores);
        holds(&what("retry"), options, |o| self.check::<Retry, A>(o));
        holds(&what("flags"), options, |o| self.check::<Flags, A>(o));
        holds(&what("levels"), options, |o| self.check::<Levels, A>(o));
    }
}

#[test]
fn a_lone_process_waits_for_its_predicate() {
    spinning(1).is_solved_over::<Nested>(Stores::Sc);
}

#[test]
fn two_processes() {
    spinning(2).is_solved_over::<Queue>(Stores::Pso);
    let what = "flags over nested, 2 spinning";
    holds(what, Options::with(Stores::Pso), |o| {
        spinning(2).check::<Flags, Nested>(o)
    });
}

#[test]
fn three_processes() {
    let (problem, options) = (spinning(3), Options::default());
    holds("retry, 3 spinning", options, |o| {
        problem.check::<Retry, Queue>(o)
    });
    holds("flags, 3 spinning", options, |o| {
        problem.check::<Flags, Queue>(o)
    });
}

#[test]
fn three_go_down_the_levels() {
    let problem = Problem {
        once: true,
        ..spinning(3)
    };
    holds("levels, 3 spinning, once", Options::default(), |o| {
        problem.check::<Levels, Queue>(o)
    });
}

#[test]
#[ignore = "takes five seconds"]
fn two_that_sleep() {
    let problem = Problem {
        sleeps: true,
        once: true,
        ..spinning(2)
    };
    problem.is_solved_over::<Queue>(Stores::Sc);
}

#[test]
fn up_to_five_at_random() {
    for (processes, sleeps) in [(3, false), (3, true), (5, false)] {
        let problem = Problem {
            sleeps,
            seeds: Some(0..20),
            ..spinning(processes)
        };
        problem.is_solved_over::<Nested>(Stores::Tso);
    }
}

#[test]
fn progress_needs_a_starvation_free_lock() {
    let (problem, options) = (spinning(2), Options::default());
    fails(
        problem.check::<Retry, OneBit>(options),
        Flaw::Cycle,
        "Progress of p1",
    );
    fails(
        problem.check::<Flags, OneBit>(options),
        Flaw::Cycle,
        "Progress of p1",
    );
    fails(
        problem.check::<Levels, OneBit>(options),
        Flaw::Cycle,
        "Progress of p1",
    );
}

/// `Flags`, with a leaver that sets no flag, or with a waiter that does not look for itself.
struct Broken<const FORGETS: bool>;

impl<const FORGETS: bool> Conditional for Broken<FORGETS> {
    type Seat<'m, M: Memory> = <Flags as Conditional>::Seat<'m, M>;

    fn seats<M: Memory>(memory: &M, processes: usize) -> Result<&[Self::Seat<'_, M>], BuildError> {
        Flags::seats(memory, processes)
    }

    fn enter<M: Machine>(
        m: &M,
        me: &Self::Seat<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        Flags::enter(m, me, lock, |p| !FORGETS || holds(p))
    }

    fn leave<M: Machine>(
        m: &M,
        _: &Self::Seat<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        _: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        lock.unlock(m);
        Ok(())
    }
}

#[test]
fn the_check_catches_a_broken_solution() {
    let (problem, options) = (spinning(2), Options::default());
    fails(
        problem.check::<Broken<true>, Queue>(options),
        Flaw::Stuck,
        "Progress",
    );
    fails(
        problem.check::<Broken<false>, Queue>(options),
        Flaw::Invariant,
        "Synchrony",
    );
}
