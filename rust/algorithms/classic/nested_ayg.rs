// SPDX-License-Identifier: GPL-2.0

//! The pair lock in its earlier form, nested N-1 deep.
//!
//! J. H. Anderson, J.-H. Yang and M. G. Gouda, "The Granularity of Waiting", Figure 3, whose
//! statement labels the comments give. It differs from [`pair`](super::super::pair) in writing both P and
//! Q before it waits, where the later paper writes only the one that rises.

use super::locks::nested::{Handle, Nested};
use super::locks::pair::{enter_rest, leave_all, Pair};
use super::prelude::*;

/// The pair lock of Anderson, Yang and Gouda, nested N-1 deep.
pub struct NestedAyg;

impl Algorithm for NestedAyg {
    const ABOUT: About = About {
        name: "nested-ayg",
        summary: "The pair lock of Anderson, Yang and Gouda with every rival",
        class: Class::Safe,
        most_processes: Nested::ABOUT.most_processes,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: false,
        bypass_doubles: true,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        Nested::handles(memory, processes)
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        enter_rest(m, me, 0, |pair| {
            enter(m, pair).inspect_err(|_| pair.leave(m))
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        leave_all(m, me); // 11, 12
    }
}

#[inline(always)]
fn enter<M: Machine>(m: &M, pair: &Pair<'_, M::Memory>) -> Result<(), M::Abort> {
    pair.announce(m); // 1, 2

    // Pairs with the peer's second fence: the peer finds these flags low, or this side reads its T.
    m.fence();
    let their_t = m.load(&pair.theirs.t, Relaxed);
    let x = their_t != pair.is_v(); // 3
    m.store(&pair.mine.t, x, Relaxed); // 4
    m.store(&pair.mine.p, their_t, Relaxed); // 5
    m.store(&pair.mine.q, !their_t, Relaxed); // 6

    // Pairs with the peer's first fence, likewise.
    m.fence();
    // Pairs with the release in the peer's `leave`, or with its first fence.
    m.wait_for(pair.theirs.p_or_q(x), Acquire, |up| up)?; // 7 to 9
    Ok(())
}
