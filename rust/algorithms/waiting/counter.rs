// SPDX-License-Identifier: GPL-2.0

//! `await B -> S` on one number: all that a semaphore, a buffer or a census of workers needs.

use super::prelude::*;
use super::{Conditional, Exclusion};
use core::ops::RangeInclusive;

/// The condition that any count meets.
pub const ALWAYS: RangeInclusive<u32> = 0..=u32::MAX;

/// One process's handle on a shared number.
pub trait Counter {
    /// Why a wait gave up.
    type Error;

    /// Waits until the number is `wanted`, and in the same atomic step replaces it by `step` of it.
    fn when(
        &mut self,
        wanted: RangeInclusive<u32>,
        step: &mut dyn FnMut(u32) -> u32,
    ) -> Result<(), Self::Error>;
}

/// The range that one process waits for.
struct Wanted<M: Memory> {
    least: Cell<M, u32>,
    most: Cell<M, u32>,
}

/// One process's view of a number in a machine's cells, with `C` to wait for it.
pub struct CounterHandle<'m, C: Conditional, M: Memory> {
    process: usize,
    conditional: &'m C::Handle<'m, M>,
    count: &'m Cell<M, u32>,
    mine: &'m Wanted<M>,
    wanted: &'m [Padded<Wanted<M>>],
}

impl<'m, C: Conditional, M: Memory> CounterHandle<'m, C, M> {
    /// The handles of processes `0..processes`, at a number that starts as `initial`.
    pub fn each(memory: &'m M, processes: usize, initial: u32) -> Result<&'m [Self], BuildError> {
        let conditional = C::handles(memory, processes)?;
        let count = memory.common_cell("count", initial)?;
        let wanted = memory.table(Placement::Anywhere, processes, |i| {
            Ok(Padded(Wanted {
                least: memory.cell(format_args!("least[{i}]"), 0),
                most: memory.cell(format_args!("most[{i}]"), u32::MAX),
            }))
        })?;
        memory.table(Placement::Anywhere, processes, |process| {
            Ok(Self {
                process,
                conditional: at(conditional, process)?,
                count,
                mine: at(wanted, process)?,
                wanted,
            })
        })
    }
}

/// A [`CounterHandle`] at work.
pub struct Counting<'a, 'm, C: Conditional, M: Machine, L> {
    /// The process's machine.
    pub machine: &'a M,
    /// Its handle at the number.
    pub handle: &'a CounterHandle<'m, C, M::Memory>,
    /// Its side of the lock that guards the number.
    pub lock: L,
}

impl<C: Conditional, M: Machine, L: Exclusion<M>> Counter for Counting<'_, '_, C, M, L> {
    type Error = M::Abort;

    #[inline]
    fn when(
        &mut self,
        wanted: RangeInclusive<u32>,
        step: &mut dyn FnMut(u32) -> u32,
    ) -> Result<(), M::Abort> {
        let (m, me) = (self.machine, self.handle);
        // The lock publishes these. Others read them, so an unchanged one is not written.
        for (cell, bound) in [
            (&me.mine.least, wanted.start()),
            (&me.mine.most, wanted.end()),
        ] {
            if m.load(cell, Relaxed) != *bound {
                m.store(cell, *bound, Relaxed);
            }
        }
        let holds = |process: usize| {
            let count = m.load(me.count, Relaxed);
            if process == me.process {
                return wanted.contains(&count);
            }
            me.wanted.get(process).is_some_and(|theirs| {
                m.load(&theirs.least, Relaxed) <= count && count <= m.load(&theirs.most, Relaxed)
            })
        };
        C::enter(m, me.conditional, &self.lock, holds)?;
        m.store(me.count, step(m.load(me.count, Relaxed)), Relaxed);
        C::leave(m, me.conditional, &self.lock, holds)
    }
}
