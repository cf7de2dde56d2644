// SPDX-License-Identifier: GPL-2.0

//! The spinlock. Only an attempt enters it, so the tests are of attempts, and leave the queue out.

use crate::{assert_never, campaign, judge, Named};
use finelock_check::explore::{Model, Stepper};
use finelock_check::lkmm::Suite;
use finelock_check::mutant::{Change, Mutant};
use finelock_check::spinlock::{new_lock, new_slots, Task};
use finelock_core::algorithms::locks::spinlock::{attempt::IfTaken, Call};
use finelock_core::algorithms::machine::Cell;

type Word = Cell<Model, u32>;
type Lock<'a> = Call<'a, Stepper<'a>, Word, Word, Task<'a, Model>>;

/// A CPU, and what it does with two locks. Both begin as CPU 0's.
type Process = (usize, fn(&Stepper<'_>, [Lock<'_>; 2]));

fn suite(name: &str, processes: [Process; 2]) -> Named {
    let memory = Model::default();
    let locks = ["[a]", "[b]"].map(|suffix| new_lock(&memory, suffix).unwrap());
    let slots = new_slots(&memory, 3).unwrap();
    let [first, second] = processes.map(|(cpu, body)| {
        move |m: &Stepper<'_>| {
            let task = Task {
                cpu,
                slots,
                pauses: 0,
            };
            body(m, locks.map(|lock| lock.by(m, &task)));
        }
    });
    (
        format!("fine-spinlock, {name}"),
        Suite::new(&memory, [&first, &second]),
    )
}

fn repeat(lock: &Lock<'_>) -> bool {
    lock.repeat(lock.first_slot().unwrap())
}

fn challenge(lock: &Lock<'_>) -> bool {
    lock.challenge(lock.first_slot().unwrap(), IfTaken::Fail) == Ok(true)
}

fn enter_if(has_won: bool, m: &Stepper<'_>, lock: &Lock<'_>) {
    if has_won {
        m.touch();
        lock.unlock();
    }
}

/// Under the lock it takes a second, so that a rival can find its slot in use again.
fn repeats(m: &Stepper<'_>, [a, b]: [Lock<'_>; 2]) {
    enter_if(repeat(&a) && repeat(&b), m, &a);
}

fn challenges(m: &Stepper<'_>, [a, _]: [Lock<'_>; 2]) {
    enter_if(challenge(&a), m, &a);
}

fn attempts() -> [Named; 3] {
    let waits: Process = (1, |m, [a, _]| {
        let has_won = a.challenge(a.first_slot().unwrap(), IfTaken::Wait) == Ok(true);
        enter_if(has_won, m, &a);
    });
    [
        suite("a repeat and a challenge", [(0, repeats), (1, challenges)]),
        suite("a repeat and a waiter", [(0, repeats), waits]),
        suite("two challenges", [(1, challenges), (2, challenges)]),
    ]
}

/// Here a process touches the data in just the case that must not befall both.
fn promises() -> [Named; 4] {
    fn gives_up(m: &Stepper<'_>, [a, _]: [Lock<'_>; 2]) {
        if !a.try_once() && a.is_locked() {
            m.touch();
        }
    }
    fn crosses(m: &Stepper<'_>, has_won: bool, other: &Lock<'_>) {
        if has_won && !other.is_locked() {
            m.touch();
        }
    }
    let crosses_by_b: Process = (1, |m, [a, b]| crosses(m, challenge(&b), &a));
    [
        suite("the owner and another try", [(0, gives_up), (1, gives_up)]),
        suite("two others try", [(1, gives_up), (2, gives_up)]),
        suite(
            "a repeat is seen",
            [(0, |m, [a, b]| crosses(m, repeat(&a), &b)), crosses_by_b],
        ),
        suite(
            "a challenge is seen",
            [(2, |m, [a, b]| crosses(m, challenge(&a), &b)), crosses_by_b],
        ),
    ]
}

#[test]
fn no_update_is_lost_and_nothing_races() {
    assert_never(attempts().into_iter());
}

#[test]
fn somebody_wins_and_a_winner_is_seen() {
    for (name, suite) in promises() {
        let outcome = judge(&name, &suite.tests(None));
        assert_eq!(outcome.failure, None, "{name}");
        assert!(outcome.tests > 0, "{name}");
        assert_eq!(outcome.possible, 0, "{name}");
        println!("{name}: none of {} tests can run", outcome.tests);
    }
}

#[test]
#[ignore = "deep"]
fn an_attempt_breaks_without_any_of_its_orderings() {
    let suites = Vec::from_iter(attempts().into_iter().chain(promises()));
    let campaign = campaign(&suites, |file| file.contains("spinlock/"));
    // The light fence orders a CPU with its own interrupts, which herd7 does not have.
    let is_light = |it: Mutant| it.is_excused() && it.change == Change::DropFence;
    let survivors = campaign.survivors(|it| !is_light(it));
    let survivors = Vec::from_iter(survivors.iter().map(|it| it.code()));
    // The first fence of a challenge, and that of a try. Their tests are too large for herd7, and
    // the explorer needs both.
    assert_eq!(survivors, ["m.fence();", "self.m.fence();"]);
    assert_eq!(campaign.mutants().len(), 15);
}
