// SPDX-License-Identifier: GPL-2.0

//! The waiters of a [`Spinlock`](super::Spinlock), in order of arrival.
//!
//! It is the queue of the MCS lock: each waiter links its node behind the last, and spins on a flag
//! in that node. In place of an atomic exchange, `tail` is changed under a guard: one of a few
//! locks for a fixed set of CPUs, which all spinlocks share.
//!
//! ```text
//!   head: makes attempts      awaits go          awaits go
//!        [ next ] ----------> [ next ] --------> [ LAST ] <---- tail
//! ```
//!
//! A guard is held for a few instructions with interrupts off, and never while waiting for a
//! spinlock. So spinlocks that share one cannot deadlock on it.
//!
//! An NMI never queues, even if its own CPU is outside the guard. It would need the guard to leave
//! the queue, with the spinlock held, while the guard's holder may be stopped by another NMI that
//! waits for that spinlock.
//!
//! Where a host stops CPUs for long, each new head would keep the lock idle until its CPU runs
//! again. Meanwhile all others would queue, so the queue would never empty. There a head that leaves
//! marks the queue open, and others may pass it. The next head closes it once it has lost an attempt.

use super::call::{Caller, PAGE};
use super::{prelude::*, Variable};

/// In `next`: the node is not in use.
const FREE: u32 = NOBODY;
/// In `next`: the node has no successor yet. Nodes are numbered from 1.
const LAST: u32 = 0;

/// In `tail`, beside the number of the last node: others may pass the queue.
pub const OPEN: usize = 0x8000;

/// A CPU has a node each for a task, a softirq and an interrupt.
pub const NODES_PER_CPU: usize = 3;

/// Whether a waiter that has not queued may make an attempt.
#[inline(always)]
pub(super) fn may_pass<M: Machine>(m: &M, tail: &impl Variable<M>) -> bool {
    let tail = tail.load(m, Relaxed);
    tail == 0 || tail & OPEN != 0
}

struct Node<M: Memory> {
    next: Cell<M, u32>,
    /// Set when the node has reached the head.
    go: Cell<M, bool>,
}

/// The nodes of every CPU, and the guards.
pub struct Queues<'m, M: Memory, Guard: Algorithm> {
    nodes: &'m [&'m [Node<M>]],
    guards: &'m [&'m [Guard::Handle<'m, M>]],
}

/// The head of a queue.
pub(super) struct Place<'m, M: Memory>(&'m Node<M>);

impl<'m, Mem: Memory, Guard: Algorithm> Queues<'m, Mem, Guard> {
    /// Builds the nodes of so many `cpus`, and so many `guards`.
    pub fn new(memory: &'m Mem, cpus: usize, guards: usize) -> Result<Self, BuildError> {
        let nodes_of = |cpu| {
            memory.table(Placement::Process(cpu), NODES_PER_CPU, |nth| {
                Ok(Node {
                    next: memory.cell(format_args!("next[{cpu}.{nth}]"), FREE),
                    go: memory.cell(format_args!("go[{cpu}.{nth}]"), false),
                })
            })
        };
        Ok(Self {
            nodes: memory.table(Placement::Anywhere, cpus, nodes_of)?,
            guards: memory.table(Placement::Anywhere, guards, |_| {
                Guard::handles(memory, cpus)
            })?,
        })
    }

    /// Joins the queue that ends at `tail`, and waits to reach its head.
    ///
    /// Returns `None` at once if the caller cannot queue: it is an NMI, or its CPU has no free node.
    #[inline(always)]
    pub(super) fn join<M: Machine<Memory = Mem>>(
        &self,
        m: &M,
        tail: &impl Variable<M>,
        caller: &impl Caller<M>,
    ) -> Result<Option<Place<'m, Mem>>, M::Abort> {
        if !caller.is_maskable() {
            return Ok(None);
        }
        let link = || {
            let first = caller.cpu().wrapping_mul(NODES_PER_CPU).wrapping_add(1);
            let mut nodes = self.nodes.get(caller.cpu())?.iter().zip(first..);
            let (node, id) = nodes.find(|(node, _)| m.load(&node.next, Relaxed) == FREE)?;
            m.store(&node.next, LAST, Relaxed);

            let last = tail.load(m, Relaxed);
            let predecessor = self.node(last & !OPEN);
            tail.store(m, id | last & OPEN, Relaxed);
            if let Some(predecessor) = predecessor {
                m.store(&node.go, false, Relaxed);
                // Pairs with the acquire of `next` in the predecessor's `leave`.
                m.store(&predecessor.next, id as u32, Release);
            }
            Some((node, predecessor.is_some()))
        };
        let Some((node, is_behind)) = self.guarded(m, tail, caller, link)?.flatten() else {
            return Ok(None);
        };
        if is_behind {
            // It only starts the attempts, which order the critical sections themselves.
            m.wait_for(&node.go, Relaxed, |go| go)?;
        }
        Ok(Some(Place(node)))
    }

    /// Lets nobody pass the head, which is the caller.
    #[inline(always)]
    pub(super) fn close<M: Machine<Memory = Mem>>(
        &self,
        m: &M,
        tail: &impl Variable<M>,
        caller: &impl Caller<M>,
    ) -> Result<(), M::Abort> {
        // With the test between them, the compiler keeps the load and the store apart.
        let close = || match tail.load(m, Relaxed) {
            last if last & OPEN != 0 => tail.store(m, last & !OPEN, Relaxed),
            _ => {}
        };
        if tail.load(m, Relaxed) & OPEN != 0 {
            self.guarded(m, tail, caller, close)?;
        }
        Ok(())
    }

    /// Makes the next waiter the head, or empties the queue.
    #[inline(always)]
    pub(super) fn leave<M: Machine<Memory = Mem>>(
        &self,
        m: &M,
        tail: &impl Variable<M>,
        caller: &impl Caller<M>,
        Place(node): Place<'m, Mem>,
    ) -> Result<(), M::Abort> {
        // Pairs with the release of `next` in the successor's `join`.
        // Beyond the checkers: without it Rust lets the store of `go` below take effect before the
        // successor's `go := false`, and the successor waits for ever.
        let mut next = m.load(&node.next, Acquire);
        let opens = caller.queues_late() && tail.load(m, Relaxed) & OPEN == 0;
        if next == LAST || opens {
            let unlink = || {
                let next = m.load(&node.next, Relaxed);
                if next == LAST {
                    tail.store(m, 0, Relaxed);
                } else if opens {
                    tail.store(m, tail.load(m, Relaxed) | OPEN, Relaxed);
                }
                next
            };
            next = self.guarded(m, tail, caller, unlink)?.unwrap_or(LAST);
        }
        if let Some(successor) = self.node(next as usize) {
            m.store(&successor.go, true, Relaxed);
        }
        m.store(&node.next, FREE, Relaxed);
        Ok(())
    }

    #[inline(always)]
    fn node(&self, id: usize) -> Option<&'m Node<Mem>> {
        let index = id.checked_sub(1)?;
        (self.nodes.get(index / NODES_PER_CPU)?).get(index % NODES_PER_CPU)
    }

    /// Runs `section` under the guard of `tail`. `None` means that the caller's CPU is unknown.
    #[inline(always)]
    fn guarded<M: Machine<Memory = Mem>, T>(
        &self,
        m: &M,
        tail: &impl Variable<M>,
        caller: &impl Caller<M>,
        section: impl FnOnce() -> T,
    ) -> Result<Option<T>, M::Abort> {
        // Fibonacci hashing of what all mappings of the lock share, scaled to the number of guards.
        let offset = (tail.address() % PAGE) as u64;
        let hash = offset.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let index = hash.wrapping_mul(self.guards.len() as u64) >> 32;
        let handles = self.guards.get(index as usize);
        let Some(handle) = handles.and_then(|handles| handles.get(caller.cpu())) else {
            return Ok(None);
        };
        caller.without_interrupts(|| {
            Guard::lock(m, handle)?;
            let result = section();
            Guard::unlock(m, handle);
            Ok(Some(result))
        })
    }
}
