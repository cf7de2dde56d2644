// SPDX-License-Identifier: GPL-2.0

//! The second attempt before Dekker's lock: wait for the peer's flag to fall, then raise your own.
//!
//! E. W. Dijkstra, "Cooperating Sequential Processes". Both can look before either has raised its
//! flag, and then both are inside. No fence helps.

use super::classic::two::{self, Handle};
use super::prelude::*;

/// Look, then claim.
pub struct TestThenSet;

impl Algorithm for TestThenSet {
    const ABOUT: About = About {
        name: "test-then-set",
        summary: "Second attempt: look, then raise a flag; breaks exclusion",
        class: Class::Flawed,
        most_processes: 2,
        guarantee: Guarantee::NoExclusion,
        only_awaits: true,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        two::handles(memory, processes)
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        // Pairs with the release in the peer's `unlock`.
        m.wait_for(me.their_flag, Acquire, |up| !up)?;
        m.store(me.my_flag, true, Relaxed);
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire of this flag in the peer's `lock`.
        m.store(me.my_flag, false, Release);
    }
}
