// SPDX-License-Identifier: GPL-2.0

//! A spinlock of six bytes, for any number of CPUs.
//!
//! As in the kernel's qspinlock, what each CPU needs is kept once, for all locks. The lock has two
//! parts, and exclusion rests on the first alone:
//!
//! - An [`attempt`] takes the lock or fails, and never waits. It is Lamport's fast path.
//! - The [`queue`] lets one waiter at a time make attempts, so that each succeeds in turn.
//!
//! ```text
//!   attempt --fails--> pause, attempt --fails--> join the queue --> at its head, attempt
//!      |                 (a few times)                              until one succeeds
//!      |                      |                                            |
//!      +------> locked <------+------------------ leave the queue <--------+
//! ```
//!
//! A caller that finds a queue makes no attempt. So the head is passed at most once by each caller
//! that had already looked, and a waiter enters after those and the waiters ahead of it.

pub mod attempt;
pub mod queue;

use super::super::machine::Variable;
use super::prelude::{self, *};
use attempt::Attempts;
use queue::Queues;

/// Its name and its claims. With more CPUs, `x` would not fit in 16 bits.
pub const ABOUT: About = About {
    name: "fine-spinlock",
    summary: "The drop-in spinlock: Lamport's fast path, and a queue of waiters",
    class: Class::Safe,
    most_processes: 8192,
    guarantee: Guarantee::StarvationFree,
    only_awaits: false,
    survives_flicker: false,
    bypass_doubles: false,
};

/// A lock. It is free when every variable is zero.
#[repr(C)]
pub struct Spinlock<Id, Flag> {
    /// Set while the lock is held.
    pub locked: Flag,
    /// Set by an attempt that may be about to succeed, and cleared by one that has.
    pub y: Flag,
    /// The slot of the last attempt to begin.
    pub x: Id,
    /// The node of the last waiter in the queue, or zero.
    pub tail: Id,
}

/// The code that asks for a lock. It stays on its CPU until the call returns.
pub trait Caller<M: Machine> {
    /// The number of its CPU.
    fn cpu(&self) -> usize;

    /// Pauses after so many `failures`, or returns `false` if it is time to queue.
    fn pause(&self, m: &M, failures: u32) -> bool;

    /// Whether [`without_interrupts`](Self::without_interrupts) keeps this caller out: not an NMI.
    fn is_maskable(&self) -> bool;

    /// Runs `section` with the interrupts of its CPU off.
    fn without_interrupts<T>(&self, m: &M, section: impl FnOnce() -> T) -> T;
}

impl<Id, Flag> Spinlock<Id, Flag> {
    /// Takes the lock if nobody else wants it, and never waits. Two that race may both fail.
    #[inline(always)]
    pub fn try_lock<M: Machine, Address: Variable<M>, const DEPTH: usize>(
        &self,
        m: &M,
        attempts: &Attempts<'_, Address, DEPTH>,
        cpu: usize,
    ) -> bool
    where
        Id: Variable<M>,
        Flag: Variable<M>,
    {
        self.tail.load(m, Relaxed) == 0 && attempts.attempt(m, self, cpu)
    }

    /// The common case of [`try_lock`](Self::try_lock), with no loop. It may fail on a free lock.
    #[inline(always)]
    pub fn lock_fast<M: Machine, Address: Variable<M>, const DEPTH: usize>(
        &self,
        m: &M,
        attempts: &Attempts<'_, Address, DEPTH>,
        cpu: usize,
    ) -> bool
    where
        Id: Variable<M>,
        Flag: Variable<M>,
    {
        self.tail.load(m, Relaxed) == 0 && attempts.attempt_fast(m, self, cpu)
    }

    /// Waits for the lock, after [`lock_fast`](Self::lock_fast) has failed.
    #[inline(always)]
    pub fn lock_slow<M: Machine, Address: Variable<M>, const DEPTH: usize, Guard: Algorithm>(
        &self,
        m: &M,
        attempts: &Attempts<'_, Address, DEPTH>,
        queues: &Queues<'_, M::Memory, Guard>,
        caller: &impl Caller<M>,
    ) -> Result<(), M::Abort>
    where
        Id: Variable<M>,
        Flag: Variable<M>,
    {
        let cpu = caller.cpu();
        let mut failures = 0;
        while caller.pause(m, failures) {
            if self.try_lock(m, attempts, cpu) {
                return Ok(());
            }
            failures = failures.wrapping_add(1);
        }

        let Some(place) = queues.join(m, &self.tail, caller)? else {
            return m.retry(|| Ok(self.try_lock(m, attempts, cpu)));
        };
        m.retry(|| Ok(attempts.attempt(m, self, cpu)))?;
        queues.leave(m, &self.tail, caller, place)
    }

    /// Releases the lock. Nothing touches it afterwards, so the next holder may free it.
    #[inline(always)]
    pub fn unlock<M: Machine>(&self, m: &M)
    where
        Flag: Variable<M>,
    {
        // Pairs with the second fence of the next attempt to succeed.
        self.locked.store(m, 0, Release);
    }
}
