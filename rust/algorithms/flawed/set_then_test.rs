// SPDX-License-Identifier: GPL-2.0

//! The third attempt before Dekker's lock: raise your flag, then wait for the peer's to fall.
//!
//! E. W. Dijkstra, "Cooperating Sequential Processes"; also the second primitive solution in
//! G. L. Peterson, "Myths About the Mutual Exclusion Problem", Figure 2. It excludes, but two that
//! raise their flags together wait for each other for ever.

use super::classic::two::{self, Handle};
use super::prelude::*;

/// Claim, then look.
pub struct SetThenTest;

impl Algorithm for SetThenTest {
    const ABOUT: About = About {
        name: "set-then-test",
        summary: "Third attempt: raise a flag, then look; deadlocks",
        class: Class::Flawed,
        most_processes: 2,
        guarantee: Guarantee::MayDeadlock,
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
        m.store(me.my_flag, true, Relaxed);
        // Pairs with the same fence in the peer: at least one sees the other's flag.
        m.fence();
        // Pairs with the release in the peer's `unlock`.
        m.wait_for(me.their_flag, Acquire, |up| !up).map(drop)
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire of this flag in the peer's `lock`.
        m.store(me.my_flag, false, Release);
    }
}
