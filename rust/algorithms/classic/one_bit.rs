// SPDX-License-Identifier: GPL-2.0

//! The One-Bit lock: one boolean for each process, which is the least possible.
//!
//! Found by J. Burns and N. Lynch ("Bounds on Shared Memory for Mutual Exclusion") and by
//! L. Lamport ("The Mutual Exclusion Problem II"). A process gives way to lower numbers and outwaits
//! higher ones, so any but process 0 can starve.

use super::prelude::*;

/// The One-Bit lock.
pub struct OneBit;

/// The bits, as one process sees them.
pub struct Handle<'m, M: Memory> {
    lower: &'m [&'m Cell<M, bool>],
    my_bit: &'m Cell<M, bool>,
    higher: &'m [&'m Cell<M, bool>],
}

impl Algorithm for OneBit {
    const ABOUT: About = About {
        name: "one-bit",
        summary: "Burns and Lamport: one bit for each process; may starve",
        class: Class::Safe,
        most_processes: 4096,
        guarantee: Guarantee::DeadlockFree,
        only_awaits: false,
        survives_flicker: true,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let bits = memory.cell_each("bit", processes, false)?;
        memory.table(Placement::Anywhere, processes, |i| {
            match bits.split_at_checked(i) {
                Some((lower, [my_bit, higher @ ..])) => Ok(Handle {
                    lower,
                    my_bit,
                    higher,
                }),
                _ => Err(BuildError::TooManyProcesses),
            }
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.retry(|| {
            m.store(me.my_bit, true, Relaxed);
            // Pairs with the same fence in a rival: at least one sees the other's bit.
            m.fence();
            // Pairs with the release in `unlock`, or with the fence of a rival that gave way.
            let Some(senior) = me.lower.iter().find(|bit| m.load(bit, Acquire)) else {
                return Ok(true);
            };
            m.store(me.my_bit, false, Relaxed);
            m.wait_for(senior, Relaxed, |up| !up)?;
            Ok(false)
        })?;
        for bit in me.higher {
            // Pairs as the acquire above does.
            m.wait_for(bit, Acquire, |up| !up)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquires of this bit in a rival's `lock`.
        m.store(me.my_bit, false, Release);
    }
}
