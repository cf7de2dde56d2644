// SPDX-License-Identifier: GPL-2.0

//! A machine with the fault that the key `memory` asks for.

use crate::algorithms::machine::{Cell, Machine, Order, Update, Value};
use crate::lab::request::MemoryMode;
use core::hint;

/// The machine `M`, with its fences dropped or its writes flickering.
pub(super) struct Faulty<M>(pub(super) M, pub(super) MemoryMode);

impl<M: Machine> Machine for Faulty<M> {
    type Memory = M::Memory;
    type Abort = M::Abort;

    #[inline(always)]
    fn load<V: Value>(&self, cell: &Cell<M::Memory, V>, order: Order) -> V {
        self.0.load(cell, order)
    }

    #[inline(always)]
    fn store<V: Value>(&self, cell: &Cell<M::Memory, V>, value: V, order: Order) {
        if self.1 == MemoryMode::Flicker {
            // A reader may act on the stray value, so it pairs with whatever acquire reads it.
            self.0
                .store(cell, V::from_word(value.to_word() ^ 1), Order::Release);
            // Give another CPU the time to see it.
            hint::spin_loop();
        }
        self.0.store(cell, value, order);
    }

    #[inline(always)]
    fn update(&self, cell: &Cell<M::Memory, u32>, update: Update, order: Order) -> u32 {
        self.0.update(cell, update, order)
    }

    #[inline(always)]
    fn fence(&self) {
        match self.1 {
            // The compiler still keeps the order, so what breaks the lock is the CPU.
            MemoryMode::Unfenced => self.0.light_fence(),
            _ => self.0.fence(),
        }
    }

    #[inline(always)]
    fn light_fence(&self) {
        self.0.light_fence();
    }

    #[inline(always)]
    fn remote_fence(&self, process: usize) -> Result<(), Self::Abort> {
        match self.1 {
            MemoryMode::Unfenced => self.0.light_fence(),
            _ => self.0.remote_fence(process)?,
        }
        Ok(())
    }

    #[inline(always)]
    fn delay(&self) {
        self.0.delay();
    }

    #[inline(always)]
    fn backoff(&self) {
        self.0.backoff();
    }

    #[inline(always)]
    fn wait_for<V: Value>(
        &self,
        cell: &Cell<M::Memory, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, M::Abort> {
        self.0.wait_for(cell, order, wanted)
    }

    #[inline(always)]
    fn retry(&self, attempt: impl Fn() -> Result<bool, M::Abort>) -> Result<(), M::Abort> {
        self.0.retry(attempt)
    }
}
