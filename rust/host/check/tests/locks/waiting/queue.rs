// SPDX-License-Identifier: GPL-2.0

//! A small fair lock to stand the waits on.

use finelock_core::algorithms::{prelude::*, Ticket};

/// A ticket lock with as few tickets as will do. It is starvation-free, and has few states.
pub struct Queue;

pub struct Place<'m, M: Memory> {
    next: &'m Cell<M, u32>,
    serving: &'m Cell<M, u32>,
    /// Large, so that the counters soon wrap.
    step: Update,
}

impl Algorithm for Queue {
    const ABOUT: About = Ticket::ABOUT;

    type Handle<'m, M: Memory> = Place<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Place<'_, M>], BuildError> {
        let (next, serving) = (
            memory.common_cell("next", 0)?,
            memory.common_cell("serving", 0)?,
        );
        let step = Update::Add(u32::MAX / processes.max(2).next_power_of_two() as u32 + 1);
        memory.table(Placement::Anywhere, processes, |_| {
            Ok(Place {
                next,
                serving,
                step,
            })
        })
    }

    fn lock<M: Machine>(m: &M, me: &Place<'_, M::Memory>) -> Result<(), M::Abort> {
        // With so few numbers, a stale `serving` could equal a new ticket.
        let ticket = m.update(me.next, me.step, AcqRel);
        // Pairs with the release in `unlock`.
        m.wait_for(me.serving, Acquire, |called| called == ticket)
            .map(drop)
    }

    fn unlock<M: Machine>(m: &M, me: &Place<'_, M::Memory>) {
        m.update(me.serving, me.step, Release);
    }
}
