// SPDX-License-Identifier: GPL-2.0

//! Kessels' lock for two processes: Peterson's, with one writer for each variable.
//!
//! J. Kessels, "Arbitration Without Common Modifiable Variables". The turn is split into `R[0]` and
//! `R[1]`. Process 0 makes them equal, process 1 makes them differ, and whoever wrote last waits.

use super::prelude::*;

/// Kessels' lock.
pub struct Kessels;

/// The four variables, as one process sees them.
pub struct Handle<'m, M: Memory> {
    my_flag: &'m Cell<M, bool>,
    their_flag: &'m Cell<M, bool>,
    my_r: &'m Cell<M, bool>,
    their_r: &'m Cell<M, bool>,
    is_second: bool,
}

impl Algorithm for Kessels {
    const ABOUT: About = About {
        name: "kessels",
        summary: "Kessels' lock: Peterson's with single-writer variables",
        class: Class::Safe,
        most_processes: 2,
        guarantee: Guarantee::StarvationFree,
        only_awaits: false,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let flags = memory.cell_each("flag", 2, false)?;
        let r = memory.cell_each("R", 2, false)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle {
                my_flag: at(flags, i)?,
                their_flag: at(flags, i ^ 1)?,
                my_r: at(r, i)?,
                their_r: at(r, i ^ 1)?,
                is_second: i == 1,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.store(me.my_flag, true, Relaxed);
        // Pairs with the peer's second fence: the peer sees this flag, or this side reads its R.
        m.fence();
        let r = m.load(me.their_r, Relaxed) != me.is_second;
        m.store(me.my_r, r, Relaxed);
        // Pairs with the peer's first fence, likewise.
        m.fence();
        // The acquires pair with the release in the peer's `unlock`, and with its first fence.
        m.retry(|| {
            Ok(!m.load(me.their_flag, Acquire)
                || r != (m.load(me.their_r, Acquire) != me.is_second))
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire of this flag in the peer's `lock`.
        m.store(me.my_flag, false, Release);
    }
}
