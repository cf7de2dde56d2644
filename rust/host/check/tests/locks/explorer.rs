// SPDX-License-Identifier: GPL-2.0

//! The explorer itself, on small programs whose behaviour is well known.

use finelock_check::explore::{Model, Options, Program, Report, Stepper, Stores};
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::prelude::*;

pub type Word = Cell<Model, u32>;
pub type Code<'a> = &'a dyn Fn(&Stepper<'_>, &Word, &Word) -> bool;

/// Runs two processes once each on `x` and `y`. They must not both return `true`.
pub fn outcome(stores: Stores, codes: [Code<'_>; 2]) -> Result<Report, Failure> {
    let memory = Model::default();
    let [x, y] = ["x", "y"].map(|name| memory.common_cell(name, 0).unwrap());
    let mut program = Program::new(&memory);
    for code in codes {
        program.process(None, move |m, ended| match ended {
            None => Some(code(m, x, y)),
            Some(_) => m.halt(),
        });
    }
    program.invariant("not both", |s| s.count(Some(true)) < 2);
    program.leads_to("p0 ends", |_| true, |s| s.call(0).is_some());
    program.check(Options::with(stores))
}

pub fn litmus(stores: Stores, codes: [Code<'_>; 2]) -> Option<Flaw> {
    outcome(stores, codes).err().map(|failure| failure.flaw)
}

/// Whether each of two processes can miss the other's store, with these fences in between.
fn both_miss(stores: Stores, fences: [fn(&Stepper<'_>); 2]) -> bool {
    let misses = |m: &Stepper<'_>, p: usize, mine: &Word, theirs: &Word| {
        m.store(mine, 1, Release);
        fences[p](m);
        m.load(theirs, Acquire) == 0
    };
    let codes: [Code<'_>; 2] = [&|m, x, y| misses(m, 0, x, y), &|m, x, y| misses(m, 1, y, x)];
    litmus(stores, codes).is_some()
}

#[test]
fn a_load_overtakes_a_buffered_store_unless_both_sides_fence() {
    assert!(!both_miss(Stores::Sc, [|_| (), |_| ()]));
    assert!(both_miss(Stores::Tso, [|m| m.fence(), |_| ()]));
    assert!(!both_miss(Stores::Tso, [|m| m.fence(), |m| m.fence()]));
}

#[test]
fn a_light_fence_pairs_only_with_a_remote_fence_aimed_at_it() {
    let against_light = |fence| both_miss(Stores::Tso, [|m| m.light_fence(), fence]);
    assert!(!against_light(|m| m.remote_fence(0).unwrap()));
    assert!(against_light(|m| m.remote_fence(1).unwrap()));
    assert!(against_light(|m| m.fence()));

    let remote: fn(&Stepper<'_>) = |m| m.remote_fence(0).unwrap();
    assert!(!both_miss(Stores::Weak, [|m| m.light_fence(), remote]));
    assert!(both_miss(Stores::Weak, [|_| (), remote]));
}

#[test]
fn a_store_overtakes_another_only_if_it_may() {
    let overtakes = |stores, order| {
        let send: Code<'_> = &|m, x, y| {
            m.store(x, 1, Relaxed);
            m.store(y, 1, order);
            m.load(x, Relaxed) == 1
        };
        let receive: Code<'_> = &|m, x, y| m.load(y, Acquire) > m.load(x, Relaxed);
        litmus(stores, [send, receive]).is_some()
    };
    assert!(overtakes(Stores::Pso, Relaxed));
    assert!(!overtakes(Stores::Pso, Release));
    assert!(!overtakes(Stores::Tso, Relaxed));
}

#[test]
fn data_passes_only_from_a_release_to_an_acquire() {
    // A missing order stands for a relaxed access beside a fence.
    let races = |release: Option<_>, acquire: Option<_>| {
        let send: Code<'_> = &|m, x, _| {
            m.touch();
            if release.is_none() {
                m.fence();
            }
            m.store(x, 1, release.unwrap_or(Relaxed));
            false
        };
        let receive: Code<'_> = &|m, x, _| {
            m.wait_for(x, acquire.unwrap_or(Relaxed), |x| x == 1)
                .unwrap();
            if acquire.is_none() {
                m.fence();
            }
            m.touch();
            false
        };
        litmus(Stores::Sc, [receive, send]) == Some(Flaw::Race)
    };
    assert!(!races(Some(Release), Some(Acquire)) && !races(None, None));
    assert!(races(Some(Relaxed), Some(Acquire)) && races(Some(Relaxed), None));
    assert!(races(Some(Release), Some(Relaxed)) && races(None, Some(Relaxed)));
}

#[test]
fn a_waiter_sees_a_flag_that_stays_and_may_miss_one_that_toggles() {
    let wait: Code<'_> = &|m, x, _| m.wait_for(x, Relaxed, |x| x == 1).is_err();
    let raise: Code<'_> = &|m, x, _| {
        m.store(x, 1, Relaxed);
        false
    };
    let toggle: Code<'_> = &|m, x, y| {
        let pulse = || {
            raise(m, x, y);
            m.store(x, 0, Relaxed);
            Ok(false)
        };
        m.retry(pulse).is_ok()
    };
    let raise_or_not: Code<'_> = &|m, x, y| {
        m.rest();
        raise(m, x, y)
    };
    for stores in [Stores::Sc, Stores::Flicker, Stores::Pso, Stores::Weak] {
        assert_eq!(litmus(stores, [wait, raise]), None);
        assert_eq!(litmus(stores, [wait, toggle]), Some(Flaw::Cycle));
        assert_eq!(litmus(stores, [wait, raise_or_not]), Some(Flaw::Stuck));
    }
}

#[test]
fn a_busy_loop_can_give_up_between_two_attempts() {
    let spin: Code<'_> = &|m, x, _| m.retry(|| Ok(m.load(x, Relaxed) == 1)).is_err();
    let give_up: Code<'_> = &|m, x, y| m.abortable(|| spin(m, x, y));
    assert_eq!(litmus(Stores::Sc, [spin, spin]), Some(Flaw::Cycle));
    assert_eq!(litmus(Stores::Sc, [give_up; 2]), Some(Flaw::Invariant));
}

#[test]
fn a_write_of_the_same_value_can_flicker() {
    let rewrite: Code<'_> = &|m, x, _| {
        m.store(x, 0, Relaxed);
        true
    };
    let codes = [rewrite, &|m, x, _| m.load(x, Relaxed) == 1];
    assert_eq!(litmus(Stores::Sc, codes), None);
    assert_eq!(litmus(Stores::Flicker, codes), Some(Flaw::Invariant));
}

#[test]
fn every_choice_is_made_and_a_requirement_can_fail() {
    let avoids = |avoided| {
        let pick: Code<'_> = &|m, _, _| {
            m.require(m.choose(3) != avoided, "it is avoided");
            false
        };
        litmus(Stores::Sc, [pick, pick]).is_none()
    };
    assert_eq!([0, 1, 2, 3].map(avoids), [false, false, false, true]);
}

/// The counters are large enough for local states to be merged, and for new values to turn up late.
#[test]
fn merging_local_states_loses_no_state() {
    const LIMIT: u32 = 30;
    let memory = Model::default();
    let counters = memory.cell_each("counter", 3, 0).unwrap();
    let mut program = Program::new(&memory);
    for counter in counters {
        program.process((), |m, ()| {
            let count = m.load(counter, Relaxed);
            m.store(counter, (count + 1) % LIMIT, Relaxed);
        });
    }
    let states = program.check(Options::default()).unwrap().states;
    assert_eq!(states, (2 * LIMIT as usize).pow(3));

    let too_few = Options {
        most_states: states - 1,
        ..Options::default()
    };
    assert_eq!(program.check(too_few).unwrap_err().flaw, Flaw::TooLarge);
}

/// One process counts without end, unless it chooses to wait for what never comes.
#[test]
fn a_search_stops_at_its_budget_and_judges_what_it_has_seen() {
    let stopped = |choices, options| {
        let memory = Model::default();
        let never = memory.common_cell("never", false).unwrap();
        let mut program = Program::new(&memory);
        program.process(Some(0_u32), move |m, count| match count {
            None => m.wait_for(never, Relaxed, |it| it).ok().and(count),
            Some(count) => (m.choose(choices) == 0).then_some(count + 1),
        });
        program.leads_to("it counts", |_| true, |s| s.call(0).is_some());
        program.check(options).unwrap_err()
    };
    let (mut states, mut bytes) = (Options::default(), Options::default());
    (states.most_states, bytes.most_bytes) = (100, 10_000);
    let bound = "stopped at 101 states, having followed every run of up to 100 steps";
    assert!(stopped(1, states).property.contains(bound));
    assert_eq!(stopped(1, bytes).flaw, Flaw::TooLarge);
    assert_eq!(stopped(2, states).flaw, Flaw::Stuck);
}
