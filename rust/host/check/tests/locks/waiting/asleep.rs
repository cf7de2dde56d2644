// SPDX-License-Identifier: GPL-2.0

//! The wake-up protocol, under each algorithm that waits only by `await`.

use super::{holds, queue::Queue, task::Task};
use crate::{freest, sample_mixes};
use finelock_check::client::{Client, Role};
use finelock_check::explore::{Options, Report, Stores};
use finelock_check::lock::Lock;
use finelock_check::mutation::Trial;
use finelock_check::trace::Flaw;
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::{self, Nested, Tree, Visitor};
use std::marker::PhantomData;

/// The algorithm `A` on the sleeping machine.
pub struct OfTasks<A, const SLEEPS: bool>(PhantomData<A>);

pub type Asleep<A> = OfTasks<A, true>;
pub type Spinning<A> = OfTasks<A, false>;

impl<A: Algorithm, const SLEEPS: bool> Algorithm for OfTasks<A, SLEEPS> {
    const ABOUT: About = A::ABOUT;

    type Handle<'m, M: Memory> = (&'m A::Handle<'m, M>, &'m Task<'m, M>);

    fn handles<M: Memory>(
        memory: &M,
        processes: usize,
    ) -> Result<&[Self::Handle<'_, M>], BuildError> {
        let (handles, tasks) = (
            A::handles(memory, processes)?,
            Task::each(memory, processes)?,
        );
        memory.table(Placement::Anywhere, processes, |i| {
            Ok((&handles[i], &tasks[i]))
        })
    }

    fn lock<M: Machine>(
        m: &M,
        (handle, task): &Self::Handle<'_, M::Memory>,
    ) -> Result<(), M::Abort> {
        A::lock(&task.on(m, SLEEPS), handle)
    }

    fn unlock<M: Machine>(m: &M, (handle, task): &Self::Handle<'_, M::Memory>) {
        A::unlock(&task.on(m, SLEEPS), handle);
    }
}

// SAFETY: As for `A`: the sleeping machine honours every fence.
unsafe impl<A: Trusted, const SLEEPS: bool> Trusted for OfTasks<A, SLEEPS> {
    fn try_lock<M: Machine>(m: &M, (handle, task): &Self::Handle<'_, M::Memory>) -> bool {
        A::try_lock(&task.on(m, SLEEPS), handle)
    }
}

/// Every starvation-free algorithm that may sleep.
fn sleepers() -> impl Iterator<Item = Lock> {
    of_tasks::<true>()
}

pub fn of_tasks<const SLEEPS: bool>() -> impl Iterator<Item = Lock> {
    struct Wrap<const SLEEPS: bool>;
    impl<const SLEEPS: bool> Visitor for Wrap<SLEEPS> {
        type Output = Lock;

        fn visit<A: Algorithm>(self) -> Lock {
            Lock::of::<OfTasks<A, SLEEPS>>()
        }

        fn visit_trusted<A: Trusted>(self) -> Lock {
            Lock::trusted::<OfTasks<A, SLEEPS>>()
        }
    }
    (algorithms::ALL.iter())
        .filter(|about| about.only_awaits && about.guarantee == Guarantee::StarvationFree)
        .filter_map(|about| algorithms::visit(about.name, Wrap::<SLEEPS>))
}

fn check(lock: Lock, client: &Client, stores: Stores) -> Report {
    let what = format!("{} asleep, {client}", lock.about.name);
    holds(&what, Options::with(stores), |options| {
        lock.check(client, options)
    })
}

#[test]
fn no_wake_up_is_lost() {
    check(Lock::of::<Asleep<Nested>>(), &Client::new(2), Stores::Weak);
    // Only `Queue` ends a wait by a read-modify-write.
    for lock in sleepers().chain([Lock::of::<Asleep<Queue>>()]) {
        check(lock, &Client::new(2).rounds(1), Stores::Tso);
    }
}

#[test]
fn a_search_does_not_depend_on_where_its_cells_lie() {
    let (lock, client) = (Lock::of::<Asleep<Nested>>(), Client::new(2).rounds(1));
    let search = |_| {
        // Moves the next model's blocks.
        std::hint::black_box(Vec::leak(vec![0u8; 200]));
        let report = check(lock, &client, Stores::Sc);
        (report.states, report.steps)
    };
    let searches = Vec::from_iter((0..8).map(search));
    assert!(searches.iter().all(|search| *search == searches[0]));
}

#[test]
fn nor_in_random_runs_of_five() {
    for lock in sleepers() {
        let what = format!("{} asleep, 5 at random", lock.about.name);
        let client = Client::new(5).rounds(3);
        holds(&what, Options::with(Stores::Tso), |options| {
            lock.sample(&client, options, 0..10)
        });
    }
}

#[test]
fn nor_in_random_mixes_of_up_to_twenty() {
    for lock in sleepers().filter(|lock| lock.is_trusted) {
        sample_mixes(lock, 0..6).unwrap();
    }
}

#[test]
#[ignore = "deep"]
fn nor_in_many_more() {
    for lock in sleepers().filter(|lock| lock.about.most_processes > 2) {
        sample_mixes(lock, 6..42).unwrap();
    }
}

#[test]
#[ignore = "deep"]
fn nor_between_two_that_try_and_give_up() {
    for lock in sleepers().filter(|lock| lock.is_trusted) {
        check(lock, &freest(lock, 2).rounds(1), Stores::Pso);
    }
}

#[test]
fn a_sleeper_that_gives_up_leaves_the_lock_sound() {
    // For two processes, `tree` is the same pair lock.
    let client = Client::of(&[Role::AbortsOnce, Role::Locks]);
    check(Lock::of::<Asleep<Nested>>(), &client, Stores::Weak);
    for lock in [Lock::of::<Asleep<Nested>>(), Lock::of::<Asleep<Tree>>()] {
        let client = Client::of(&[Role::Aborts, Role::Locks, Role::Aborts, Role::Locks]).rounds(3);
        let what = format!("{} asleep, {client} at random", lock.about.name);
        holds(&what, Options::with(Stores::Weak), |options| {
            lock.sample(&client, options, 0..50)
        });
    }
}

/// Without either fence a wake-up is lost, and without the acquire of a flag the data races.
pub fn trials() -> [Trial<'static>; 2] {
    let trial = |name, lock: Lock, stores, flaw| {
        let options = Options::with(stores);
        Trial::exploring(name, Some(flaw), move |mutant| {
            lock.check(&Client::new(2).rounds(2), Options { mutant, ..options })
        })
    };
    [
        trial(
            "sleepers",
            Lock::of::<Asleep<Nested>>(),
            Stores::Tso,
            Flaw::Stuck,
        ),
        trial(
            "tasks that spin",
            Lock::of::<Spinning<Nested>>(),
            Stores::Weak,
            Flaw::Race,
        ),
    ]
}
