// SPDX-License-Identifier: GPL-2.0

//! An interrupt or an NMI at every step of the code below it.

use crate::cpus::{explore, Context, Level::*, Op, Op::*, Rules};
use crate::{assert_holds, progress_only, StandIn};
use finelock_check::explore::Options;
use finelock_check::trace::Flaw;

const LOCKS_A: &[Op] = &[Lock(0), Unlock(0)];
const LOCKS_B: &[Op] = &[Lock(1), Unlock(1)];
const TRIES_A: &[Op] = &[Try(0), Unlock(0)];
const TRIES_B: &[Op] = &[Try(1), Unlock(1)];
const LOCKS_BOTH: &[Op] = &[Lock(0), Unlock(0), Lock(1), Unlock(1)];

fn deadlock_only() -> Options {
    Options {
        livelock: false,
        ..progress_only()
    }
}

fn holds(contexts: &[Context]) {
    let result = explore::<StandIn>(contexts, Rules::Kept, progress_only());
    assert_holds(format!("{contexts:?}"), result);
}

/// No run leads out of some state.
fn hangs(contexts: &[Context], rules: Rules) {
    let failure = explore::<StandIn>(contexts, rules, deadlock_only()).unwrap_err();
    assert!(
        matches!(failure.flaw, Flaw::Stuck | Flaw::Cycle),
        "{failure}"
    );
}

#[test]
fn an_nmi_tries_the_lock_that_it_interrupted() {
    holds(&[(0, Task, LOCKS_A), (0, Nmi, TRIES_A), (1, Task, LOCKS_A)]);
}

#[test]
fn an_interrupt_waits_for_another_lock() {
    holds(&[
        (0, Task, LOCKS_A),
        (0, Interrupt, LOCKS_B),
        (1, Task, LOCKS_B),
    ]);
}

#[test]
#[ignore = "deep"]
fn an_interrupt_queues_while_the_task_below_it_does() {
    let contexts = [
        (0, Task, LOCKS_A),
        (0, Interrupt, LOCKS_B),
        (1, Task, LOCKS_BOTH),
    ];
    holds(&contexts);
    hangs(&contexts, Rules::InterruptsStayOn);
}

#[test]
fn an_interrupt_that_waits_for_the_lock_below_it_is_caught() {
    hangs(&[(0, Task, LOCKS_A), (0, Interrupt, LOCKS_A)], Rules::Kept);
}

/// While a handler loses to a rival again and again, the code below it cannot move at all.
fn tries_hold(contexts: &[Context]) {
    let result = explore::<StandIn>(contexts, Rules::Kept, deadlock_only());
    assert_holds(format!("{contexts:?}"), result);
}

#[test]
fn an_interrupt_tries_between_any_two_steps_of_a_repeat() {
    let twice: &[Op] = &[Try(0), Unlock(0), Try(0), Unlock(0)];
    tries_hold(&[
        (0, Task, TRIES_A),
        (0, Interrupt, TRIES_A),
        (1, Task, twice),
    ]);
}

#[test]
fn somebody_wins_though_an_interrupt_joins_the_race() {
    for cpu in [0, 1] {
        tries_hold(&[
            (0, Task, &[Try(0)]),
            (1, Task, &[Try(0)]),
            (cpu, Nmi, &[Try(0)]),
        ]);
    }
}

#[test]
#[ignore = "deep"]
fn three_levels_try() {
    for interrupt in [TRIES_A, TRIES_B] {
        tries_hold(&[
            (0, Task, TRIES_A),
            (0, Interrupt, interrupt),
            (0, Nmi, TRIES_A),
            (1, Task, TRIES_A),
        ]);
    }
}

#[test]
#[ignore = "deep"]
fn an_nmi_waits_without_the_queue() {
    let rival: &[Op] = &[Lock(0), Try(1), Unlock(0), Unlock(1)];
    let contexts = [(0, Task, LOCKS_A), (0, Nmi, LOCKS_B), (1, Task, rival)];
    tries_hold(&contexts);
    hangs(&contexts, Rules::NmisQueue);
}
