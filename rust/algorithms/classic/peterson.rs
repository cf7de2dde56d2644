// SPDX-License-Identifier: GPL-2.0

//! Peterson's lock for two processes.
//!
//! G. L. Peterson, "Myths About the Mutual Exclusion Problem", Figure 1. Each process raises its
//! flag and writes its own number to `turn`. The one that wrote last waits.

use super::prelude::*;
use super::two::{self, Handle};

/// Peterson's lock.
pub struct Peterson;

impl Algorithm for Peterson {
    const ABOUT: About = About {
        name: "peterson",
        summary: "Peterson's lock: two flags, and the last to write the turn waits",
        class: Class::Safe,
        most_processes: 2,
        guarantee: Guarantee::StarvationFree,
        only_awaits: false,
        survives_flicker: true,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        two::handles(memory, processes)
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.store(me.my_flag, true, Relaxed);
        // Pairs with the peer's second fence: a peer that writes the turn later sees this flag.
        m.fence();
        m.store(me.turn, me.id, Relaxed);
        // Pairs with the peer's first fence, likewise.
        m.fence();
        // The acquires pair with the release in the peer's `unlock`, and with its first fence.
        m.retry(|| Ok(!m.load(me.their_flag, Acquire) || m.load(me.turn, Acquire) != me.id))
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire of this flag in the peer's `lock`.
        m.store(me.my_flag, false, Release);
    }
}
