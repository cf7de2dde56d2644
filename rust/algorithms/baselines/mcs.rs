// SPDX-License-Identifier: GPL-2.0

//! The MCS queue lock: each waiter links itself behind the last, and spins on a flag of its own.
//!
//! J. Mellor-Crummey and M. Scott, "Algorithms for Scalable Synchronization on Shared-Memory
//! Multiprocessors". Process numbers stand in for its pointers.

use super::prelude::*;

/// The MCS lock.
pub struct Mcs;

struct Node<M: Memory> {
    next: Cell<M, u32>,
    waiting: Cell<M, bool>,
}

/// The queue, and one process's node.
pub struct Handle<'m, M: Memory> {
    id: u32,
    tail: &'m Cell<M, u32>,
    node: &'m Node<M>,
    nodes: &'m [&'m Node<M>],
}

impl Algorithm for Mcs {
    const ABOUT: About = About {
        name: "mcs",
        summary: "MCS queue lock: first come, first served, each spinning on its own line",
        class: Class::Baseline,
        most_processes: 8192,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let tail = memory.common_cell("tail", NOBODY)?;
        let nodes = memory.table(Placement::Anywhere, processes, |i| {
            let node = Node {
                next: memory.cell(format_args!("next[{i}]"), NOBODY),
                waiting: memory.cell(format_args!("waiting[{i}]"), false),
            };
            memory.place(Placement::Process(i), node)
        })?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle {
                id: i as u32,
                tail,
                node: at(nodes, i)?,
                nodes,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.store(&me.node.next, NOBODY, Relaxed);
        // Acquires from the compare-and-swap in `unlock`; releases `next` to the successor's swap.
        let last = m.update(me.tail, Update::Swap(me.id), AcqRel);
        if let Some(predecessor) = me.nodes.get(last as usize) {
            m.store(&me.node.waiting, true, Relaxed);
            // Pairs with the acquire of `next` in the predecessor's `unlock`.
            m.store(&predecessor.next, me.id, Release);
            // Pairs with the release of `waiting` there.
            m.wait_for(&me.node.waiting, Acquire, |waiting| !waiting)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the swap in the next `lock`.
        let close_queue =
            || m.update(me.tail, Update::CompareSwap(me.id, NOBODY), Release) == me.id;
        if m.load(&me.node.next, Relaxed) == NOBODY && close_queue() {
            return;
        }
        // Pairs with the release of `next` in the successor's `lock`.
        // Beyond the checkers: without it Rust lets the store below take effect before the
        // successor's `waiting := true`, and the successor waits for ever.
        let next = m.wait_for(&me.node.next, Acquire, |next| next != NOBODY);
        if let Some(successor) = next.ok().and_then(|next| me.nodes.get(next as usize)) {
            // Pairs with the acquire of `waiting` in the successor's `lock`.
            m.store(&successor.waiting, false, Release);
        }
    }
}
