// SPDX-License-Identifier: GPL-2.0

//! What `weak` allows that store buffers alone do not, and what it still forbids.

use crate::explorer::{litmus, outcome, Code, Word};
use finelock_check::explore::{Stepper, Stores::*};
use finelock_check::trace::Flaw;
use finelock_core::algorithms::{machine::Order, prelude::*};

/// Writes `x` and then `y`, in that order for all to see.
fn send(m: &Stepper<'_>, x: &Word, y: &Word) -> bool {
    m.store(x, 1, Relaxed);
    m.store(y, 1, Release);
    true
}

#[test]
fn a_load_passes_an_earlier_one_unless_that_acquires() {
    let receive =
        |order| move |m: &Stepper<'_>, x: &Word, y: &Word| m.load(y, order) > m.load(x, Acquire);
    let trace = outcome(Weak, [&send, &receive(Relaxed)]).unwrap_err();
    assert!(trace.to_string().contains("reads x = 0, STALE"), "{trace}");
    assert_eq!(litmus(Pso, [&send, &receive(Relaxed)]), None);
    assert_eq!(litmus(Weak, [&send, &receive(Acquire)]), None);
}

#[test]
fn an_acquire_may_itself_be_early() {
    // The second load of `x` must follow the first, but neither need follow that of `y`.
    let receive: Code<'_> = &|m, x, y| m.load(y, Relaxed) > m.load(x, Acquire) + m.load(x, Relaxed);
    assert_eq!(litmus(Weak, [&send, receive]), Some(Flaw::Invariant));
}

#[test]
fn loads_of_one_cell_never_go_back() {
    let count: Code<'_> = &|m, x, y| {
        (1..=3).for_each(|value| m.store(x, value, Relaxed));
        m.store(y, 1, Release);
        true
    };
    let finds = |first, second| {
        let look: Code<'_> =
            &|m, x, y| [y, x, x].map(|it| m.load(it, Relaxed)) == [1, first, second];
        litmus(Weak, [count, look]).is_some()
    };
    for (first, second) in (0..16).map(|both| (both / 4, both % 4)) {
        assert_eq!(finds(first, second), first <= second, "{first}, {second}");
    }
}

#[test]
fn a_compare_and_swap_is_stale_only_if_it_fails() {
    let finds_zero = |expected| {
        let swap = Update::CompareSwap(expected, 2);
        let receive: Code<'_> = &|m, x, y| m.load(y, Relaxed) > m.update(x, swap, AcqRel);
        litmus(Weak, [&send, receive]).is_some()
    };
    assert_eq!([0, 1].map(finds_zero), [false, true]);
}

#[test]
fn a_store_passes_an_update_unless_it_releases() {
    let receive: Code<'_> = &|m, x, y| m.load(y, Acquire) > m.load(x, Relaxed);
    let swap_and_store = |order: Order| {
        move |m: &Stepper<'_>, x: &Word, y: &Word| {
            m.update(x, Update::Swap(1), AcqRel);
            m.store(y, 1, order);
            true
        }
    };
    let trace = outcome(Weak, [&swap_and_store(Relaxed), receive]).unwrap_err();
    let marked = "changes x from 0 to 1, buffered, OVERTAKEN";
    assert!(trace.to_string().contains(marked), "{trace}");
    assert_eq!(litmus(Pso, [&swap_and_store(Relaxed), receive]), None);
    assert_eq!(litmus(Weak, [&swap_and_store(Release), receive]), None);
}

#[test]
fn a_buffered_update_is_still_atomic() {
    let add: Code<'_> = &|m, x, _| m.update(x, Update::Add(1), Relaxed) == 0;
    assert_eq!(litmus(Weak, [add, add]), None);

    // Each update waits behind a store to the cell that the other would reserve.
    let cross: Code<'_> = &|m, mine, theirs| {
        m.store(theirs, 1, Relaxed);
        m.update(mine, Update::Add(2), Release) == 0
    };
    assert_eq!(litmus(Weak, [cross, &|m, x, y| cross(m, y, x)]), None);
}

#[test]
fn a_stale_value_expires_in_the_end() {
    // Each load of `x` may pass the load of `y` before it.
    let spin: Code<'_> = &|m, x, y| {
        let both = || Ok(m.load(y, Relaxed) + m.load(x, Relaxed) == 2);
        m.retry(both).is_err()
    };
    assert_eq!(litmus(Weak, [spin, &send]), None);
}

#[test]
fn a_stale_value_can_leave_a_process_waiting_for_ever() {
    let trusting: Code<'_> = &|m, x, y| {
        m.wait_for(y, Relaxed, |y| y == 1).unwrap();
        let seen = m.load(x, Relaxed);
        m.wait_for(y, Relaxed, |y| y == seen).is_err()
    };
    assert_eq!(litmus(Pso, [trusting, &send]), None);
    assert_eq!(litmus(Weak, [trusting, &send]), Some(Flaw::Stuck));
}
