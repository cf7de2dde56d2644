// SPDX-License-Identifier: GPL-2.0

//! Lamport's bakery: take a number above all that are out, and enter when yours is the lowest.
//!
//! L. Lamport, "A New Solution of Dijkstra's Concurrent Programming Problem". It is first come,
//! first served, and two that take the same number go by their process numbers.
//!
//! The paper's numbers grow for as long as the bakery is never empty. Here, a process that would
//! need one past the last takes none, and starts again once that one's holder has left.

use super::prelude::*;

/// The bakery, with all the numbers that fit a word.
pub type Bakery = BakeryUpTo<{ u32::MAX }>;

/// The bakery, with numbers from 1 to `LAST`. A check can reach a small one.
pub struct BakeryUpTo<const LAST: u32>;

const NO_NUMBER: u32 = 0;

/// What one process shows the others, on one line.
struct Customer<M: Memory> {
    choosing: Cell<M, bool>,
    number: Cell<M, u32>,
}

/// The customers, as one of them sees them.
pub struct Handle<'m, M: Memory> {
    id: usize,
    mine: &'m Customer<M>,
    all: &'m [&'m Customer<M>],
}

impl<const LAST: u32> Algorithm for BakeryUpTo<LAST> {
    const ABOUT: About = About {
        name: "bakery",
        summary: "Lamport's bakery: first come, first served, in O(N)",
        class: Class::Safe,
        most_processes: 4096,
        guarantee: Guarantee::StarvationFree,
        only_awaits: false,
        survives_flicker: true,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let all = memory.table(Placement::Anywhere, processes, |i| {
            let customer = Customer {
                choosing: memory.cell(format_args!("choosing[{i}]"), false),
                number: memory.cell(format_args!("number[{i}]"), NO_NUMBER),
            };
            memory.place(Placement::Process(i), customer)
        })?;
        memory.table(Placement::Anywhere, processes, |id| {
            let mine = at(all, id)?;
            Ok(Handle { id, mine, all })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        let rivals = || me.all.iter().enumerate().filter(|&(j, _)| j != me.id);
        m.retry(|| {
            m.store(&me.mine.choosing, true, Relaxed);
            // Pairs with a rival's second fence: this side sees its number, or is seen choosing.
            m.fence();
            let numbers = rivals().map(|(_, rival)| m.load(&rival.number, Relaxed));
            let highest = numbers.max().unwrap_or(NO_NUMBER);
            if highest < LAST {
                m.store(&me.mine.number, highest + 1, Relaxed);
            }
            // Pairs with the acquire of `choosing` below.
            m.store(&me.mine.choosing, false, Release);
            if highest >= LAST {
                for (_, rival) in rivals() {
                    m.wait_for(&rival.number, Relaxed, |number| number < LAST)?;
                }
            }
            Ok(highest < LAST)
        })?;
        // Pairs with a rival's first fence.
        m.fence();

        let turn = (m.load(&me.mine.number, Relaxed), me.id);
        for (j, rival) in rivals() {
            // Pairs with the release of `choosing` above.
            m.wait_for(&rival.choosing, Acquire, |choosing| !choosing)?;
            // Pairs with the release in `unlock`, or with the first fence of the rival's next entry.
            m.wait_for(&rival.number, Acquire, |n| n == NO_NUMBER || turn < (n, j))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        // Pairs with the acquire of this number in a rival's `lock`.
        m.store(&me.mine.number, NO_NUMBER, Release);
    }
}
