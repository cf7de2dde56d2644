// SPDX-License-Identifier: GPL-2.0

//! One attempt to take a [`Spinlock`]: the part that excludes.
//!
//! L. Lamport, "A Fast Mutual Exclusion Algorithm", Algorithm 2, without its waits. His flag `b[i]`
//! becomes a slot that names the lock, so one slot serves all locks, and is in use only for the
//! length of an attempt.
//!
//! ```text
//!   slot := lock; x := slot
//!   fail if y is set and another slot names the lock
//!   fail if locked is set
//!   y := 1
//!   fail if x != slot
//!   locked := 1; y := 0
//!   either way, slot := none
//! ```
//!
//! Of two attempts that overlap, the first to write `x` either finds it changed, or has set `y`
//! before the second looks. The second then fails, or reads `locked` after the first has set it.
//!
//! An attempt that fails on `x` cannot clear `y`, which a winner may rely on. So a race can leave
//! `y` set on a free lock. The next attempt then scans a cache line of every CPU, finds no rival,
//! and goes on.
//!
//! The slots of a CPU are a stack: an interrupt takes the one above the attempt that it stopped.

use super::prelude::*;
use super::{Spinlock, Variable};

/// The slots of every CPU. Each holds the address of the lock that it is attempting, or zero.
pub struct Attempts<'m, Address, const DEPTH: usize>(pub &'m [Padded<[Address; DEPTH]>]);

impl<Address, const DEPTH: usize> Attempts<'_, Address, DEPTH> {
    /// Makes an attempt, unless it would need a scan or this CPU has one in progress.
    #[inline(always)]
    pub(super) fn attempt_fast<M: Machine>(
        &self,
        m: &M,
        lock: &Spinlock<impl Variable<M>, impl Variable<M>>,
        cpu: usize,
    ) -> bool
    where
        Address: Variable<M>,
    {
        let Some(slot) = self.0.get(cpu).and_then(|slots| slots.first()) else {
            return false;
        };
        lock.locked.load(m, Relaxed) == 0
            && lock.y.load(m, Relaxed) == 0
            && slot.load(m, Relaxed) == 0
            && run(m, lock, slot, cpu.wrapping_mul(DEPTH), || false)
    }

    /// Makes an attempt. It fails only if the lock is held, or another attempt overlaps it.
    #[inline(always)]
    pub(super) fn attempt<M: Machine>(
        &self,
        m: &M,
        lock: &Spinlock<impl Variable<M>, impl Variable<M>>,
        cpu: usize,
    ) -> bool
    where
        Address: Variable<M>,
    {
        let address = lock.x.address();
        // To write `x` now would only spoil the last attempt, which may be scanning.
        let is_in_progress = |id: usize| {
            let slot = self
                .0
                .get(id / DEPTH)
                .and_then(|slots| slots.get(id % DEPTH));
            slot.is_some_and(|slot| slot.load(m, Relaxed) == address)
        };
        if lock.locked.load(m, Relaxed) != 0
            || lock.y.load(m, Relaxed) != 0 && is_in_progress(lock.x.load(m, Relaxed))
        {
            return false;
        }
        self.attempt_regardless(m, lock, cpu)
    }

    /// Makes an attempt without a first look. Exclusion needs none, so herd7 is given just this.
    #[inline(always)]
    pub fn attempt_regardless<M: Machine>(
        &self,
        m: &M,
        lock: &Spinlock<impl Variable<M>, impl Variable<M>>,
        cpu: usize,
    ) -> bool
    where
        Address: Variable<M>,
    {
        let address = lock.x.address();
        let slots = self.0.get(cpu).into_iter().flat_map(|slots| slots.iter());
        let mut slots = slots.zip(cpu.wrapping_mul(DEPTH)..);
        let free = slots.find(|(slot, _)| slot.load(m, Relaxed) == 0);
        free.is_some_and(|(slot, id)| run(m, lock, slot, id, || self.is_alone(m, address, slot)))
    }

    /// The scan: whether no slot but `mine` names the lock at `address`.
    #[inline(never)]
    fn is_alone<M: Machine>(&self, m: &M, address: usize, mine: &Address) -> bool
    where
        Address: Variable<M>,
    {
        for slots in self.0 {
            for slot in slots.iter().take_while(|&slot| !core::ptr::eq(slot, mine)) {
                // Pairs with the releases of the slot in `run`.
                match slot.load(m, Acquire) {
                    0 => break,
                    theirs if theirs == address => return false,
                    _ => {}
                }
            }
        }
        true
    }
}

/// The attempt itself, from the `slot` whose number is `id`.
#[inline(always)]
fn run<M: Machine>(
    m: &M,
    lock: &Spinlock<impl Variable<M>, impl Variable<M>>,
    slot: &impl Variable<M>,
    id: usize,
    is_alone: impl FnOnce() -> bool,
) -> bool {
    // Pairs with the acquire in a scan that misses the end of this slot's last attempt.
    // Beyond the checkers: all but herd7, which fails without it if that was on another lock.
    slot.store(m, lock.x.address(), Release);
    lock.x.store(m, id, Relaxed);
    // Pairs with the fence below in a rival: it finds `x` changed, or its `y` is seen here. Pairs
    // with this fence in a rival too: of two that scan, at least one sees the other.
    m.fence();

    // Pairs with the release of `y` below: a winner that has cleared it is seen in `locked`.
    let is_first = lock.y.load(m, Acquire) == 0 || is_alone();
    let has_won = is_first && lock.locked.load(m, Relaxed) == 0 && {
        lock.y.store(m, 1, Relaxed);
        // Pairs with the fence above in a rival, and with the release in the last `unlock`.
        m.fence();
        lock.x.load(m, Relaxed) == id
    };
    if has_won {
        lock.locked.store(m, 1, Relaxed);
        // Pairs with the acquire of `y` above.
        lock.y.store(m, 0, Release);
    }
    // Pairs with the acquire in a scan: a winner that has left its slot is seen in `locked`.
    slot.store(m, 0, Release);
    has_won
}
