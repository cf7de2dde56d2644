// SPDX-License-Identifier: GPL-2.0

//! Lamport's fast lock: five writes and two reads for a process that is alone, at any N.
//!
//! L. Lamport, "A Fast Mutual Exclusion Algorithm", Algorithm 2. A process that finds `y` free and
//! `x` still its own is alone. Otherwise it waits for all the contenders to show their hand through
//! `b`, and the last to have written `y` wins. A process can lose for ever.

use super::prelude::*;

/// Lamport's Algorithm 2.
pub struct LamportFast;

/// The shared variables, and one process's place in them.
pub struct Handle<'m, M: Memory> {
    id: u32,
    x: &'m Cell<M, u32>,
    y: &'m Cell<M, u32>,
    my_b: &'m Cell<M, bool>,
    b: &'m [&'m Cell<M, bool>],
}

impl Algorithm for LamportFast {
    const ABOUT: About = About {
        name: "lamport-fast",
        summary: "Lamport's Algorithm 2: seven accesses when alone; may starve",
        class: Class::Safe,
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
        let b = memory.cell_each("b", processes, false)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle {
                id: i as u32,
                x,
                y,
                my_b: at(b, i)?,
                b,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        let start_again = || m.wait_for(me.y, Relaxed, |y| y == NOBODY).map(|_| false);
        m.retry(|| {
            m.store(me.my_b, true, Relaxed);
            m.store(me.x, me.id, Relaxed);
            // Pairs with a rival's second fence: the rival sees this x and b, or this side its y.
            m.fence();
            if m.load(me.y, Relaxed) != NOBODY {
                m.store(me.my_b, false, Relaxed);
                return start_again();
            }
            m.store(me.y, me.id, Relaxed);
            // Pairs with a rival's first fence, likewise. It also acquires the free y from `unlock`.
            m.fence();
            if m.load(me.x, Relaxed) != me.id {
                m.store(me.my_b, false, Relaxed);
                for b in me.b {
                    // Pairs with the release of b in `unlock`, or with a rival's second fence.
                    m.wait_for(b, Acquire, |up| !up)?;
                }
                if m.load(me.y, Relaxed) != me.id {
                    return start_again();
                }
            }
            Ok(true)
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // The releases pair with the second fence in a rival's `lock`, and with its acquire of b.
        m.store(me.y, NOBODY, Release);
        m.store(me.my_b, false, Release);
    }
}
