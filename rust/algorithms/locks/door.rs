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

/// The two words of a door.
#[repr(C)]
pub struct Door<M: Memory> {
    /// Only the owner writes it.
    pub(crate) inside: Cell<M, bool>,
    pub(crate) state: Cell<M, u32>,
}

impl<Mem: Memory> Door<Mem> {
    /// A door in `state`, with `owner` outside.
    pub fn new(memory: &Mem, owner: usize, state: u32) -> Self {
        Self {
            inside: memory.cell(format_args!("inside[{owner}]"), false),
            state: memory.cell(format_args!("door[{owner}]"), state),
        }
    }

    /// Enters if the door is [`OPEN`].
    #[inline(always)]
    pub fn knock<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        self.raise(m);
        // Pairs with the rival's remote fence: this side finds it closed, or is seen inside.
        m.light_fence();
        // Pairs with the release in `reopen`.
        if m.load(&self.state, Acquire) == OPEN {
            return true;
        }
        self.leave(m);
        false
    }

    /// Enters if the door is [`FENCED`].
    ///
    /// It needs no acquire: only its owner opens such a door, so nobody else has been in since.
    #[inline(always)]
    pub fn knock_fenced<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        self.raise(m);
        if m.load(&self.state, Relaxed) == FENCED {
            // Pairs with the rival's fence: this side finds it closed, or is seen inside.
            m.fence();
            if m.load(&self.state, Relaxed) == FENCED {
                return true;
            }
        }
        self.leave(m);
        false
    }

    /// A try looks first: a loop of knocks would toggle the flag that a rival awaits.
    #[inline(always)]
    pub fn is_closed<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        m.load(&self.state, Relaxed) == CLOSED
    }

    /// Whether this only stands where a door would be.
    #[inline(always)]
    pub fn is_missing<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        m.load(&self.state, Relaxed) == NO_DOOR
    }

    /// Marks the owner as inside. One that came the long way does so before it lets a rival past.
    #[inline(always)]
    pub fn raise<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.store(&self.inside, true, Relaxed);
    }

    /// Leaves, whichever way the owner came in.
    #[inline(always)]
    pub fn leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        // Pairs with the acquires in `await_exit` and `is_occupied`.
        m.store(&self.inside, false, Release);
    }

    /// Closes it, as the one rival that may. A fence must follow.
    #[inline(always)]
    pub fn close<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.store(&self.state, CLOSED, Relaxed);
    }

    /// Makes it [`OPEN`] again, as the rival that closed it.
    #[inline(always)]
    pub fn reopen<M: Machine<Memory = Mem>>(&self, m: &M) {
        // Pairs with the acquire in `knock`.
        m.store(&self.state, OPEN, Release);
    }

    /// Waits until the owner is outside.
    #[inline(always)]
    pub fn await_exit<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        // Pairs with the release in `leave`.
        let exit = m.wait_for(&self.inside, Acquire, |inside| !inside);
        exit.map(drop)
    }

    /// Whether the owner is inside, or knocking.
    #[inline(always)]
    pub fn is_occupied<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        // Pairs with the release in `leave`.
        m.load(&self.inside, Acquire)
    }
}
