// SPDX-License-Identifier: GPL-2.0

//! One process's fast path into a lock, which a rival can close.
//!
//! ```text
//!   owner                         rival
//!   inside := true                state := CLOSED
//!   fence                         fence
//!   enter if still open           await not inside
//! ```
//!
//! In [`fast`](super::fast) each side fences for itself. In [`biased`](super::biased) the rival
//! fences for both.
//!
//! `include/finelock_internal.h` has the owner's side again, so that C can inline it.
//! `selftests/host/lean.sh` holds both copies to the same accesses, in the same order.

use super::prelude::*;

/// The owner may enter without a fence. A flicker turns this into [`CLOSED`], and back.
pub const OPEN: u32 = 0;
/// The owner must take the slow path.
pub const CLOSED: u32 = 1;
/// The owner may enter after a fence.
pub const FENCED: u32 = 2;
/// The process has no fast path.
pub const NO_FAST_PATH: u32 = 3;

/// The owner is outside.
pub const OUTSIDE: u32 = 0;
/// The owner is outside, and on the slow path. An interrupt on its CPU must not enter.
pub const WAITING: u32 = 0x100;
/// The owner is inside, or about to read `state`. A flicker turns this into [`WAITING`], and back.
pub const INSIDE: u32 = WAITING | 1;

/// On x86-64 an owner that can be interrupted sets `inside` by subtracting this, in one step.
///
/// Only [`OUTSIDE`] borrows, and what it becomes [is inside](is_inside). Any other value means the
/// same as before, until the step is added back.
pub const CLAIM_STEP: u32 = 2;

/// Whether a rival must wait for an owner whose `inside` holds `word`.
#[inline(always)]
pub const fn is_inside(word: u32) -> bool {
    word & (1 << 31 | 1) != 0
}

// A claim by each of a task, a softirq, an interrupt and an NMI may be on its way to a refusal.
const _: () = {
    let (claimed, refused) = (OUTSIDE.wrapping_sub(CLAIM_STEP), 4 * CLAIM_STEP);
    assert!(is_inside(claimed) && is_inside(claimed - refused) && is_inside(INSIDE - refused));
    assert!(!is_inside(WAITING - refused) && WAITING - refused >= CLAIM_STEP);
};

/// The two words of a fast path.
#[repr(C)]
pub struct FastPath<M: Memory> {
    /// Only the owner writes it.
    pub(crate) inside: Cell<M, u32>,
    pub(crate) state: Cell<M, u32>,
}

impl<Mem: Memory> FastPath<Mem> {
    /// One in `state`, with `owner` outside.
    pub fn new(memory: &Mem, owner: usize, state: u32) -> Self {
        Self {
            inside: memory.cell(format_args!("inside[{owner}]"), OUTSIDE),
            state: memory.cell(format_args!("state[{owner}]"), state),
        }
    }

    /// Enters if it is in the state `open`, which is [`OPEN`] or [`FENCED`].
    #[inline(always)]
    pub fn try_enter<M: Machine<Memory = Mem>>(&self, m: &M, open: u32) -> bool {
        self.set_inside(m);
        let entered = self.is_open(m, open);
        if !entered {
            self.set_waiting(m);
        }
        entered
    }

    /// Whether an owner that has just set `inside` has entered.
    #[inline(always)]
    pub fn is_open<M: Machine<Memory = Mem>>(&self, m: &M, open: u32) -> bool {
        if open == OPEN {
            // Pairs with the rival's remote fence: this side finds it closed, or is seen inside.
            m.light_fence();
            // Pairs with the release in `reopen`.
            return m.load(&self.state, Acquire) == OPEN;
        }
        // No acquire: only its owner opens it, so nobody else has been in since.
        if !self.is(m, FENCED) {
            return false;
        }
        // Pairs with the rival's fence: this side finds it closed, or is seen inside.
        m.fence();
        self.is(m, FENCED)
    }

    /// Whether it is in `state`. A try asks first: a loop of tries would toggle `inside`, which a
    /// rival awaits.
    #[inline(always)]
    pub fn is<M: Machine<Memory = Mem>>(&self, m: &M, state: u32) -> bool {
        m.load(&self.state, Relaxed) == state
    }

    /// Marks the owner as inside. On the slow path it does so before it lets a rival past.
    #[inline(always)]
    pub fn set_inside<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.store(&self.inside, INSIDE, Relaxed);
    }

    /// Lets a rival in, after the owner has found it closed.
    #[inline(always)]
    pub fn set_waiting<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.clear_inside(m, WAITING);
    }

    /// Leaves, whichever way the owner came in.
    #[inline(always)]
    pub fn leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.clear_inside(m, OUTSIDE);
    }

    #[inline(always)]
    fn clear_inside<M: Machine<Memory = Mem>>(&self, m: &M, to: u32) {
        // Pairs with the acquires in `await_exit` and `is_occupied`.
        m.store(&self.inside, to, Release);
    }

    /// Closes it, as the one rival that may. A fence must follow.
    #[inline(always)]
    pub fn close<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.store(&self.state, CLOSED, Relaxed);
    }

    /// Makes it [`OPEN`] again, as the rival that closed it.
    #[inline(always)]
    pub fn reopen<M: Machine<Memory = Mem>>(&self, m: &M) {
        // Pairs with the acquire in `is_open`.
        m.store(&self.state, OPEN, Release);
    }

    /// Waits until the owner is outside.
    #[inline(always)]
    pub fn await_exit<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        // Pairs with the release in `clear_inside`.
        let exit = m.wait_for(&self.inside, Acquire, |inside| !is_inside(inside));
        exit.map(drop)
    }

    /// Whether the owner is inside, or trying to enter.
    #[inline(always)]
    pub fn is_occupied<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        // Pairs with the release in `clear_inside`.
        is_inside(m.load(&self.inside, Acquire))
    }
}
