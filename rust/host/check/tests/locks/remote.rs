// SPDX-License-Identifier: GPL-2.0

//! A visitor that sends no interrupt to a home that is idle or offline, or that answers by itself.

use crate::per_cpu::Checked;
use finelock_check::explore::{Model, Options, Program, Stores};
use finelock_check::mutation::Trial;
use finelock_check::remote::{fence, words, Home};
use finelock_core::algorithms::biased::{Core, HOME};
use finelock_core::algorithms::machine::remote::{OFFLINE, ONLINE};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Place {
    Next,
    Inside,
    Leaving,
}

/// What the home does, in order.
#[derive(Clone, Copy, Debug)]
enum Act {
    /// Crosses into RCU's sight or out of it, for the nth time.
    Cross(u32),
    ComeOnline,
    GoOffline,
    Lock,
    /// Takes the lock, and may be interrupted at each step of that.
    LockInterrupted,
}

use Act::*;

const SCRIPTS: [(u32, &[Act]); 3] = [
    (
        ONLINE,
        &[Cross(1), Lock, Cross(2), Cross(3), Lock, Cross(4)],
    ),
    (ONLINE, &[Cross(1), LockInterrupted, Lock, Cross(2)]),
    (
        OFFLINE,
        &[Cross(1), Lock, ComeOnline, Lock, GoOffline, Lock],
    ),
];

/// The home plays `script` and halts, so the visitor must get in without a last answer.
fn check((hotplug, script): (u32, &[Act]), options: Options) -> Checked {
    let memory = Model::default();
    let core = Core::new(&memory, HOME);
    let words = &words(&memory, hotplug, false);
    let mut program = Program::new(&memory);

    program.process((Place::Next, 0), |m, (place, nth)| {
        let Some(&act) = script.get(nth) else {
            m.halt()
        };
        // Before the fast path's store, its load, the step back, or the pair lock; or inside.
        let interrupt_after = match (act, place) {
            (LockInterrupted, Place::Next) => Some(m.choose(5) as u32),
            (LockInterrupted, Place::Leaving) => Some(0),
            _ => None,
        };
        let home = &Home {
            m,
            words,
            interrupt_after: interrupt_after.into(),
        };
        match (act, place) {
            (Cross(nth), _) => home.cross(nth),
            (ComeOnline, _) => words.come_online(m),
            (GoOffline, _) => words.go_offline(m),
            (_, Place::Next) => {
                return core
                    .home_enter(home)
                    .map(|()| (Place::Inside, nth))
                    .unwrap()
            }
            (_, Place::Inside) => return (m.touch(), (Place::Leaving, nth)).1,
            (_, Place::Leaving) => core.home_leave(home),
        }
        (Place::Next, nth + 1)
    });
    program.process((Place::Next, 0), |m, (place, visits)| match place {
        _ if visits == 2 => m.halt(),
        Place::Next => {
            core.fast_path().close(m);
            fence(m, words).unwrap();
            core.visitor_enter(m).unwrap();
            (Place::Inside, visits)
        }
        Place::Inside => (m.touch(), (Place::Leaving, visits)).1,
        Place::Leaving => {
            core.visitor_leave(m);
            core.fast_path().reopen(m);
            (Place::Next, visits + 1)
        }
    });
    program.invariant("exclusion", |state| {
        state.calls().any(|(place, _)| place != Place::Inside)
    });
    program.leads_to("both visits end", |_| true, |state| state.call(1).1 == 2);
    program.check(Options {
        most_states: 1_000_000,
        ..options
    })
}

#[test]
fn a_skipped_interrupt_is_safe() {
    for (script, stores) in SCRIPTS
        .iter()
        .flat_map(|&it| crate::MACHINES.map(|stores| (it, stores)))
    {
        check(script, Options::with(stores))
            .unwrap_or_else(|failure| panic!("{script:?}: {failure}"));
    }
}

pub fn trials() -> impl Iterator<Item = Trial<'static>> {
    let weak = Options::with(Stores::Weak);
    let trial = move |script| move |mutant| check(script, Options { mutant, ..weak });
    (SCRIPTS.into_iter()).map(move |script| Trial::exploring("a quiet visit", None, trial(script)))
}
