// SPDX-License-Identifier: GPL-2.0

//! Peterson's lock for N processes.
//!
//! G. L. Peterson, "Myths About the Mutual Exclusion Problem", Figure 3. There are N-1 levels, and
//! each holds back the last process to reach it, for as long as anyone else is as far along.

use super::prelude::*;

/// Peterson's N-process lock.
pub struct Filter;

/// The shared arrays, and one process's place in them.
pub struct Handle<'m, M: Memory> {
    id: u32,
    my_level: &'m Cell<M, u32>,
    /// The paper's `Q`: the level of each process, 0 while it is outside.
    levels: &'m [&'m Cell<M, u32>],
    /// The paper's `TURN`: the last process to reach each of levels 1 to N-1.
    turns: &'m [Padded<Cell<M, u32>>],
}

impl Algorithm for Filter {
    const ABOUT: About = About {
        name: "filter",
        summary: "Peterson's N-process lock: each of N-1 levels holds one back",
        class: Class::Safe,
        most_processes: 1024,
        guarantee: Guarantee::StarvationFree,
        only_awaits: false,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let levels = memory.cell_each("Q", processes, 0)?;
        let turns = memory.table(Placement::Anywhere, processes.saturating_sub(1), |j| {
            Ok(Padded(memory.cell(format_args!("TURN[{}]", j + 1), 0)))
        })?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle {
                id: i as u32,
                my_level: at(levels, i)?,
                levels,
                turns,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        for (level, turn) in (1..).zip(me.turns) {
            // Pairs with the acquire below, in a rival that passes this level and missed the exit.
            m.store(me.my_level, level, Release);
            // Pairs with a rival's second fence: one that writes the turn later sees this level.
            m.fence();
            m.store(turn, me.id, Relaxed);
            // Pairs with a rival's first fence, likewise.
            m.fence();
            m.retry(|| {
                let mut rivals = (0..).zip(me.levels).filter(|&(k, _)| k != me.id);
                // The acquires pair with the release in `unlock`, and with a rival's first fence.
                Ok(rivals.all(|(_, theirs)| m.load(theirs, Acquire) < level)
                    || m.load(turn, Acquire) != me.id)
            })?;
        }
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire of this level in a rival's `lock`.
        m.store(me.my_level, 0, Release);
    }
}
