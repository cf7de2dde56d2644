// SPDX-License-Identifier: GPL-2.0

//! What an entry costs, in accesses, on machines of up to 1024 CPUs.

use finelock_check::count::{cost_of, Cost, Load};
use finelock_check::spinlock::OneLock;
use finelock_core::algorithms::Tree;

/// With as many tries before the queue as in the kernel, and no time between them.
fn cost(cpus: usize, load: Load) -> Cost {
    let cost = cost_of::<OneLock<Tree, 4>>(cpus, load).unwrap();
    println!("{cpus} CPUs, {load:?}: {cost:.1?}");
    cost
}

#[test]
fn alone_it_costs_the_same_at_any_size() {
    for cpus in [1, 2, 64, 1024] {
        let it = cost(cpus, Load::Alone);
        assert_eq!((it.loads, it.stores, it.fences), (7.0, 7.0, 2.0));
        assert_eq!((it.updates, it.remote_cached), (0.0, 0.0));
    }
}

#[test]
fn remote_references_grow_no_faster_than_the_levels_of_a_tree() {
    let each_level = |cpus: usize| cost(cpus, Load::Contended).remote_cached / cpus.ilog2() as f64;
    let costs = [2, 4, 16, 64, 256, 1024].map(each_level);
    assert!(costs.is_sorted_by(|few, many| many <= few), "{costs:?}");
}
