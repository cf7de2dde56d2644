// SPDX-License-Identifier: GPL-2.0

//! A door: one process's short way into a lock, which a rival can close.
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
/// The owner must go the long way.
pub const CLOSED: u32 = 1;
/// The owner may enter after a fence.
pub const FENCED: u32 = 2;
/// What a process that has no door finds in place of one.
pub const NO_DOOR: u32 = 3;

/// The owner is outside.
pub const OUTSIDE: u32 = 0;
/// The owner is inside, or about to look at the door. Rivals read only this bit.
pub const INSIDE: u32 = 1;
/// The owner is outside, and on the slow path. An interrupt on its CPU must not enter.
pub const WAITING: u32 = 2;

/// The two words of a door.
#[repr(C)]
pub struct Door<M: Memory> {
    /// Only the owner writes it.
    pub(crate) inside: Cell<M, u32>,
    pub(crate) state: Cell<M, u32>,
}

impl<Mem: Memory> Door<Mem> {
    /// A door in `state`, with `owner` outside.
    pub fn new(memory: &Mem, owner: usize, state: u32) -> Self {
        Self {
            inside: memory.cell(format_args!("inside[{owner}]"), OUTSIDE),
            state: memory.cell(format_args!("door[{owner}]"), state),
        }
    }

    /// Enters if the door is in the state `open`, which is [`OPEN`] or [`FENCED`].
    #[inline(always)]
    pub fn knock<M: Machine<Memory = Mem>>(&self, m: &M, open: u32) -> bool {
        self.raise(m);
        let entered = self.pass(m, open);
        if !entered {
            self.step_back(m);
        }
        entered
    }

    /// Whether an owner that has just raised `inside` has entered.
    #[inline(always)]
    pub fn pass<M: Machine<Memory = Mem>>(&self, m: &M, open: u32) -> bool {
        if open == OPEN {
            // Pairs with the rival's remote fence: this side finds it closed, or is seen inside.
            m.light_fence();
            // Pairs with the release in `reopen`.
            return m.load(&self.state, Acquire) == OPEN;
        }
        // No acquire: only its owner opens such a door, so nobody else has been in since.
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

    /// Marks the owner as inside. One that came the long way does so before it lets a rival past.
    #[inline(always)]
    pub fn raise<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.store(&self.inside, INSIDE, Relaxed);
    }

    /// Lets a rival in, after the owner has found the door closed.
    #[inline(always)]
    pub fn step_back<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.lower(m, WAITING);
    }

    /// Leaves, whichever way the owner came in.
    #[inline(always)]
    pub fn leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.lower(m, OUTSIDE);
    }

    #[inline(always)]
    fn lower<M: Machine<Memory = Mem>>(&self, m: &M, to: u32) {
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
        // Pairs with the acquire in `pass`.
        m.store(&self.state, OPEN, Release);
    }

    /// Waits until the owner is outside.
    #[inline(always)]
    pub fn await_exit<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        // Pairs with the release in `lower`.
        let exit = m.wait_for(&self.inside, Acquire, |inside| inside & INSIDE == 0);
        exit.map(drop)
    }

    /// Whether the owner is inside, or knocking.
    #[inline(always)]
    pub fn is_occupied<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        // Pairs with the release in `lower`.
        m.load(&self.inside, Acquire) & INSIDE != 0
    }
}
