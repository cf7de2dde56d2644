// SPDX-License-Identifier: GPL-2.0

//! One CPU's part of a per-CPU lock: a [biased](super::biased) lock that has no state for visitors.
//!
//! The home uses only loads and stores. Visitors, who already pay for an interrupt, count
//! themselves in the state of its fast path, and queue by ticket, with read-modify-writes:
//!
//! ```text
//!   close the fast path, remote fence    may be preempted: it delays nobody
//!     take a ticket, enter               pinned from here ...
//!     leave, serve the next ticket
//!   reopen the fast path                 ... to here
//! ```
//!
//! No visitor holds anything while it waits for a fence. One that holds several CPUs' locks takes
//! them in rising order, its own among them.

use super::biased::Core;
use super::fast_path::OPEN;
use super::prelude::*;
use core::sync::atomic::AtomicU32;

/// The lock of one CPU. The state of its fast path is the number of visitors that have closed it.
#[repr(C)]
pub struct PerCpu<M: Memory> {
    /// The home's way in and out.
    pub core: Core<M>,
    next: Cell<M, u32>,
    serving: Cell<M, u32>,
}

impl<Mem: Memory<Word = AtomicU32>> PerCpu<Mem> {
    /// A free lock whose fast path is in `state`, made at compile time.
    pub const fn with_state(state: u32) -> Self {
        Self {
            core: Core::with_state(state),
            next: Cell::holding(0),
            serving: Cell::holding(0),
        }
    }
}

impl<Mem: Memory> PerCpu<Mem> {
    /// A free lock, with the process `home` at home.
    pub fn new(memory: &Mem, home: usize) -> Self {
        Self {
            core: Core::new(memory, home),
            next: memory.cell(format_args!("next[{home}]"), 0),
            serving: memory.cell(format_args!("serving[{home}]"), 0),
        }
    }

    /// Starts a visit. A remote fence must follow before the visitor enters.
    pub fn close<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.update(&self.core.fast_path.state, Update::Add(1), Relaxed);
    }

    /// Ends a visit. It is the visitor's last access.
    pub fn reopen<M: Machine<Memory = Mem>>(&self, m: &M) {
        // Pairs with the acquires in `FastPath::is_open` and `is_unused`.
        m.update(&self.core.fast_path.state, Update::Add(u32::MAX), Release);
    }

    /// Enters as a visitor, in its turn. It must not abort, for a ticket cannot be given back.
    pub fn visitor_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        let ticket = m.update(&self.next, Update::Add(1), Relaxed);
        // Pairs with the release in `serve_next`.
        // Beyond the checkers: the pair lock's first stores could pass the last visitor's.
        m.wait_for(&self.serving, Acquire, |serving| serving == ticket)?;
        self.core.visitor_enter(m)
    }

    /// Enters as a visitor that may abort at any wait, and that never passes one who waits.
    pub fn visitor_enter_or_abort<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        m.retry(|| {
            // Pairs with the release in `serve_next`.
            // Beyond the checkers: as in `visitor_enter`.
            let ticket = m.load(&self.serving, Acquire);
            let take = Update::CompareSwap(ticket, ticket.wrapping_add(1));
            Ok(m.update(&self.next, take, Relaxed) == ticket)
        })?;
        (self.core.visitor_enter_or_abort(m)).inspect_err(|_| self.serve_next(m))
    }

    /// Leaves as the visitor. The fast path stays closed.
    pub fn visitor_leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.core.visitor_leave(m);
        self.serve_next(m);
    }

    fn serve_next<M: Machine<Memory = Mem>>(&self, m: &M) {
        let next = m.load(&self.serving, Relaxed).wrapping_add(1);
        // Pairs with the acquires in `visitor_enter` and `visitor_enter_or_abort`.
        m.store(&self.serving, next, Release);
    }

    /// Whether every unlock has made its last access, so that the lock may be freed.
    pub fn is_unused<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        // Pairs with the release in `reopen`.
        m.load(&self.core.fast_path.state, Acquire) == OPEN && !self.core.fast_path.is_occupied(m)
    }
}
