// SPDX-License-Identifier: GPL-2.0

//! The first attempt before Dekker's lock: take turns.
//!
//! E. W. Dijkstra, "Cooperating Sequential Processes". It excludes, but a process that stops asking
//! keeps the turn, and blocks the other for ever.

use super::classic::two::{self, Handle};
use super::prelude::*;

/// Strict alternation.
pub struct Alternation;

impl Algorithm for Alternation {
    const ABOUT: About = About {
        name: "alternation",
        summary: "First attempt: take turns; blocks when the peer halts",
        class: Class::Flawed,
        most_processes: 2,
        guarantee: Guarantee::NeedsPeer,
        only_awaits: true,
        survives_flicker: true,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        two::handles(memory, processes)
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        // Pairs with the release in the peer's `unlock`.
        m.wait_for(me.turn, Acquire, |turn| turn == me.id).map(drop)
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire in the peer's `lock`.
        m.store(me.turn, me.their_id, Release);
    }
}
