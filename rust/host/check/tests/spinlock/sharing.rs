// SPDX-License-Identifier: GPL-2.0

//! Two locks that share the slots, the nodes and a guard; and a lock that is freed.

use crate::cpus::{explore, tasks, Op, Op::*, Rules, STAYS_FREED};
use crate::{progress_only, tasks_hold, StandIn, LOCKS};
use finelock_check::explore::{Options, Stores};
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::{Algorithm, Tree};

const B: &[Op] = &[Lock(1), Unlock(1)];
const NESTED: &[Op] = &[Lock(0), Lock(1), Unlock(1), Unlock(0)];
const HAND_OVER_HAND: &[Op] = &[Lock(0), Lock(1), Unlock(0), Unlock(1)];

fn holds<Guard: Algorithm>(scripts: &[&'static [Op]], options: Options) {
    tasks_hold::<Guard>(scripts, Rules::Kept, options);
}

fn failure(scripts: &[&'static [Op]]) -> Failure {
    explore::<StandIn>(&tasks(scripts), Rules::Kept, progress_only()).unwrap_err()
}

#[test]
fn locks_nest_and_are_released_in_any_order() {
    holds::<Tree>(&[NESTED, HAND_OVER_HAND], progress_only());
    let backwards = &[Lock(1), Try(0), Unlock(1), Unlock(0)];
    holds::<Tree>(&[HAND_OVER_HAND, backwards], progress_only());
}

#[test]
fn opposite_orders_are_caught() {
    let backwards = &[Lock(1), Lock(0), Unlock(0), Unlock(1)];
    let failure = failure(&[NESTED, backwards]);
    assert_eq!(failure.flaw, Flaw::Cycle, "{failure}");
}

#[test]
#[ignore = "deep"]
fn two_cpus_share_a_tree_without_end() {
    let each = &[Lock(0), Unlock(0), Lock(1), Unlock(1), Repeat];
    let both = &[Lock(0), Lock(1), Unlock(0), Unlock(1), Repeat];
    holds::<Tree>(&[each, both], progress_only());
}

#[test]
#[ignore = "deep"]
fn two_queues_at_once_share_a_guard() {
    holds::<StandIn>(&[HAND_OVER_HAND, LOCKS, B], progress_only());
}

#[test]
fn the_next_holder_may_free_the_lock() {
    holds::<Tree>(&[&[Lock(0), Put][..]; 2], Options::with(Stores::Pso));
}

#[test]
fn a_look_after_the_unlock_is_caught() {
    let failure = failure(&[&[Lock(0), Put, Look][..]; 2]);
    assert_eq!(failure.property, STAYS_FREED);
}
