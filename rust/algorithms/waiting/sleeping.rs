// SPDX-License-Identifier: GPL-2.0

//! A machine whose `await` is a context switch.
//!
//! An algorithm does not know who awaits what it writes, so the machine finds out:
//!
//! ```text
//!   sleeper                               writer
//!   awaits := this cell                   write the cell
//!   count itself among its sleepers       fence
//!   fence                                 if the cell has sleepers:
//!   until the cell is as wanted:            wake each that awaits it
//!     sleep
//! ```
//!
//! Whichever fences first, the other sees what it wrote, so no wake-up is lost. That costs a fence
//! for each store. The counts spare a writer the search for a sleeper that is not there; they are
//! read-modify-writes, which only a process on its way to the scheduler makes.

use super::machine::{Order, Value};
use super::prelude::*;

/// Cells share this many counts for each process, so that few stores start a search in vain.
const COUNTS_PER_PROCESS: usize = 8;

/// Puts one process to sleep, and wakes others.
pub trait Scheduler<M: Machine> {
    /// How often a waiter looks at its cell before it goes to sleep.
    const LOOKS: u32 = 1;

    /// Sleeps, unless this process has been woken since it last did. It may return for no reason.
    fn sleep(&self, m: &M) -> Result<(), M::Abort>;

    /// Ends the present or next sleep of `process`, which then sees what the caller has written.
    fn wake(&self, m: &M, process: usize);
}

/// Tells cells apart. Two with one key cost needless wake-ups, and nothing worse.
#[inline(always)]
fn key<M: Memory, V>(cell: &Cell<M, V>) -> u32 {
    M::key(cell.word())
}

/// One process's place among the sleepers of a lock.
pub struct WaitSlot<'m, M: Memory> {
    mine: &'m Cell<M, u32>,
    /// The value that ended its last sleep. No other process touches it.
    found: Cell<M, u32>,
    /// The key of the cell that each process sleeps on.
    awaits: &'m [Cell<M, u32>],
    /// How many sleep on the cells with each hash.
    sleepers: &'m [Cell<M, u32>],
}

impl<'m, Mem: Memory> WaitSlot<'m, Mem> {
    /// A wait slot for each of `processes`.
    pub fn each(memory: &'m Mem, processes: usize) -> Result<&'m [Self], BuildError> {
        let cells = |name, len, initial| {
            memory.table(Placement::Anywhere, len, |i| {
                Ok(memory.cell(format_args!("{name}[{i}]"), initial))
            })
        };
        let awaits = cells("awaits", processes, NOBODY)?;
        let sleepers = cells("sleepers", processes.saturating_mul(COUNTS_PER_PROCESS), 0)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Self {
                mine: at(awaits, i)?,
                found: memory.cell(format_args!("found[{i}]"), 0),
                awaits,
                sleepers,
            })
        })
    }

    #[inline(always)]
    fn sleepers_on(&self, key: u32) -> Option<&Cell<Mem, u32>> {
        let hash = u64::from(key.wrapping_mul(0x9e37_79b9));
        let index = hash.wrapping_mul(self.sleepers.len() as u64) >> u32::BITS;
        self.sleepers.get(index as usize)
    }
}

/// The machine `M`, for a process that is a task: it may sleep, and change CPU.
pub struct Sleeping<'a, M: Machine, S> {
    /// What makes the accesses.
    pub machine: &'a M,
    /// What makes the context switches.
    pub scheduler: &'a S,
    /// With none, it waits as `machine` does. The processes of one lock all have one, or none has.
    pub wait_slot: Option<&'a WaitSlot<'a, M::Memory>>,
}

impl<M: Machine, S: Scheduler<M>> Sleeping<'_, M, S> {
    #[inline]
    fn written<V>(&self, cell: &Cell<M::Memory, V>) {
        if let Some(wait_slot) = self.wait_slot {
            self.wake_sleepers(wait_slot, key(cell));
        }
    }

    #[inline(never)]
    fn wake_sleepers(&self, wait_slot: &WaitSlot<'_, M::Memory>, key: u32) {
        let m = self.machine;
        // Pairs with the fence in `sleep_until`.
        m.fence();
        if (wait_slot.sleepers_on(key)).is_some_and(|sleepers| m.load(sleepers, Relaxed) == 0) {
            return;
        }
        for (process, awaits) in wait_slot.awaits.iter().enumerate() {
            if !core::ptr::eq(awaits, wait_slot.mine) && m.load(awaits, Relaxed) == key {
                self.scheduler.wake(m, process);
            }
        }
    }

    /// Sleeps until `look` finds the word that it wants, and returns that.
    #[inline(never)]
    fn sleep_until(
        &self,
        wait_slot: &WaitSlot<'_, M::Memory>,
        key: u32,
        look: &dyn Fn() -> Option<u32>,
    ) -> Result<u32, M::Abort> {
        let m = self.machine;
        for _ in 0..S::LOOKS {
            if let Some(word) = look() {
                return Ok(word);
            }
            core::hint::spin_loop();
        }

        let count = |step: i32| {
            if let Some(sleepers) = wait_slot.sleepers_on(key) {
                m.update(sleepers, Update::Add(step as u32), Relaxed);
            }
        };
        count(1);
        m.store(wait_slot.mine, key, Relaxed);
        // Pairs with the fence in `wake_sleepers`.
        m.fence();
        let ended = m.retry(|| {
            let Some(word) = look() else {
                return self.scheduler.sleep(m).map(|()| false);
            };
            m.store(&wait_slot.found, word, Relaxed);
            Ok(true)
        });
        m.store(wait_slot.mine, NOBODY, Relaxed);
        count(-1);
        ended.map(|()| m.load(&wait_slot.found, Relaxed))
    }
}

impl<M: Machine, S: Scheduler<M>> Machine for Sleeping<'_, M, S> {
    type Memory = M::Memory;
    type Abort = M::Abort;

    #[inline(always)]
    fn load<V: Value>(&self, cell: &Cell<M::Memory, V>, order: Order) -> V {
        self.machine.load(cell, order)
    }

    #[inline(always)]
    fn store<V: Value>(&self, cell: &Cell<M::Memory, V>, value: V, order: Order) {
        self.machine.store(cell, value, order);
        self.written(cell);
    }

    #[inline(always)]
    fn update(&self, cell: &Cell<M::Memory, u32>, update: Update, order: Order) -> u32 {
        let found = self.machine.update(cell, update, order);
        self.written(cell);
        found
    }

    #[inline(always)]
    fn fence(&self) {
        self.machine.fence();
    }

    // A task has no CPU to interrupt, so each side of an asymmetric pair fences for itself.
    #[inline(always)]
    fn light_fence(&self) {
        self.machine.fence();
    }

    #[inline(always)]
    fn remote_fence(&self, _: usize) -> Result<(), M::Abort> {
        self.machine.fence();
        Ok(())
    }

    #[inline(always)]
    fn delay(&self) {
        self.machine.delay();
    }

    #[inline(always)]
    fn wait_for<V: Value>(
        &self,
        cell: &Cell<M::Memory, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, M::Abort> {
        let Some(wait_slot) = self.wait_slot else {
            return self.machine.wait_for(cell, order, wanted);
        };
        let look = || {
            let value = self.machine.load(cell, order);
            wanted(value).then(|| value.to_word())
        };
        (self.sleep_until(wait_slot, key(cell), &look)).map(V::from_word)
    }

    /// A task may time out and ask again.
    #[inline(always)]
    fn wait_for_latched(
        &self,
        flag: &Cell<M::Memory, bool>,
        order: Order,
        up: bool,
        latch: &Cell<M::Memory, bool>,
        unset: bool,
    ) -> Result<(), M::Abort> {
        let m = self.machine;
        // A new latch pairs, as the flag does, with the fence that its writer made before it.
        let was_up = || m.load(flag, order) == up || m.load(latch, order) != unset;
        let Some(wait_slot) = self.wait_slot else {
            return m.retry(|| Ok(was_up()));
        };
        // The flag is written after the latch, so that write wakes the sleeper for both.
        (self.sleep_until(wait_slot, key(flag), &|| was_up().then_some(0))).map(drop)
    }

    /// A busy loop stays one: nothing says which write would end it.
    #[inline(always)]
    fn retry(&self, attempt: impl Fn() -> Result<bool, M::Abort>) -> Result<(), M::Abort> {
        self.machine.retry(attempt)
    }
}
