// SPDX-License-Identifier: GPL-2.0

//! An interrupt or an NMI at every step of the code below it.

use crate::cpus::{explore, Context, Level::*, Op, Op::*, Rules};
use crate::{assert_holds, progress_only, StandIn};
use finelock_check::trace::Flaw;

const LOCKS_A: &[Op] = &[Lock(0), Unlock(0)];
const LOCKS_B: &[Op] = &[Lock(1), Unlock(1)];
const TRIES_A: &[Op] = &[Try(0), Unlock(0)];
const TRIES_B: &[Op] = &[Try(1), Unlock(1)];
const LOCKS_BOTH: &[Op] = &[Lock(0), Unlock(0), Lock(1), Unlock(1)];

fn holds(contexts: &[Context]) {
    let result = explore::<StandIn>(contexts, Rules::Kept, progress_only());
    assert_holds(format!("{contexts:?}"), result);
}

fn hangs(contexts: &[Context], rules: Rules) {
    let failure = explore::<StandIn>(contexts, rules, progress_only()).unwrap_err();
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

#[test]
fn three_levels_try() {
    for interrupt in [TRIES_A, TRIES_B] {
        holds(&[
            (0, Task, TRIES_A),
            (0, Interrupt, interrupt),
            (0, Nmi, TRIES_A),
            (1, Task, TRIES_A),
        ]);
    }
}

/// Its rival only tries: two that both retry could fail in step for ever.
#[test]
fn an_nmi_waits_without_the_queue() {
    let rival: &[Op] = &[Lock(0), Try(1), Unlock(0), Unlock(1)];
    let contexts = [(0, Task, LOCKS_A), (0, Nmi, LOCKS_B), (1, Task, rival)];
    holds(&contexts);
    hangs(&contexts, Rules::NmisQueue);
}
