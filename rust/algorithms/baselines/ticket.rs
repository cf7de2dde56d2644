// SPDX-License-Identifier: GPL-2.0

//! The ticket lock: take a number, and wait until it is called.
//!
//! First come, first served, but all waiters spin on one line.

use super::prelude::*;

/// Just below the wrap, so that every run and every check crosses it.
const FIRST_TICKET: u32 = u32::MAX - 1;

/// The ticket lock.
pub struct Ticket;

/// The two counters, on one line.
pub struct Counters<M: Memory> {
    next: Cell<M, u32>,
    serving: Cell<M, u32>,
}

/// Every process sees the same counters.
pub type Handle<'m, M> = &'m Counters<M>;

impl Algorithm for Ticket {
    const ABOUT: About = About {
        name: "ticket",
        summary: "Ticket lock: first come, first served, all spinning on one line",
        class: Class::Baseline,
        most_processes: 8192,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let counters = Counters {
            next: memory.cell(format_args!("next"), FIRST_TICKET),
            serving: memory.cell(format_args!("serving"), FIRST_TICKET),
        };
        let counters = memory.place(Placement::Anywhere, counters)?;
        memory.table(Placement::Anywhere, processes, |_| Ok(counters))
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        let ticket = m.update(&me.next, Update::Add(1), Relaxed);
        // Pairs with the release in `unlock`.
        m.wait_for(&me.serving, Acquire, |called| called == ticket)
            .map(drop)
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        let ticket = m.load(&me.serving, Relaxed);
        // Pairs with the acquire in `lock`.
        m.store(&me.serving, ticket.wrapping_add(1), Release);
    }
}
