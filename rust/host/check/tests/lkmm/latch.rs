// SPDX-License-Identifier: GPL-2.0

//! The pair lock among tasks, which enter on seeing the peer's `T` change as well as by its flag.

use super::assert_never;
use finelock_check::client::{Client, Role::*};
use finelock_check::lock::Lock;
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{Scheduler, Sleeping};
use finelock_core::algorithms::Tree;

/// `Tree` among tasks that spin. A sleeper only adds fences.
struct Spinning;

impl<M: Machine> Scheduler<M> for Spinning {
    fn sleep(&self, _: &M) -> Result<(), M::Abort> {
        unreachable!("it has no wait slot")
    }

    fn wake(&self, _: &M, _: usize) {}
}

fn task<M: Machine>(machine: &M) -> Sleeping<'_, M, Spinning> {
    Sleeping {
        machine,
        scheduler: &Spinning,
        wait_slot: None,
    }
}

impl Algorithm for Spinning {
    const ABOUT: About = Tree::ABOUT;

    type Handle<'m, M: Memory> = <Tree as Algorithm>::Handle<'m, M>;

    fn handles<M: Memory>(
        memory: &M,
        processes: usize,
    ) -> Result<&[Self::Handle<'_, M>], BuildError> {
        Tree::handles(memory, processes)
    }

    fn lock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        Tree::lock(&task(m), me)
    }

    fn unlock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>) {
        Tree::unlock(&task(m), me);
    }
}

fn assert_sound(client: Client) {
    let suite = Lock::of::<Spinning>().litmus(&client);
    assert_never([(format!("tree among tasks, {client}"), suite)].into_iter());
}

#[test]
fn an_entry_by_the_latch_does_not_race() {
    assert_sound(Client::new(2));
}

#[test]
#[ignore = "deep"]
fn nor_with_a_peer_that_comes_back() {
    assert_sound(Client::of(&[Locks, LocksOnce]).rounds(2));
    assert_sound(Client::of(&[LocksOnce, Locks]).rounds(2));
}
