// SPDX-License-Identifier: GPL-2.0

//! What an entry costs, in accesses, on machines of up to 1024 CPUs.

use finelock_check::count::{cost_of, Cost, Ledger, Load, Meter, Simulation};
use finelock_check::spinlock::OneLock;
use finelock_core::algorithms::{Algorithm, Tree, Trusted};
use std::cell::Cell;

/// With as many tries before the queue as in the kernel, and no time between them.
type Subject = OneLock<Tree, 4>;

fn cost(cpus: usize, load: Load) -> Cost {
    let cost = cost_of::<Subject>(cpus, load).unwrap();
    println!("{cpus} CPUs, {load:?}: {cost:.1?}");
    cost
}

#[test]
fn alone_it_costs_the_same_at_any_size() {
    for cpus in [1, 2, 64, 1024] {
        let it = cost(cpus, Load::Alone);
        assert_eq!((it.loads, it.stores, it.fences), (6.0, 6.0, 1.0));
        assert_eq!((it.updates, it.remote_cached), (0.0, 0.0));
    }
}

#[test]
fn remote_references_grow_no_faster_than_the_levels_of_a_tree() {
    let each_level = |cpus: usize| cost(cpus, Load::Contended).remote_cached / cpus.ilog2() as f64;
    let costs = [4, 16, 64, 256, 1024].map(each_level);
    assert!(costs.is_sorted_by(|few, many| many <= few), "{costs:?}");
}

/// The remote references of an entry when just two `racers` lock, or try until they succeed.
fn race(cpus: usize, racers: [usize; 2], tries: bool, outside: u32) -> f64 {
    const ENTRIES: u32 = 2000;
    let ledger = Ledger::default();
    let handles = Subject::handles(&ledger, cpus).unwrap();
    let entries = Cell::new(0);
    let racer = |m: &Meter<'_>| loop {
        let me = &handles[racers[m.process()]];
        match tries {
            true => while !Subject::try_lock(m, me) {},
            false => Subject::lock(m, me).unwrap(),
        }
        m.idle(4);
        Subject::unlock(m, me);
        entries.set(entries.get() + 1);
        m.idle(outside);
    };
    let mut simulation = Simulation::new(&ledger, 2, &racer).unwrap();
    simulation.run_until(|| entries.get() >= ENTRIES).unwrap();
    let remote = simulation.counts(0).remote_cached + simulation.counts(1).remote_cached;
    remote as f64 / f64::from(ENTRIES)
}

#[test]
fn a_race_of_two_costs_no_more_on_a_large_machine() {
    for tries in [false, true] {
        for outside in [1, 8, 32] {
            let small = race(2, [0, 1], tries, outside);
            let large = [[0, 1], [511, 1023]].map(|racers| race(1024, racers, tries, outside));
            println!("tries: {tries}, {outside} outside: {small:.1} of 2, {large:.1?} of 1024");
            assert!(large.iter().all(|&it| it <= 2.0 * small));
        }
    }
}
