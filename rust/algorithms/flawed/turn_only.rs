// SPDX-License-Identifier: GPL-2.0

//! Half of Peterson's lock: the turn without the flags.
//!
//! G. L. Peterson, "Myths About the Mutual Exclusion Problem", the first primitive solution of
//! Figure 2. It excludes, but only the peer's arrival lets a process in, so the last to ask never
//! enters.

use super::classic::two::{self, Handle};
use super::prelude::*;

/// Write the turn, and wait for the peer to overwrite it.
pub struct TurnOnly;

impl Algorithm for TurnOnly {
    const ABOUT: About = About {
        name: "turn-only",
        summary: "Peterson's turn without his flags; blocks when the peer halts",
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
        // The release and the acquire pair with each other, in the peer.
        m.store(me.turn, me.id, Release);
        m.wait_for(me.turn, Acquire, |turn| turn == me.their_id)
            .map(drop)
    }

    #[inline(always)]
    fn unlock<M: Machine>(_: &M, _: &Handle<'_, M::Memory>) {}
}
