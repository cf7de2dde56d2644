// SPDX-License-Identifier: GPL-2.0

//! The spinlock holds with weak memory, and fails without any one fence, acquire or release.

use crate::cpus::{explore, tasks, Op, Op::*, Rules};
use crate::LOCKS;
use finelock_check::explore::{Options, Stores};
use finelock_check::mutation::{Campaign, Trial};
use finelock_core::algorithms::Tree;

const TRIES: &[Op] = &[Try(0), Unlock(0)];

/// What each CPU does. The cheapest first.
const TRIALS: [&[&[Op]]; 6] = [
    &[&[Lock(0), Test(1)], &[Lock(1), Test(0)]],
    &[&[Try(0)], &[Try(0)]],
    &[&[], &[Try(0)], &[Try(0)]],
    &[TRIES, TRIES],
    &[&[], TRIES, TRIES],
    &[LOCKS, LOCKS],
];

fn campaign() -> Campaign<'static> {
    let weak = Options::with(Stores::Weak);
    let trials = TRIALS.map(|cpus| {
        Trial::exploring(&format!("{cpus:?}"), None, move |mutant| {
            explore::<Tree>(&tasks(cpus), Rules::Kept, Options { mutant, ..weak })
        })
    });
    Campaign {
        trials: trials.into(),
        covers: |file| file.contains("locks/spinlock/"),
    }
}

#[test]
fn every_ordering_is_caught_or_excused() {
    campaign().assert_each_ordering_is_needed();
}

#[test]
#[ignore = "deep"]
fn no_excuse_is_needless() {
    campaign().assert_no_excuse_is_needless();
}
