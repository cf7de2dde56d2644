// SPDX-License-Identifier: GPL-2.0

//! The CLH queue lock: each waiter spins on the node of the one before it, and inherits that node.
//!
//! T. Craig, "Building FIFO and Priority-Queuing Spin Locks from Atomic Swap"; P. Magnusson,
//! A. Landin and E. Hagersten, "Queue Locks on Cache Coherent Multiprocessors". Numbers stand in
//! for their pointers. Nodes wander, so a spin is local only through the cache.

use super::prelude::*;

/// The CLH lock.
pub struct Clh;

/// The numbers of two nodes, which only one process touches.
struct Place<M: Memory> {
    mine: Cell<M, u32>,
    before: Cell<M, u32>,
}

/// The queue, and one process's place in it.
pub struct Handle<'m, M: Memory> {
    place: &'m Place<M>,
    tail: &'m Cell<M, u32>,
    /// One more than there are processes.
    nodes: &'m [&'m Cell<M, bool>],
}

impl Algorithm for Clh {
    const ABOUT: About = About {
        name: "clh",
        summary: "CLH queue lock: first come, first served, each spinning on the one before",
        class: Class::Baseline,
        most_processes: 8192,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let nodes = memory.table(Placement::Anywhere, processes + 1, |node| {
            let locked = memory.cell(format_args!("locked[{node}]"), false);
            memory.place(Placement::Anywhere, locked)
        })?;
        let tail = memory.common_cell("tail", processes as u32)?;
        memory.table(Placement::Anywhere, processes, |i| {
            let place = Place {
                mine: memory.cell(format_args!("mine[{i}]"), i as u32),
                before: memory.cell(format_args!("before[{i}]"), i as u32),
            };
            let place = memory.place(Placement::Process(i), place)?;
            Ok(Handle { place, tail, nodes })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        let mine = m.load(&me.place.mine, Relaxed);
        if let Some(locked) = me.nodes.get(mine as usize) {
            m.store(locked, true, Relaxed);
        }
        // Pairs with the same swap in the predecessor and the successor: each sees a node locked.
        let before = m.update(me.tail, Update::Swap(mine), AcqRel);
        m.store(&me.place.before, before, Relaxed);
        if let Some(locked) = me.nodes.get(before as usize) {
            // Pairs with the release in `unlock`.
            m.wait_for(locked, Acquire, |locked| !locked)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        let Place { mine, before } = me.place;
        if let Some(locked) = me.nodes.get(m.load(mine, Relaxed) as usize) {
            // Pairs with the acquire in the successor's `lock`.
            m.store(locked, false, Release);
        }
        m.store(mine, m.load(before, Relaxed), Relaxed);
    }
}
