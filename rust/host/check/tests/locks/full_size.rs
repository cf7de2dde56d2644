// SPDX-License-Identifier: GPL-2.0

//! Two users of a lock of any size up to its limit, on the real machine and one fixed schedule.

use crate::broken::{Broken, Only};
use crate::locks_for;
use finelock_check::count::{cost_of, Ledger, Load, Meter, Simulation};
use finelock_core::algorithms::machine::{Hardware, Platform};
use finelock_core::algorithms::{self, Algorithm, Class, Trusted, Visitor};
use finelock_native::Heap;
use std::cell::Cell;

/// Runs another process whenever this one waits, or interrupts.
struct Script<'a> {
    on_wait: &'a dyn Fn() -> Result<(), ()>,
    on_interrupt: &'a dyn Fn(usize),
}

impl Platform for Script<'_> {
    type Memory = Heap;
    type Abort = ();

    fn relax(&self) -> Result<(), ()> {
        (self.on_wait)()
    }

    fn interrupt(&self, process: usize) -> Result<(), Self::Abort> {
        (self.on_interrupt)(process);
        Ok(())
    }
}

const IMPATIENT: Hardware<Script<'static>> = Hardware(Script {
    on_wait: &|| Err(()),
    on_interrupt: &|_| (),
});

type Verdict = Result<(), &'static str>;
type Trial<A> = for<'m> fn(&[<A as Algorithm>::Handle<'m, Heap>], usize, usize) -> Verdict;

fn require(holds: bool, what: &'static str) -> Verdict {
    holds.then_some(()).ok_or(what)
}

/// The `waiter` asks while the `holder` is inside, who leaves at its first vain look.
fn hand_over<A: Algorithm>(
    handles: &[A::Handle<'_, Heap>],
    holder: usize,
    waiter: usize,
) -> Verdict {
    let (holder, waiter, waits) = (&handles[holder], &handles[waiter], Cell::new(0));
    A::lock(&IMPATIENT, holder).or(Err("a lone process does not wait"))?;
    let on_wait = &|| {
        if waits.replace(waits.get() + 1) == 0 {
            A::unlock(&IMPATIENT, holder);
        }
        require(waits.get() < 100, "").map_err(drop)
    };
    let patient = &Hardware(Script {
        on_wait,
        ..IMPATIENT.0
    });
    A::lock(patient, waiter).or(Err("a waiter enters once the holder has left"))?;
    A::unlock(&IMPATIENT, waiter);
    require(waits.get() > 0, "a rival waits for the holder")
}

/// What `Trusted` adds: tries, and interrupts that a home can serve late.
fn try_both<A: Trusted>(handles: &[A::Handle<'_, Heap>], holder: usize, rival: usize) -> Verdict {
    let (home, holder, rival) = (&handles[0], &handles[holder], &handles[rival]);
    let interrupts = Cell::new(Ok(()));
    let serve = |process| {
        let is_declared = process == 0 && A::interrupts_home(holder);
        require(is_declared, "only a visitor interrupts, and only the home")?;
        A::lock(&IMPATIENT, home).or(Err("the home may enter with interrupts off"))?;
        A::unlock(&IMPATIENT, home);
        Ok(())
    };
    let m = &Hardware(Script {
        on_interrupt: &|process| interrupts.set(interrupts.get().and(serve(process))),
        ..IMPATIENT.0
    });
    for by_try in [false, true] {
        let entered = match by_try {
            true => A::try_lock(m, holder),
            false => A::lock(m, holder).is_ok(),
        };
        require(entered, "a lone process enters, also after a failed try")?;
        require(!A::try_lock(&IMPATIENT, rival), "a rival's try fails")?;
        A::unlock(m, holder);
    }
    interrupts.get()
}

/// Runs `trial` on every two slots of a small lock, and on the edges of a large one.
fn at_every_size<A: Algorithm>(trial: Trial<A>) -> Result<(), String> {
    let (name, most) = (A::ABOUT.name, A::ABOUT.most_processes);
    for n in (2..=33).chain([300, most]).filter(|&n| n <= most) {
        let heap = Heap::default();
        let handles = A::handles(&heap, n).unwrap();
        let slots = match n {
            ..=33 => (0..n).collect(),
            _ => vec![0, 1, 64, 255, 256, 257, n / 2 - 1, n / 2, n - 2, n - 1],
        };
        for &p in &slots {
            for &q in slots.iter().filter(|&&q| q != p) {
                let told = |what| format!("{name}, p{p} and p{q} of {n}: not so that {what}");
                trial(handles, p, q).map_err(told)?;
            }
        }
    }
    Ok(())
}

/// Holds each of 16 slots, after a failed try by and against each other, to the first one's cost.
fn assert_fences_of_any_slot<A: Trusted>() {
    const SLOTS: usize = 16;
    const PASSAGES: u64 = 1000;
    let ledger = Ledger::default();
    let handles = A::handles(&ledger, SLOTS).unwrap();
    let expected = cost_of::<A>(SLOTS, Load::Alone).unwrap().fences;
    for me in (0..SLOTS).filter(|&me| !A::interrupts_home(&handles[me])) {
        let passages = Cell::new(0);
        let body = |m: &Meter<'_>| {
            let rivals = (0..SLOTS).filter(|&rival| rival != me);
            for (holder, trier) in rivals.flat_map(|rival| [(rival, me), (me, rival)]) {
                let Ok(()) = A::lock(m, &handles[holder]);
                assert!(!A::try_lock(m, &handles[trier]));
                A::unlock(m, &handles[holder]);
            }
            while passages.get() < 2 * PASSAGES {
                let Ok(()) = A::lock(m, &handles[me]);
                A::unlock(m, &handles[me]);
                passages.set(passages.get() + 1);
                m.idle(1);
            }
        };
        let mut simulation = Simulation::new(&ledger, 1, &body).unwrap();
        for end in [PASSAGES, 2 * PASSAGES] {
            simulation.reset_counts();
            simulation.run_until(|| passages.get() == end).unwrap();
        }
        let fences = simulation.counts(0).fences as f64 / PASSAGES as f64;
        assert_eq!(fences, expected, "{}, p{me}", A::ABOUT.name);
    }
}

#[test]
fn any_two_slots_exclude_each_other_and_hand_over() {
    struct Check;
    impl Visitor for Check {
        type Output = Result<(), String>;

        fn visit<A: Algorithm>(self) -> Self::Output {
            at_every_size::<A>(hand_over::<A>)
        }

        fn visit_trusted<A: Trusted>(self) -> Self::Output {
            at_every_size::<A>(|s, p, q| hand_over::<A>(s, p, q).and(try_both::<A>(s, p, q)))
        }
    }
    for lock in locks_for(2).filter(|lock| lock.about.class != Class::Flawed) {
        algorithms::visit(lock.about.name, Check).unwrap().unwrap();
    }
}

#[test]
fn a_lock_that_fails_only_near_its_limit_is_caught() {
    type Short = Broken<Only<8191>>;
    for trial in [hand_over::<Short> as Trial<Short>, try_both::<Short>] {
        let failure = at_every_size::<Short>(trial).unwrap_err();
        assert!(failure.contains("p8191 of 8192"), "{failure}");
    }
}

#[test]
fn a_lone_process_fences_as_seldom_in_any_slot_and_after_failed_tries() {
    struct Check;
    impl Visitor for Check {
        type Output = ();

        fn visit<A: Algorithm>(self) {}

        fn visit_trusted<A: Trusted>(self) {
            assert_fences_of_any_slot::<A>();
        }
    }
    locks_for(2).for_each(|lock| algorithms::visit(lock.about.name, Check).unwrap());
}
