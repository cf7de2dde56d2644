// SPDX-License-Identifier: GPL-2.0

//! One attempt to take a [`Spinlock`](super::Spinlock): the part that excludes.
//!
//! The CPU that held the lock last is its owner, and *repeats*. Any other *challenges* it:
//!
//! ```text
//!   repeat                           challenge
//!
//!   slot := lock                     slot := lock; x := slot; fence
//!   repeating := 1; fence            lose if y is set and another slot names the lock
//!   lose if y is set                 y := 1; fence
//!   lose if owner != cpu             lose if x != slot
//!                                    pending: await, or give up on, a free lock with no repeat
//!   owner := HELD; repeating := 0    owner := HELD; repeating := 0; y := 0
//!   either way, slot := none         either way, slot := none
//! ```
//!
//! At most one challenger at a time is pending, by the fast path of L. Lamport, "A Fast Mutual
//! Exclusion Algorithm": of two that overlap, the first to write `x` either finds it changed, or has
//! set `y` before the second looks. That one and the owner exclude each other as in Dekker's
//! algorithm, by `y` and `repeating`, and the owner gives way.
//!
//! A loser cannot lower its flag, which a winner may by then rely on. So a flag can be left up on
//! a free lock, and counts only while an attempt stands behind it. For `repeating` that can only be
//! the owner's, which takes one look. For `y` it takes a scan of every CPU. But only challengers
//! that collide leave `y` up, and of two CPUs that keep taking a lock, one is always the owner.
//!
//! Only the first slot of a CPU repeats, and no interrupt attempts a lock above an attempt on the
//! same one. So a repeat that finds itself the owner knows that nobody has held the lock, and
//! lowered its flag, since it began.

use super::call::{Call, Caller, HELD};
use super::{prelude::*, slots::Slot, Variable};

/// What a pending challenger does if the lock is not free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfTaken {
    /// It gives up.
    Fail,
    /// It stays pending, and is the next to enter.
    Wait,
}

impl<'a, M: Machine, Id: Variable<M>, Flag: Variable<M>, C: Caller<M>> Call<'a, M, Id, Flag, C> {
    /// Makes an `attempt` from this CPU's first slot, unless it would need a second look.
    #[inline(always)]
    pub(super) fn if_unwanted(&self, attempt: impl FnOnce(Slot<'a, C::Slot>) -> bool) -> bool {
        let Self { m, lock, .. } = *self;
        lock.y.load(m, Relaxed) == 0
            && lock.tail.load(m, Relaxed) == 0
            && self.first_slot_if_free().is_some_and(attempt)
    }

    /// Makes an attempt. It fails only if the lock is held, or another attempt overlaps it.
    #[inline(always)]
    pub(super) fn attempt(&self, if_taken: IfTaken) -> Result<bool, M::Abort> {
        let Self { m, lock, caller } = *self;
        let owner = lock.owner.load(m, Relaxed);
        let is_raced = lock.y.load(m, Relaxed) != 0;
        // To write `x` now would only spoil the last challenge, which may be scanning.
        if owner == HELD && if_taken == IfTaken::Fail || is_raced && self.last_challenge_goes_on() {
            return Ok(false);
        }
        // A pending challenger takes any use of the owner's slot for a repeat. So an owner that tries
        // without end must keep out of it, or each would wait for the other.
        if is_raced && owner == caller.cpu() && if_taken == IfTaken::Wait && self.has_challenger() {
            return Ok(false);
        }
        match self.free_slot() {
            None => Ok(false),
            Some(slot) if slot.is_first() && owner == caller.cpu() && !is_raced => {
                Ok(self.repeat(slot))
            }
            Some(slot) => self.challenge(slot, if_taken),
        }
    }

    /// The owner's attempt, from its first slot. Exclusion needs no look before it.
    #[inline(always)]
    pub fn repeat(&self, slot: Slot<'_, C::Slot>) -> bool {
        let Self { m, lock, caller } = *self;
        self.claim(slot);
        // Pairs with an interrupt on this CPU, which must find the slot in use once the flag is up.
        // Beyond the checkers: without it the compiler may raise the flag first, and an interrupt
        // that repeats from the same slot then lowers it.
        m.light_fence();
        lock.repeating.store(m, 1, Relaxed);
        // Pairs with the second fence of a challenge: at least one of the two sees the other's flag.
        m.fence();

        // Pairs with the release of `y` in a challenge: one that has won is seen in `owner`.
        let is_unchallenged = lock.y.load(m, Acquire) == 0;
        let has_won = is_unchallenged && lock.owner.load(m, Relaxed) == caller.cpu();
        if has_won {
            lock.owner.store(m, HELD, Relaxed);
            // Pairs with the acquire of `repeating` in `is_taken`.
            lock.repeating.store(m, 0, Release);
        }
        self.vacate(slot);
        has_won
    }

    /// Anybody's attempt. Exclusion needs no look before it.
    #[inline(always)]
    pub fn challenge(&self, slot: Slot<'_, C::Slot>, if_taken: IfTaken) -> Result<bool, M::Abort> {
        let Self { m, lock, .. } = *self;
        self.claim(slot);
        lock.x.store(m, slot.id(), Relaxed);
        // Pairs with the fence below in a rival: it finds `x` changed, or its `y` is seen here. Pairs
        // with this fence in a rival too: of two that scan, at least one sees the other.
        m.fence();

        let is_pending = !(self.y_is_set() && self.scan(Some(slot))) && {
            lock.y.store(m, 1, Relaxed);
            // Pairs with the fence above in a rival, and with the fence of a repeat.
            m.fence();
            lock.x.load(m, Relaxed) == slot.id()
        };
        let has_won = match if_taken {
            _ if !is_pending => false,
            IfTaken::Fail => !self.is_taken(),
            IfTaken::Wait => m.retry(|| Ok(!self.is_taken())).map(|()| true)?,
        };
        if has_won {
            lock.owner.store(m, HELD, Relaxed);
            lock.repeating.store(m, 0, Relaxed);
        }
        if is_pending {
            // Pairs with the acquires of `y` in `repeat` and `y_is_set`.
            lock.y.store(m, 0, Release);
        }
        self.vacate(slot);
        Ok(has_won)
    }

    /// Whether the lock is held, or another CPU is in a repeat that may win.
    #[inline(always)]
    pub(super) fn is_taken(&self) -> bool {
        let Self { m, lock, caller } = *self;
        // Pairs with the release of `repeating` in `repeat`: one that has won is seen in `owner`.
        let is_repeating = lock.repeating.load(m, Acquire) != 0;
        // Pairs with the release in `unlock`.
        let owner = || lock.owner.load(m, Acquire);
        match owner() {
            HELD => true,
            cpu if is_repeating && cpu != caller.cpu() => self.may_repeat(cpu) || owner() == HELD,
            _ => false,
        }
    }

    /// Whether `y` is set, and an attempt stands behind it.
    #[inline(always)]
    pub(super) fn has_challenger(&self) -> bool {
        // The second look spares a scan if the challenge has just ended.
        self.y_is_set() && (self.last_challenge_goes_on() || self.y_is_set() && self.scan(None))
    }

    #[inline(always)]
    fn y_is_set(&self) -> bool {
        // Pairs with the release of `y` in a challenge: one that has won is seen in `owner`.
        self.lock.y.load(self.m, Acquire) != 0
    }

    #[inline(always)]
    fn last_challenge_goes_on(&self) -> bool {
        self.is_attempting(self.lock.x.load(self.m, Relaxed))
    }
}
