// SPDX-License-Identifier: GPL-2.0

//! A scheduler for the sleeping machine.

use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{Scheduler, Sleeping, WaitSlot};

/// A process that sleeps until it finds its token, as a task does in the kernel.
pub struct Task<'m, M: Memory> {
    token: &'m Cell<M, u32>,
    tokens: &'m [&'m Cell<M, u32>],
    wait_slot: &'m WaitSlot<'m, M>,
}

impl<'m, Mem: Memory> Task<'m, Mem> {
    pub fn each(memory: &'m Mem, processes: usize) -> Result<&'m [Self], BuildError> {
        let tokens = memory.cell_each("token", processes, 0)?;
        let wait_slots = WaitSlot::each(memory, processes)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Self {
                token: tokens[i],
                tokens,
                wait_slot: &wait_slots[i],
            })
        })
    }

    pub fn on<'a, M: Machine<Memory = Mem>>(
        &'a self,
        m: &'a M,
        sleeps: bool,
    ) -> Sleeping<'a, M, Self> {
        Sleeping {
            machine: m,
            scheduler: self,
            wait_slot: sleeps.then_some(self.wait_slot),
        }
    }
}

impl<M: Machine> Scheduler<M> for Task<'_, M::Memory> {
    fn sleep(&self, m: &M) -> Result<(), M::Abort> {
        m.wait_for(self.token, Relaxed, |token| token == 1)?;
        // Pairs with the release in `wake`.
        m.update(self.token, Update::Swap(0), Acquire);
        Ok(())
    }

    fn wake(&self, m: &M, process: usize) {
        m.store(self.tokens[process], 1, Release);
    }
}
