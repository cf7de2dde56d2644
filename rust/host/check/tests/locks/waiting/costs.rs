// SPDX-License-Identifier: GPL-2.0

//! What a waiter does to shared memory while nothing changes, and how often it is passed.

use finelock_check::count::{Counts, Ledger, Meter, Simulation};
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{
    semaphore, ByHandle, Conditional, CounterHandle, Counting, Flags, Levels, Retry,
};
use finelock_core::algorithms::{Nested, Tree};
use std::cell::RefCell;

const WAITERS: usize = 3;
const TURNS_TO_SETTLE: u32 = 5000;

/// The counts of each waiter at a semaphore with no permit, over `turns` of its wait.
fn idle_counts<C: Conditional>(turns: u32) -> Vec<Counts> {
    let ledger = Ledger::default();
    let locks = Nested::handles(&ledger, WAITERS).unwrap();
    let handles = CounterHandle::<C, _>::each(&ledger, WAITERS, 0).unwrap();
    let process = |m: &Meter<'_>| {
        let Some((handle, lock)) = handles.iter().zip(locks).nth(m.process()) else {
            // A bystander keeps the clock going.
            return m.idle(u32::MAX);
        };
        let Ok(()) = semaphore::down(&mut Counting {
            machine: m,
            handle,
            lock: ByHandle::<Nested, _>(lock),
        });
        panic!("there was no permit");
    };

    let mut simulation = Simulation::new(&ledger, WAITERS + 1, &process).unwrap();
    for turns in [TURNS_TO_SETTLE, turns] {
        simulation.reset_counts();
        let mut left = 0..turns;
        simulation.run_until(|| left.next().is_none()).unwrap();
    }
    (0..WAITERS).map(|p| simulation.counts(p)).collect()
}

#[test]
fn a_flags_or_levels_waiter_only_reads_its_own_flag() {
    for turns in [1000, 10_000] {
        let own_looks = Counts {
            loads: turns.into(),
            ..Counts::default()
        };
        assert_eq!(idle_counts::<Flags>(turns), [own_looks; WAITERS]);
        assert_eq!(idle_counts::<Levels>(turns), [own_looks; WAITERS]);
    }
}

#[test]
fn a_retry_waiter_makes_ever_more_remote_references() {
    let (short, long) = (idle_counts::<Retry>(1000), idle_counts::<Retry>(10_000));
    for (short, long) in short.iter().zip(long) {
        println!("retry: {short:?}, and in ten times as long {long:?}");
        assert!(short.remote_cached > 100 && long.remote_cached > 8 * short.remote_cached);
        assert!(short.stores > 100 && long.stores > 8 * short.stores);
    }
}

/// The most entries by others between two of one process, when all ask and each holds for long.
fn longest_bypass<A: Algorithm>(processes: usize) -> usize {
    const TURNS_INSIDE: u32 = 500;
    let ledger = Ledger::default();
    let handles = A::handles(&ledger, processes).unwrap();
    let entries = RefCell::new(Vec::new());
    let process = |m: &Meter<'_>| loop {
        let Ok(()) = A::lock(m, &handles[m.process()]);
        entries.borrow_mut().push(m.process());
        m.idle(TURNS_INSIDE);
        A::unlock(m, &handles[m.process()]);
    };
    let mut simulation = Simulation::new(&ledger, processes, &process).unwrap();
    let is_over = || entries.borrow().len() >= 1000;
    simulation.run_until(is_over).unwrap();
    let entries = entries.borrow();
    let waits = (0..processes).flat_map(|me| entries.split(move |&entrant| entrant == me));
    waits.map(<[_]>::len).max().unwrap()
}

#[test]
fn bypass_is_exponential_in_nested_and_linear_in_tree() {
    for processes in [2, 4, <Nested as Trusted>::MOST_PUBLIC] {
        let doubled = (1 << (processes - 1)) - 1;
        let passed = longest_bypass::<Nested>(processes);
        assert!((doubled * 9 / 10..=doubled).contains(&passed), "{passed}");
        assert_eq!(longest_bypass::<Tree>(processes), processes - 1);
    }
}
