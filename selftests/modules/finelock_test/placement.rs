// SPDX-License-Identifier: GPL-2.0

//! Finds the word that a waiter spins on, and asks which NUMA node it lies on.

use crate::finelock::machine::{Cell, Machine, Order, Update, Value};
use crate::finelock::{cpus_in, online_cpus, Arena};
use crate::finelock::{Algorithm, Nested, Tree, YangAnderson};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use kernel::prelude::*;

extern "C" {
    fn is_near(address: *const AtomicU32, cpu: c_uint) -> bool;
}

/// Plays every process in one thread. Where it would have to wait, it gives up and says on what.
struct Spy;

impl Machine for Spy {
    type Memory = Arena;
    type Abort = Option<*const AtomicU32>;

    fn load<V: Value>(&self, cell: &Cell<Arena, V>, _: Order) -> V {
        V::from_word(cell.word().load(Relaxed))
    }

    fn store<V: Value>(&self, cell: &Cell<Arena, V>, value: V, _: Order) {
        cell.word().store(value.to_word(), Relaxed);
    }

    fn update(&self, cell: &Cell<Arena, u32>, update: Update, order: Order) -> u32 {
        let old = self.load(cell, order);
        let new = match update {
            Update::Add(more) => old.wrapping_add(more),
            Update::CompareSwap(wanted, _) if wanted != old => old,
            Update::Swap(new) | Update::CompareSwap(_, new) => new,
        };
        self.store(cell, new, order);
        old
    }

    fn fence(&self) {}
    fn light_fence(&self) {}
    fn remote_fence(&self, _: usize) -> Result<(), Self::Abort> {
        Ok(())
    }
    fn delay(&self) {}

    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Arena, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, Self::Abort> {
        let value = self.load(cell, order);
        wanted(value).then_some(value).ok_or(Some(cell.word()))
    }

    fn retry(&self, attempt: impl Fn() -> Result<bool, Self::Abort>) -> Result<(), Self::Abort> {
        attempt()?.then_some(()).ok_or(None)
    }
}

/// Whether process `waiter` spins on its own node while `holder` is inside.
fn waits_nearby<A: Algorithm>(cpus: &[u32], holder: usize, waiter: usize) -> Result<bool> {
    let arena = Arena::new(cpus)?;
    let handles = A::handles(&arena, cpus.len())?;
    A::lock(&Spy, &handles[holder]).map_err(|_| EBUSY)?;
    let word = A::lock(&Spy, &handles[waiter])
        .err()
        .flatten()
        .ok_or(EINVAL)?;
    // SAFETY: The word lies in `arena`, which is alive.
    Ok(unsafe { is_near(word, cpus[waiter]) })
}

fn all_wait_nearby<A: Algorithm>() -> Result {
    let cpus = cpus_in(online_cpus())?;
    for holder in 0..cpus.len() {
        for waiter in (0..cpus.len()).filter(|&waiter| waiter != holder) {
            expect!(waits_nearby::<A>(&cpus, holder, waiter)?);
        }
    }
    Ok(())
}

pub(crate) fn placement(kind: c_int) -> Result {
    match kind {
        0 => all_wait_nearby::<Nested>(),
        1 => all_wait_nearby::<Tree>(),
        2 => all_wait_nearby::<YangAnderson>(),
        _ => Err(EINVAL),
    }
}
