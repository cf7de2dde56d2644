// SPDX-License-Identifier: GPL-2.0

//! Fischer's lock: one word and a delay.
//!
//! Given in L. Lamport, "A Fast Mutual Exclusion Algorithm", section 2. All who find `x` free write
//! their number to it, and the last wins. The delay must outlast a rival's way from finding `x`
//! free to writing it.

use super::prelude::*;

/// Fischer's lock.
pub struct Fischer;

/// The shared word, and one process's number.
pub struct Handle<'m, M: Memory> {
    id: u32,
    x: &'m Cell<M, u32>,
}

impl Algorithm for Fischer {
    const ABOUT: About = About {
        name: "fischer",
        summary: "Fischer's lock: write one word, delay, and see if it stayed",
        class: Class::Timed,
        most_processes: 4096,
        guarantee: Guarantee::DeadlockFree,
        only_awaits: false,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let x = memory.common_cell("x", NOBODY)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle { id: i as u32, x })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.retry(|| {
            m.wait_for(me.x, Relaxed, |x| x == NOBODY)?;
            m.store(me.x, me.id, Relaxed);
            // Pairs with a rival's delay, which counts on this write being visible when ours starts.
            // It also acquires what the wait read, from the release in `unlock`.
            m.fence();
            m.delay();
            Ok(m.load(me.x, Relaxed) == me.id)
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the fence in a rival's `lock`.
        m.store(me.x, NOBODY, Release);
    }
}
