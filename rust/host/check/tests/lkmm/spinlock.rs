// SPDX-License-Identifier: GPL-2.0

//! The spinlock. Only an attempt enters it, so the tests are of attempts, and leave the queue out.

use crate::{assert_never, judge, Named};
use finelock_check::client::{Client, Role::*};
use finelock_check::explore::{Model, Stepper};
use finelock_check::lkmm::Suite;
use finelock_check::lock::Lock;
use finelock_check::spinlock::{new_lock, OneLock, Shared};
use finelock_core::algorithms::Tree;

/// Under the lock CPU 0 tries a second, so that a scan can find its slot in use again.
fn one_try_each() -> Named {
    let memory = Model::default();
    let [first, second] = ["[a]", "[b]"].map(|suffix| new_lock(&memory, suffix).unwrap());
    let attempts = &Shared::<_, Tree>::new(&memory, 2).unwrap().attempts;
    let [zero, one] = [0, 1].map(|cpu| {
        move |m: &Stepper<'_>| {
            if attempts.attempt_regardless(m, first, cpu) {
                m.touch();
                if cpu == 0 {
                    attempts.attempt_regardless(m, second, cpu);
                }
                first.unlock(m);
            }
        }
    });
    let suite = Suite::new(&memory, [&zero, &one]);
    ("fine-spinlock, one try each".into(), suite)
}

#[test]
fn no_update_is_lost_and_nothing_races() {
    assert_never([one_try_each()].into_iter());
}

/// A second try by either CPU makes tests that herd7 cannot finish. The explorer has those.
#[test]
fn nor_by_try_lock_with_its_first_look() {
    let suite = Lock::trusted::<OneLock>().litmus(&Client::of(&[Tries; 2]));
    assert_never([("fine-spinlock, by try_lock".into(), suite)].into_iter());
}

#[test]
#[ignore = "deep"]
fn an_attempt_breaks_without_any_of_its_orderings() {
    let (_, suite) = one_try_each();
    let mutants = suite.mutants();
    assert_eq!(mutants.len(), 8, "{mutants:#?}");
    for mutant in mutants {
        let witness = suite.witness(mutant).expect("some pair looks unsound");
        let said = judge(&mutant.to_string(), &[witness]).failure;
        let said = said.unwrap_or_default();
        assert!(
            said.contains(" Sometimes ") || said.contains(" Always "),
            "{mutant}: {said}"
        );
    }
}
