// SPDX-License-Identifier: GPL-2.0

//! A waiter that is killed or times out, while a leaver may be running its predicate.
//!
//! Here the data whose races are checked is the waiter's stack: the predicate touches it, and so
//! does the waiter once it has returned.

use crate::{explore, holds, mutants_in, task::Task};
use finelock_check::explore::{Model, Options, Program, Report, Stores, View};
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{Conditional, Flags, Seated};
use finelock_core::algorithms::Nested;

const WAITER: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Call {
    Outside,
    Entry,
    Withdraw,
    Inside,
    Exit,
}

/// Sleepers have too many states to visit, and get random runs.
fn check(sleeps: bool, withdraws: bool, options: Options) -> Result<Report, Failure> {
    let memory = Model::default();
    let locks = Nested::seats(&memory, 2).unwrap();
    let seats = Flags::seats(&memory, 2).unwrap();
    let tasks = Task::each(&memory, 2).unwrap();
    let ready = memory.common_cell("ready", false).unwrap();

    let mut program = Program::new(&memory);
    for me in 0..2 {
        program.process(Call::Outside, move |m, call| {
            let (task, seat) = (&tasks[me].on(m, sleeps), &seats[me]);
            let lock = &Seated::<Nested, _>(&locks[me]);
            let holds = |p| {
                p != WAITER || {
                    m.touch();
                    m.load(ready, Relaxed)
                }
            };
            let enter = || m.forgetful(|| Flags::enter(task, seat, lock, holds));
            match call {
                Call::Outside => {
                    m.rest();
                    if me == WAITER {
                        m.touch();
                    }
                    Call::Entry
                }
                Call::Entry if me == WAITER => match m.abortable(enter) {
                    Ok(()) => Call::Inside,
                    Err(_) if withdraws => Call::Withdraw,
                    Err(_) => Call::Outside,
                },
                Call::Entry => enter().map_or(Call::Outside, |()| Call::Inside),
                Call::Withdraw => {
                    Flags::withdraw(task, seat).unwrap();
                    Call::Outside
                }
                Call::Inside => {
                    // A guard may be forgotten.
                    m.rest();
                    m.store(ready, m.choose(2) == 1, Relaxed);
                    Call::Exit
                }
                Call::Exit => {
                    Flags::leave(task, seat, lock, holds).unwrap();
                    Call::Outside
                }
            }
        });
    }
    let is = |call| move |s: &View<'_, Call>| s.call(WAITER) == call;
    program.invariant("Exclusion", |s| s.count(Call::Inside) <= 1);
    program.leads_to("a withdrawal ends", is(Call::Withdraw), is(Call::Outside));
    program.leads_to("Progress, after any aborts", is(Call::Entry), move |s| {
        s.call(WAITER) != Call::Entry || !s.value(ready) || s.count(Call::Inside) > 0
    });
    explore(&program, options, sleeps.then_some(0..200))
}

#[test]
fn no_predicate_runs_once_its_waiter_has_withdrawn() {
    for sleeps in [false, true] {
        let what = format!("withdrawal, sleeps: {sleeps}");
        holds(&what, Options::with(Stores::Pso), |options| {
            check(sleeps, true, options)
        });
    }
}

#[test]
fn one_that_just_returns_has_its_stack_used() {
    let failure = check(false, false, Options::default()).unwrap_err();
    assert_eq!(failure.flaw, Flaw::Race, "{failure}");
}

#[test]
fn the_withdrawal_needs_each_of_its_orderings() {
    let options = Options::with(Stores::Pso);
    let mutants = mutants_in("flags.rs", &check(false, true, options).unwrap());
    assert_eq!(mutants.len(), 4);
    for mutant in mutants {
        let options = Options {
            mutant: Some(mutant),
            ..options
        };
        let flaw = check(false, true, options)
            .err()
            .map(|failure| failure.flaw);
        assert_eq!(flaw, Some(Flaw::Race), "{mutant}");
    }
}
