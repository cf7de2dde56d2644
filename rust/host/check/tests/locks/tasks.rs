// SPDX-License-Identifier: GPL-2.0

//! The checks of waiting tasks that are short enough for `make check`, which skips `waiting::`.

use crate::waiting::{asleep, conditions};
use finelock_check::client::Client;
use finelock_check::explore::{Options, Stores};

/// The fence after each of a sleeper's stores would make up for one that the machine had lost.
#[test]
fn those_that_only_spin_have_every_fence_that_they_need() {
    for lock in asleep::of_tasks::<false>() {
        let result = lock.check(&Client::new(2).rounds(2), Options::with(Stores::Weak));
        result.unwrap_or_else(|failure| panic!("{}: {failure}", lock.about.name));
    }
}

#[test]
fn one_that_withdraws_costs_no_other_its_wake_up() {
    // The leaver's scan meets it before the other waiter, and then after.
    for quitter in [0, 2] {
        conditions::check_one_exit_among_two_waiters(1, quitter);
    }
}
