// SPDX-License-Identifier: GPL-2.0

//! Which CPU is attempting which lock.
//!
//! Lamport's flag `b[i]` becomes a slot that holds the address of a lock. So one slot serves all
//! locks, and is in use only for the length of an attempt. The slots of a CPU are a stack: an
//! interrupt takes the one above the attempt that it stopped.

use super::call::{Call, Caller, DEPTH, PAGE};
use super::{prelude::*, Variable};

/// A slot of the caller's CPU, and its number among those of all CPUs.
pub struct Slot<'a, Address>(&'a Address, usize);

impl<Address> Clone for Slot<'_, Address> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Address> Copy for Slot<'_, Address> {}

impl<Address> Slot<'_, Address> {
    #[inline(always)]
    pub(super) fn id(self) -> usize {
        self.1
    }

    #[inline(always)]
    pub(super) fn is_first(self) -> bool {
        self.1 % DEPTH == 0
    }
}

impl<'a, M: Machine, Id: Variable<M>, Flag: Variable<M>, C: Caller<M>> Call<'a, M, Id, Flag, C> {
    /// This CPU's first slot, whether or not it is in use.
    #[inline(always)]
    pub fn first_slot(&self) -> Option<Slot<'a, C::Slot>> {
        let cpu = self.caller.cpu();
        let first = self.caller.slots().get(cpu)?.first()?;
        Some(Slot(first, cpu.wrapping_mul(DEPTH)))
    }

    #[inline(always)]
    pub(super) fn first_slot_if_free(&self) -> Option<Slot<'a, C::Slot>> {
        (self.first_slot()).filter(|slot| slot.0.load(self.m, Relaxed) == 0)
    }

    /// This CPU's lowest free slot, unless the caller has interrupted an attempt on this lock.
    #[inline(always)]
    pub(super) fn free_slot(&self) -> Option<Slot<'a, C::Slot>> {
        let cpu = self.caller.cpu();
        let ids = cpu.wrapping_mul(DEPTH)..;
        for (slot, id) in self.caller.slots().get(cpu)?.iter().zip(ids) {
            match read(self.m, slot) {
                0 => return Some(Slot(slot, id)),
                theirs if is_same_lock::<M, C>(self.address(), theirs) => break,
                _ => {}
            }
        }
        None
    }

    #[inline(always)]
    pub(super) fn claim(&self, slot: Slot<'_, C::Slot>) {
        // Pairs with the acquire in a `read` that misses the end of this slot's last attempt.
        // Beyond the checkers: all but herd7, which fails without it if that was on another lock.
        slot.0.store(self.m, self.address(), Release);
    }

    #[inline(always)]
    pub(super) fn vacate(&self, slot: Slot<'_, C::Slot>) {
        // Pairs with the acquire in `read`.
        slot.0.store(self.m, 0, Release);
    }

    /// Whether the first slot of `cpu` names this lock.
    #[inline(always)]
    pub(super) fn may_repeat(&self, cpu: usize) -> bool {
        self.is_attempting(cpu.wrapping_mul(DEPTH))
    }

    /// Whether the slot whose number is `id` names this lock.
    #[inline(always)]
    pub(super) fn is_attempting(&self, id: usize) -> bool {
        let slots = self.caller.slots().get(id / DEPTH);
        let slot = slots.and_then(|slots| slots.get(id % DEPTH));
        slot.is_some_and(|slot| is_same_lock::<M, C>(self.address(), read(self.m, slot)))
    }

    /// Whether any slot but `mine` names this lock. It reads a cache line of every CPU.
    #[inline(always)]
    pub(super) fn scan(&self, mine: Option<Slot<'_, C::Slot>>) -> bool {
        let mine = mine.map(|slot| slot.0);
        scan::<M, C>(self.m, self.caller.slots(), self.address(), mine)
    }

    #[inline(always)]
    fn address(&self) -> usize {
        self.lock.owner.address()
    }
}

#[cold]
#[inline(never)]
fn scan<M: Machine, C: Caller<M>>(
    m: &M,
    table: &[Padded<[C::Slot; DEPTH]>],
    address: usize,
    mine: Option<&C::Slot>,
) -> bool {
    let is_anothers = |slot: &&C::Slot| !mine.is_some_and(|mine| core::ptr::eq(*slot, mine));
    table.iter().any(|slots| {
        let attempts = slots.iter().take_while(is_anothers).map(|it| read(m, it));
        (attempts.take_while(|&theirs| theirs != 0)).any(|it| is_same_lock::<M, C>(address, it))
    })
}

#[inline(always)]
fn read<M: Machine>(m: &M, slot: &impl Variable<M>) -> usize {
    // Pairs with the releases in `claim` and `vacate`: a winner that has left is seen in `owner`.
    slot.load(m, Acquire)
}

/// One lock has two addresses if its page is mapped twice, or if its pointers differ in a tag.
#[inline(always)]
fn is_same_lock<M: Machine, C: Caller<M>>(mine: usize, theirs: usize) -> bool {
    mine == theirs || theirs != 0 && mine % PAGE == theirs % PAGE && C::is_same_page(mine, theirs)
}
