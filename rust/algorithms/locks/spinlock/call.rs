// SPDX-License-Identifier: GPL-2.0

//! What every operation works on: the variables of a lock, and the code that calls.

use super::{prelude::*, Variable};

/// In `owner`: the lock is held.
pub const HELD: usize = 0xffff;

/// Two mappings of a lock have the same offset in a page of this size, or of any larger.
pub const PAGE: usize = 4096;

/// The slots of a CPU, which fill one cache line.
pub const DEPTH: usize = 8;

/// A lock. It is free when every variable is zero.
///
/// On some cores narrow stores to one word wait for each other, so a repeat's lie in two words.
#[repr(C)]
pub struct Spinlock<Id, Flag> {
    /// [`HELD`], or else the CPU that held it last.
    pub owner: Id,
    /// The slot of the last challenger to begin.
    pub x: Id,
    /// Set by the owner as it takes the lock again, and cleared by the next holder.
    pub repeating: Flag,
    /// Set by a challenger that may be about to become pending, and cleared by one that has been.
    pub y: Flag,
    /// The end of the queue, or zero.
    pub tail: Id,
}

/// The code that asks for a lock. It stays on its CPU until the call returns.
pub trait Caller<M: Machine> {
    /// Holds the address of a lock.
    type Slot: Variable<M>;

    /// The number of its CPU.
    fn cpu(&self) -> usize;

    /// The slots of every CPU.
    fn slots(&self) -> &[Padded<[Self::Slot; DEPTH]>];

    /// Whether two addresses lie in the same page of memory. The second may be mapped no longer.
    fn is_same_page(mine: usize, theirs: usize) -> bool;

    /// Pauses after a try has lost a race, for a time that differs between CPUs.
    fn stagger(&self);

    /// Pauses after so many `failures` to lock, or returns `false` if it is time to queue.
    fn pause(&self, failures: u32) -> bool;

    /// Whether a host may stop any CPU for long, so that a place in line is a last resort.
    fn queues_late(&self) -> bool;

    /// Whether [`without_interrupts`](Self::without_interrupts) keeps this caller out: not an NMI.
    fn is_maskable(&self) -> bool;

    /// Runs `section` with the interrupts of its CPU off.
    fn without_interrupts<T>(&self, section: impl FnOnce() -> T) -> T;
}

/// A lock in the hands of one caller.
pub struct Call<'a, M, Id, Flag, C> {
    pub(super) m: &'a M,
    pub(super) lock: &'a Spinlock<Id, Flag>,
    pub(super) caller: &'a C,
}

impl<Id, Flag> Spinlock<Id, Flag> {
    /// The operations of this lock for `caller`.
    #[inline(always)]
    pub fn by<'a, M, C>(&'a self, m: &'a M, caller: &'a C) -> Call<'a, M, Id, Flag, C> {
        let lock = self;
        Call { m, lock, caller }
    }
}
