// SPDX-License-Identifier: GPL-2.0

//! A visitor that sends no interrupt to a home that RCU is not watching.
//!
//! The lock and the visitor's fences are the shipped ones. The home's way in and out of the kernel
//! is that of `kernel/context_tracking.c`: a write to its counter, and a full barrier.

use finelock_check::explore::{Model, Options, Program, Stores};
use finelock_check::mutant::{Change, Mutant};
use finelock_check::trace::Flaw;
use finelock_core::algorithms::biased::{Core, HOME};
use finelock_core::algorithms::{machine::fence_remotely, prelude::*};
use std::{cell::RefCell, collections::BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Place {
    Away,
    Outside,
    Inside,
    Leaving,
}

/// What goes wrong, if anything. `sites` gathers the mutants of the fences that are met.
fn flaw(options: Options, sites: &RefCell<BTreeSet<Mutant>>) -> Option<Flaw> {
    let memory = Model::default();
    let core = Core::new(&memory, HOME);
    let watching = memory.common_cell("watching", false).unwrap();
    let mut program = Program::new(&memory);

    program.process(Place::Away, |m, place| match place {
        Place::Away => {
            m.rest();
            m.store(watching, true, Relaxed);
            m.fence();
            Place::Outside
        }
        Place::Outside if m.choose(2) == 0 => {
            m.store(watching, false, Release);
            Place::Away
        }
        Place::Outside => core.home_enter(m).map(|()| Place::Inside).unwrap(),
        Place::Inside => {
            m.touch();
            Place::Leaving
        }
        Place::Leaving => {
            core.home_leave(m);
            Place::Outside
        }
    });
    program.process(Place::Outside, |m, place| match place {
        Place::Away | Place::Outside => {
            core.door().close(m);
            fence_remotely(m, || {
                if m.load(watching, Acquire) {
                    m.remote_fence(HOME);
                }
            });
            core.visitor_enter(m).map(|()| Place::Inside).unwrap()
        }
        Place::Inside => {
            m.touch();
            Place::Leaving
        }
        Place::Leaving => {
            core.visitor_leave(m);
            core.reopen(m);
            Place::Outside
        }
    });
    program.invariant("exclusion", |state| {
        let steps = [0, 1].map(|process| state.next_step(process));
        let mutants = steps.into_iter().flat_map(Mutant::all_of);
        (sites.borrow_mut()).extend(mutants.filter(|mutant| mutant.change == Change::DropFence));
        state.count(Place::Inside) < 2
    });
    program.check(options).err().map(|failure| failure.flaw)
}

#[test]
fn a_skipped_interrupt_is_safe_only_with_a_barrier_on_both_sides() {
    let sites = RefCell::default();
    for stores in crate::MACHINES {
        assert_eq!(flaw(Options::with(stores), &sites), None, "{stores:?}");
    }
    let fences = sites.take();
    for file in ["remote.rs", "quiet.rs"] {
        let first = fences
            .iter()
            .find(|fence| fence.site.file().ends_with(file));
        let without = Options {
            races: false,
            ..Options::with(Stores::Tso).mutated(*first.expect("it has a fence"))
        };
        assert_eq!(flaw(without, &sites), Some(Flaw::Invariant), "{file}");
    }
}
