// SPDX-License-Identifier: GPL-2.0

//! Anderson's lock for N processes exactly as printed: the yardstick for [`nested`](super::super::nested).
//!
//! J. H. Anderson, "A Fine-Grained Solution to the Mutual Exclusion Problem", Figures 1 and 2. With
//! two processes, invariants I0 to I14 of its section 4 hold in every state.

use super::locks::nested::{Handle, Nested};
use super::locks::pair::{enter_rest, leave_all};
use super::prelude::*;

/// Anderson's pair lock, nested N-1 deep, with no shortcut.
pub struct NestedPaper;

impl Algorithm for NestedPaper {
    const ABOUT: About = About {
        name: "nested-paper",
        summary: "nested as printed: two fences for each rival",
        class: Class::Safe,
        most_processes: Nested::ABOUT.most_processes,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: true,
        bypass_doubles: true,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        Nested::handles(memory, processes)
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        enter_rest(m, me, 0, |pair| {
            pair.announce(m);
            // Pairs with the fence in the peer's `contest`: the peer finds these flags low, or this
            // side reads its T.
            m.fence();
            pair.contest(m)
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        leave_all(m, me);
    }
}
