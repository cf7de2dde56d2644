// SPDX-License-Identifier: GPL-2.0

//! The fourth attempt before Dekker's lock: on meeting the peer, lower your flag and try again.
//!
//! E. W. Dijkstra, "Cooperating Sequential Processes". It excludes and cannot deadlock, but two
//! that keep in step defer to each other for ever. Real CPUs soon fall out of step, so it takes the
//! model checker to show that.

use super::classic::two::{self, Handle};
use super::prelude::*;

/// Claim, look, and give way.
pub struct BackOff;

impl Algorithm for BackOff {
    const ABOUT: About = About {
        name: "back-off",
        summary: "Fourth attempt: give way and try again; may livelock",
        class: Class::Flawed,
        most_processes: 2,
        guarantee: Guarantee::MayLivelock,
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
        m.retry(|| {
            m.store(me.my_flag, true, Relaxed);
            // Pairs with the same fence in the peer: at least one sees the other's flag.
            m.fence();
            // Pairs with the release in the peer's `unlock`, or with the fence before it gave way.
            let met_peer = m.load(me.their_flag, Acquire);
            if met_peer {
                m.store(me.my_flag, false, Relaxed);
            }
            Ok(!met_peer)
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire of this flag in the peer's `lock`.
        m.store(me.my_flag, false, Release);
    }
}
