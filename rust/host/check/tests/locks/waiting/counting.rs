// SPDX-License-Identifier: GPL-2.0

//! The semaphore and termination detection.

use super::{explore, fails, holds, queue::Queue};
use finelock_check::explore::{Aborted, Model, Options, Program, Report, Stepper, View};
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{
    semaphore, termination, ByHandle, Conditional, Counter, CounterHandle, Counting, Flags, Levels,
    Retry,
};
use std::ops::Range;

type Operation = fn(&mut dyn Counter<Error = Aborted>) -> Result<(), Aborted>;

/// A counter for each process of a program.
struct Counters<'m, C: Conditional> {
    locks: &'m [<Queue as Algorithm>::Handle<'m, Model>],
    handles: &'m [CounterHandle<'m, C, Model>],
}

impl<'m, C: Conditional> Counters<'m, C> {
    fn new(memory: &'m Model, processes: usize, initial: usize) -> Self {
        Self {
            locks: Queue::handles(memory, processes).unwrap(),
            handles: CounterHandle::each(memory, processes, initial as u32).unwrap(),
        }
    }

    fn with(&self, m: &Stepper<'_>, me: usize, operation: Operation) {
        let mut counter = Counting {
            machine: m,
            handle: &self.handles[me],
            lock: ByHandle::<Queue, _>(&self.locks[me]),
        };
        assert!(m.forgetful(|| operation(&mut counter)).is_ok());
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum User {
    Outside,
    Down,
    Holding,
    Up,
}

fn check_semaphore<C: Conditional>(
    users: usize,
    permits: usize,
    most: usize,
    options: Options,
    seeds: Option<Range<u64>>,
) -> Result<Report, Failure> {
    let memory = Model::default();
    let free = &Counters::<C>::new(&memory, users, permits);
    let mut program = Program::new(&memory);
    for me in 0..users {
        program.process(User::Outside, move |m, call| match call {
            User::Outside => {
                m.rest();
                User::Down
            }
            User::Down => {
                free.with(m, me, |free| semaphore::down(free));
                User::Holding
            }
            User::Holding => {
                m.choose(1);
                User::Up
            }
            User::Up => {
                free.with(m, me, |free| semaphore::up(free));
                User::Outside
            }
        });
    }
    program.invariant("no more holders than permits", move |s| {
        s.count(User::Holding) <= most
    });
    program.leads_to(
        "if some ask, one gets a permit",
        |s| s.count(User::Down) > 0,
        |s| s.count(User::Holding) > 0,
    );
    explore(&program, options, seeds)
}

#[test]
fn a_semaphore_has_no_more_holders_than_permits() {
    let (retry, flags) = (check_semaphore::<Retry>, check_semaphore::<Flags>);
    let options = Options::default();
    holds("retry, 2 of 3", options, |o| retry(3, 2, 2, o, None));
    holds("flags, 1 of 2", options, |o| flags(2, 1, 1, o, None));
    holds("flags, 3 of 20", options, |o| {
        flags(20, 3, 3, o, Some(0..1))
    });
    holds("levels, 1 of 2", options, |o| {
        check_semaphore::<Levels>(2, 1, 1, o, None)
    });
}

#[test]
fn and_all_its_permits_can_be_out_at_once() {
    let result = check_semaphore::<Flags>(3, 2, 1, Options::default(), None);
    fails(result, Flaw::Invariant, "no more holders");
}

/// The statements of Figure 5. A worker carries whether it is counted as busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Statement {
    Decide { is_counted: bool },
    Change,
    Settle,
    Observe,
    Done,
}

/// Workers that pass their work about, and an observer who waits for all at once or `in_turn`.
fn check_termination<C: Conditional>(
    workers: usize,
    in_turn: bool,
    options: Options,
    seeds: Option<Range<u64>>,
) -> Result<Report, Failure> {
    let memory = Model::default();
    let counted = &Counters::<C>::new(&memory, workers + 1, workers);
    let flags = memory.cell_each("idle", workers, false).unwrap();
    // One bit for each worker: the paper's UB and VB.
    let busy = memory.common_cell("busy", (1u32 << workers) - 1).unwrap();
    let set_busy = move |m: &Stepper<'_>, change: &dyn Fn(u32) -> u32| {
        let after = std::cell::Cell::new(0);
        let changed = m.retry(|| {
            let before = m.ghost(busy, Update::Add(0));
            after.set(change(before));
            Ok(m.ghost(busy, Update::CompareSwap(before, after.get())) == before)
        });
        changed.map(|()| after.get()).unwrap()
    };

    let mut program = Program::new(&memory);
    program.process(Statement::Observe, move |m, statement| {
        match (statement, in_turn) {
            (Statement::Done, _) => m.halt(),
            (_, false) => counted.with(m, 0, |busy| termination::observe(busy)),
            (_, true) => flags
                .iter()
                .for_each(|flag| assert!(m.wait_for(flag, Relaxed, |idle| idle).is_ok())),
        }
        Statement::Done
    });
    for (worker, flag) in flags.iter().enumerate() {
        let (me, bit) = (worker + 1, 1 << worker);
        program.process(
            Statement::Decide { is_counted: true },
            move |m, statement| match statement {
                Statement::Decide { is_counted } => {
                    m.rest();
                    if m.ghost(busy, Update::Add(0)) == 0 {
                        m.halt();
                    }
                    match (is_counted, in_turn) {
                        (true, _) => {}
                        (false, true) => m.store(flag, false, Relaxed),
                        (false, false) => counted.with(m, me, |busy| termination::stir(busy, 1)),
                    }
                    Statement::Change
                }
                Statement::Change => {
                    let works = m.choose(2) == 1;
                    match set_busy(m, &|all| {
                        if works && all != 0 {
                            all | bit
                        } else {
                            all & !bit
                        }
                    }) & bit
                    {
                        0 => Statement::Settle,
                        _ => Statement::Decide { is_counted: true },
                    }
                }
                _ => {
                    match in_turn {
                        true => m.store(flag, true, Relaxed),
                        false => counted.with(m, me, |busy| termination::settle(busy)),
                    }
                    Statement::Decide { is_counted: false }
                }
            },
        );
    }
    let is_done = |s: &View<'_, Statement>| s.call(0) == Statement::Done;
    let all_idle = move |s: &View<'_, Statement>| s.value(busy) == 0;
    program.invariant("the observer is never early", move |s| {
        !is_done(s) || all_idle(s)
    });
    program.leads_to("the observer wakes", all_idle, is_done);
    explore(&program, options, seeds)
}

#[test]
fn the_observer_is_never_early_and_always_wakes() {
    let options = Options::default();
    holds("termination by retry, 2 workers", options, |o| {
        check_termination::<Retry>(2, false, o, None)
    });
    holds("termination by flags, 2 workers", options, |o| {
        check_termination::<Flags>(2, false, o, None)
    });
    holds("termination by levels, 2 workers", options, |o| {
        check_termination::<Levels>(2, false, o, None)
    });
}

#[test]
#[ignore = "deep"]
fn with_more_workers_too() {
    for workers in [6, 19] {
        holds("termination at random", Options::default(), |o| {
            check_termination::<Flags>(workers, false, o, Some(0..10))
        });
    }
    holds("termination by flags, 3 workers", Options::default(), |o| {
        check_termination::<Flags>(3, false, o, None)
    });
}

#[test]
fn one_that_waits_on_a_worker_at_a_time_is_early() {
    let result = check_termination::<Flags>(2, true, Options::default(), None);
    fails(result, Flaw::Invariant, "never early");
}
