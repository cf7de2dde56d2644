// SPDX-License-Identifier: GPL-2.0

//! The compare-and-swap spinlock, whose entry is the fast path of the kernel's `spinlock_t`.
//!
//! A waiter reads until the word is free, so that it spins in its own cache. Nothing orders the
//! waiters, and one can starve.

use super::prelude::*;

const FREE: u32 = 0;
const HELD: u32 = 1;

/// The compare-and-swap spinlock.
pub struct Cas;

/// The lock word.
pub type Handle<'m, M> = &'m Cell<M, u32>;

impl Algorithm for Cas {
    const ABOUT: About = About {
        name: "cas",
        summary: "Compare-and-swap spinlock; may starve",
        class: Class::Baseline,
        most_processes: 8192,
        guarantee: Guarantee::DeadlockFree,
        only_awaits: false,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let word = memory.common_cell("lock", FREE)?;
        memory.table(Placement::Anywhere, processes, |_| Ok(word))
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, word: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.retry(|| {
            // Pairs with the release in `unlock`.
            if m.update(word, Update::CompareSwap(FREE, HELD), Acquire) == FREE {
                return Ok(true);
            }
            m.wait_for(word, Relaxed, |state| state == FREE)?;
            Ok(false)
        })
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, word: &Handle<'_, M::Memory>) {
        // Pairs with the acquire in `lock`.
        m.store(word, FREE, Release);
    }
}
