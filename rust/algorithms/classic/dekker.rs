// SPDX-License-Identifier: GPL-2.0

//! Dekker's lock, the first correct one.
//!
//! Reported in E. W. Dijkstra, "Cooperating Sequential Processes". It is [`back_off`] with a
//! referee: when both flags are up, `turn` says who may insist, and the other steps back until the
//! turn is its own.
//!
//! [`back_off`]: super::super::back_off

use super::prelude::*;
use super::two::{self, Handle};

/// Dekker's lock.
pub struct Dekker;

impl Algorithm for Dekker {
    const ABOUT: About = About {
        name: "dekker",
        summary: "Dekker's lock: two flags, and a turn that says who may insist",
        class: Class::Safe,
        most_processes: 2,
        guarantee: Guarantee::StarvationFree,
        only_awaits: false,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        two::handles(memory, processes)
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        let raise_flag = || {
            m.store(me.my_flag, true, Relaxed);
            // Pairs with the same fence in the peer: at least one sees the other's flag.
            m.fence();
        };
        raise_flag();
        m.retry(|| {
            // Pairs with the release in the peer's `unlock`, or with the fence before it stepped back.
            if !m.load(me.their_flag, Acquire) {
                return Ok(true);
            }
            if m.load(me.turn, Relaxed) == me.their_id {
                m.store(me.my_flag, false, Relaxed);
                m.wait_for(me.turn, Relaxed, |turn| turn != me.their_id)?;
                raise_flag();
            }
            Ok(false)
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        m.store(me.turn, me.their_id, Relaxed);
        // Pairs with the acquire of this flag in the peer's `lock`.
        m.store(me.my_flag, false, Release);
    }
}
