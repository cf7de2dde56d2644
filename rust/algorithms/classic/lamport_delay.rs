// SPDX-License-Identifier: GPL-2.0

//! Lamport's fastest lock: five accesses for a process that is alone, given a bound on time.
//!
//! L. Lamport, "A Fast Mutual Exclusion Algorithm", Algorithm 1. A process that meets a rival
//! delays, and enters if it was the last to write `y`. The delay must outlast a rival's way from
//! finding `y` free to freeing it again, and that includes a whole critical section.
//!
//! A process that delayed may have overwritten the last exit without reading it. Time orders the
//! two on real CPUs, but nothing does in Rust's memory model.

use super::prelude::*;

/// Lamport's Algorithm 1.
pub struct LamportDelay;

/// The two shared words, and one process's number.
pub struct Handle<'m, M: Memory> {
    id: u32,
    x: &'m Cell<M, u32>,
    y: &'m Cell<M, u32>,
}

impl Algorithm for LamportDelay {
    const ABOUT: About = About {
        name: "lamport-delay",
        summary: "Lamport's Algorithm 1: five accesses; the delay must cover a critical section",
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
        let y = memory.common_cell("y", NOBODY)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle { id: i as u32, x, y })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.retry(|| {
            m.store(me.x, me.id, Relaxed);
            // Pairs with a rival's second fence: the rival sees this x, or this side its y.
            m.fence();
            if m.load(me.y, Relaxed) != NOBODY {
                return Ok(false);
            }
            m.store(me.y, me.id, Relaxed);
            // Pairs with a rival's first fence, likewise. It also starts the delay with y visible,
            // and acquires the free y from the release in `unlock`.
            m.fence();
            if m.load(me.x, Relaxed) == me.id {
                return Ok(true);
            }
            m.delay();
            Ok(m.load(me.y, Relaxed) == me.id)
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the second fence in a rival's `lock`.
        m.store(me.y, NOBODY, Release);
    }
}
