// SPDX-License-Identifier: GPL-2.0

//! A spinlock of eight bytes, for any number of CPUs.
//!
//! As in the kernel's qspinlock, the first waiter waits at the lock and the others in a queue, and
//! what each CPU needs is kept once, for all locks. Exclusion rests on the attempts alone:
//!
//! - An [`attempt`] takes the lock or fails. The CPU that held it last needs one fence for that,
//!   and any other CPU two.
//! - The [`slots`] say which CPUs are in an attempt, and on which lock.
//! - The [`queue`] lets one waiter at a time make attempts, so that each succeeds in turn.
//!
//! ```text
//!   attempt --fails--> pause, attempt --fails--> join the queue --> at its head, attempt
//!      |                 (a few times)                              until one succeeds
//!      |                      |                                            |
//!      +-------> held <-------+------------------ leave the queue <--------+
//! ```
//!
//! A caller that finds a queue makes no attempt. So the head is passed at most once by each caller
//! that had already looked, and a waiter enters after those and the waiters ahead of it.

pub mod attempt;
mod call;
pub mod queue;
pub mod slots;

pub use call::{Call, Caller, Spinlock, DEPTH, HELD, PAGE};

use super::super::machine::Variable;
use super::prelude::{self, *};
use attempt::IfTaken;
use queue::Queues;

/// Its name and its claims. With more CPUs, `x` would not fit in 16 bits.
pub const ABOUT: About = About {
    name: "fine-spinlock",
    summary: "The drop-in spinlock: one fence for its last holder, and a queue of waiters",
    class: Class::Safe,
    most_processes: 8192,
    guarantee: Guarantee::StarvationFree,
    only_awaits: false,
    survives_flicker: false,
    bypass_doubles: false,
};

impl<M: Machine, Id: Variable<M>, Flag: Variable<M>, C: Caller<M>> Call<'_, M, Id, Flag, C> {
    /// Takes a lock that this CPU held last, and that nobody else wants.
    #[inline(always)]
    pub fn lock_again(&self) -> bool {
        let is_mine = self.lock.owner.load(self.m, Relaxed) == self.caller.cpu();
        is_mine && self.if_unwanted(|slot| self.repeat(slot))
    }

    /// Takes a lock that another CPU held last, and that nobody else wants.
    #[inline(always)]
    pub fn lock_from_another(&self) -> bool {
        let owner = self.lock.owner.load(self.m, Relaxed);
        let challenge = |slot| matches!(self.challenge(slot, IfTaken::Fail), Ok(true));
        owner != HELD && owner != self.caller.cpu() && self.if_unwanted(challenge)
    }

    /// Waits for the lock, after both of those have failed.
    #[inline(always)]
    pub fn lock_slow<Guard: Algorithm>(
        &self,
        queues: &Queues<'_, M::Memory, Guard>,
    ) -> Result<(), M::Abort> {
        let Self { m, lock, caller } = *self;
        let attempt = |if_taken| Ok(queue::may_pass(m, &lock.tail) && self.attempt(if_taken)?);
        let is_late = caller.queues_late();
        let if_taken = match is_late {
            true => IfTaken::Fail,
            false => IfTaken::Wait,
        };
        let mut failures = 0;
        while caller.pause(failures) {
            if attempt(if_taken)? {
                return Ok(());
            }
            if is_late {
                self.show_contention();
            }
            failures = failures.saturating_add(1);
        }

        let Some(place) = queues.join(m, &lock.tail, caller)? else {
            return m.retry(|| attempt(IfTaken::Wait));
        };
        m.retry(|| {
            let has_won = self.attempt(IfTaken::Wait)?;
            if !has_won {
                queues.close(m, &lock.tail, caller)?;
            }
            Ok(has_won)
        })?;
        queues.leave(m, &lock.tail, caller, place)
    }

    /// Takes the lock, unless somebody else has it or will have. It waits for no other CPU.
    ///
    /// No lock of loads and stores can pick the winner of a race in a bounded number of steps. So
    /// all may lose, and the last to leave tries again.
    #[inline(always)]
    pub fn try_lock(&self) -> bool {
        let has_won = core::cell::Cell::new(false);
        let ended = self.m.retry(|| {
            if self.is_locked() {
                return Ok(true);
            }
            has_won.set(self.try_once());
            Ok(has_won.get())
        });
        ended.is_ok() && has_won.get()
    }

    /// One round of a try. If it fails, the next begins with [`is_locked`](Self::is_locked).
    #[inline(always)]
    pub fn try_once(&self) -> bool {
        let has_won = matches!(self.attempt(IfTaken::Fail), Ok(true));
        if !has_won {
            // Pairs with itself in a rival: of two losers, one sees that the other has left.
            self.m.fence();
            self.caller.stagger();
        }
        has_won
    }

    /// Releases the lock. Nothing touches it afterwards, so the next holder may free it.
    #[inline(always)]
    pub fn unlock(&self) {
        // Pairs with the acquires of `owner` in `is_taken`.
        self.lock.owner.store(self.m, self.caller.cpu(), Release);
    }

    /// Whether the lock is held, or a waiter or an attempt would keep this caller out.
    ///
    /// A winner raises a flag before its last fence, and lowers it after it has stored [`HELD`].
    /// So this is true from that fence on, as `smp_mb__after_spinlock()` promises.
    #[inline(always)]
    pub fn is_locked(&self) -> bool {
        self.lock.tail.load(self.m, Relaxed) != 0
            || self.free_slot().is_none()
            || self.has_challenger()
            || self.is_taken()
    }

    /// Whether another CPU waits. After a race it may also mean that one has tried, and given up.
    #[inline(always)]
    pub fn is_contended(&self) -> bool {
        let Self { m, lock, .. } = *self;
        let is_asked_for = lock.y.load(m, Relaxed) != 0 || lock.repeating.load(m, Relaxed) != 0;
        lock.tail.load(m, Relaxed) != 0 || is_asked_for && lock.owner.load(m, Relaxed) == HELD
    }

    /// Tells the holder of a waiter that is neither pending nor queued. To the attempts it is a
    /// repeat that has lost.
    #[inline(always)]
    fn show_contention(&self) {
        let Self { m, lock, .. } = *self;
        if lock.owner.load(m, Relaxed) == HELD && lock.repeating.load(m, Relaxed) == 0 {
            lock.repeating.store(m, 1, Relaxed);
        }
    }
}
