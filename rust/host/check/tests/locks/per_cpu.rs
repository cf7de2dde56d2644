// SPDX-License-Identifier: GPL-2.0

//! The per-CPU lock: visitors that queue or give up, holders of two CPUs, and the last holder's free.

use finelock_check::explore::{Model, Options, Program, Report, Stepper, Stores};
use finelock_check::mutation::Trial;
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::locks::per_cpu::PerCpu;
use finelock_core::algorithms::prelude::*;

pub type Checked = Result<Report, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Place {
    Asking,
    Inside,
    Leaving,
    Done,
    Freeing,
}

use Place::*;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Home,
    /// The home, which frees the lock if it finds that the visitor has been in.
    LastHome {
        waits: bool,
    },
    Visitor,
    NowaitVisitor,
}

/// Returns whether it entered the lock of process 0.
fn enter(m: &Stepper<'_>, lock: &PerCpu<Model>, role: Role) -> bool {
    let visit = |enter: &dyn Fn() -> Result<(), _>| {
        lock.close(m);
        let entered = m.remote_fence(0).and_then(|()| enter());
        entered.inspect_err(|_| lock.reopen(m)).is_ok()
    };
    match role {
        Role::Visitor => visit(&|| lock.visitor_enter(m)),
        Role::NowaitVisitor => m.abortable(|| visit(&|| lock.visitor_enter_or_abort(m))),
        _ => lock.core.home_enter(m).is_ok(),
    }
}

/// Each process makes so many attempts. If the home frees the lock, that is the data that may race.
fn check(roles: &[(Role, u8)], options: Options) -> Checked {
    let memory = Model::default();
    let lock = &PerCpu::new(&memory, 0);
    let has_visited = memory.common_cell("has visited", false).unwrap();
    let frees = matches!(roles[0].0, Role::LastHome { .. });
    let mut program = Program::new(&memory);
    for &(role, attempts) in roles {
        let next = |left| {
            if left > 1 {
                (Asking, left - 1)
            } else {
                (Done, 0)
            }
        };
        program.process((Asking, attempts), move |m, (place, left)| {
            match (place, role) {
                (Asking, _) if enter(m, lock, role) => (Inside, left),
                (Asking, _) => next(left),
                (Inside, _) if frees => (m.choose(1), (Leaving, left)).1,
                (Inside, _) => (m.touch(), (Leaving, left)).1,
                (Leaving, Role::Home) => (lock.core.home_leave(m), next(left)).1,
                (Leaving, Role::LastHome { waits }) => {
                    let is_last = m.load(has_visited, Relaxed);
                    lock.core.home_leave(m);
                    m.retry(|| Ok(!is_last || !waits || lock.is_unused(m)))
                        .unwrap();
                    if is_last && waits {
                        m.touch();
                    }
                    (if is_last { Freeing } else { Done }, 0)
                }
                (Leaving, _) => {
                    if frees {
                        m.store(has_visited, true, Relaxed);
                    }
                    lock.visitor_leave(m);
                    if frees {
                        m.touch();
                    }
                    lock.reopen(m);
                    next(left)
                }
                (Done | Freeing, _) => m.halt(),
            }
        });
    }
    program.invariant("exclusion", |state| {
        state.calls().filter(|call| call.0 == Inside).count() < 2
    });
    program.invariant("no access after the free", |state| {
        state.call(0).0 != Freeing || state.call(1).0 == Done
    });
    program.leads_to(
        "all end",
        |_| true,
        |state| state.calls().all(|call| call.1 == 0),
    );
    program.check(options)
}

const MIXES: [&[(Role, u8)]; 4] = [
    &[(Role::Home, 2), (Role::Visitor, 2)],
    &[(Role::Home, 2), (Role::NowaitVisitor, 2)],
    &[
        (Role::Home, 1),
        (Role::Visitor, 1),
        (Role::NowaitVisitor, 1),
    ],
    &[(Role::LastHome { waits: true }, 1), (Role::Visitor, 1)],
];

/// `trials` has the weak model.
#[test]
fn visitors_and_the_home_exclude_each_other_and_all_get_in() {
    for (roles, stores) in MIXES
        .iter()
        .flat_map(|&it| [(it, Stores::Sc), (it, Stores::Tso)])
    {
        check(roles, Options::with(stores)).unwrap_or_else(|failure| panic!("{failure}"));
    }
}

pub fn trials() -> impl Iterator<Item = Trial<'static>> {
    let weak = Options::with(Stores::Weak);
    let trial = move |roles| move |mutant| check(roles, Options { mutant, ..weak });
    (MIXES.into_iter()).map(move |roles| Trial::exploring("the per-CPU lock", None, trial(roles)))
}

#[test]
fn a_free_that_does_not_wait_for_the_unlock_is_caught() {
    let hasty = [(Role::LastHome { waits: false }, 1), (Role::Visitor, 1)];
    let failure = check(&hasty, Options::default()).unwrap_err();
    assert!(failure.property.contains("after the free"), "{failure}");
}

/// Two CPUs each take both locks, their own as its home, in the order that `order` gives for each.
fn check_pairs(order: fn(usize) -> [usize; 2], stores: Stores) -> Checked {
    let memory = Model::default();
    let locks = &[0, 1].map(|home| PerCpu::new(&memory, home));
    let mut program = Program::new(&memory);
    for me in 0..2 {
        program.process(Asking, move |m, place| match place {
            Asking => {
                locks.iter().for_each(|lock| lock.close(m));
                m.remote_fence(1 - me).unwrap();
                for cpu in order(me) {
                    let entered = match cpu == me {
                        true => locks[cpu].core.home_enter(m),
                        false => locks[cpu].visitor_enter(m),
                    };
                    entered.unwrap();
                }
                Inside
            }
            Inside => (m.touch(), Leaving).1,
            Leaving => {
                for (cpu, lock) in locks.iter().enumerate() {
                    match cpu == me {
                        true => lock.core.home_leave(m),
                        false => lock.visitor_leave(m),
                    }
                    lock.reopen(m);
                }
                Done
            }
            Done | Freeing => m.halt(),
        });
    }
    program.invariant("exclusion", |state| state.count(Inside) < 2);
    program.leads_to("both end", |_| true, |state| state.count(Done) == 2);
    program.check(Options::with(stores))
}

#[test]
fn two_cpus_are_held_without_deadlock_only_in_rising_order() {
    for stores in crate::MACHINES {
        check_pairs(|_| [0, 1], stores).unwrap_or_else(|failure| panic!("{failure}"));
    }
    let failure = check_pairs(|me| [me, 1 - me], Stores::Sc).unwrap_err();
    assert_eq!(failure.flaw, Flaw::Stuck);
}
