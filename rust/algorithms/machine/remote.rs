// SPDX-License-Identifier: GPL-2.0

//! A remote fence on a real machine, and when it needs no interrupt.
//!
//! A visitor has closed a fast path and fenced. It may go on once it knows that the home has fenced
//! since, or will before its next entry. Any of these shows that:
//!
//! | The home | Because |
//! |---|---|
//! | Is offline | It then fences in each entry |
//! | Is not watched by RCU: idle, in user mode or in a guest | It is in no lock, and every way back changes its context-tracking counter by a fully ordered atomic |
//! | Has changed that counter | Likewise. `stop_machine()` keeps changing it. |
//! | Has answered a request | It fences first. It answers in the interrupt, and whenever it meets a closed fast path or spins. |
//!
//! Expedited grace periods read the counter in the same way.

use super::{Cell, Machine, Memory, Order::*, Update};

/// Runs `reach` between two fences. It must make the other CPU fence, or see that it need not.
#[inline(always)]
pub fn fence_remotely<M: Machine, T>(m: &M, reach: impl FnOnce() -> T) -> T {
    // Pairs with that fence: what is stored by now is seen after it, or `reach` sees the CPU awake.
    m.fence();
    let reached = reach();
    // Pairs with it too: what that CPU stored before it is seen from here on.
    // Beyond the checkers: a later load could pass the one that saw the answer.
    m.fence();
    reached
}

/// The CPU takes interrupts, and its entries have no fence.
pub const ONLINE: u32 = 0;
/// The CPU fences for itself, and visitors know that.
pub const OFFLINE: u32 = 1;
/// The CPU still fences for itself, but visitors no longer count on it.
const ARRIVING: u32 = 5;

/// `CT_RCU_WATCHING`, the lowest bit of the counter. The bits below it change with no barrier.
pub const WATCHING: u32 = 4;

/// One request in so many interrupts at once, so that `answered` never falls half a wrap behind.
const MOST_UNANSWERED: u32 = 1 << 20;

/// The words by which a CPU shows others that it has fenced. All locks share them.
#[repr(C)]
pub struct Remote<'m, M: Memory> {
    /// [`ONLINE`], [`OFFLINE`] or on its way from the second to the first.
    pub hotplug: &'m Cell<M, u32>,
    /// The kernel's context-tracking counter.
    pub context: &'m Cell<M, u32>,
    /// How often it has been asked to fence.
    pub asked: &'m Cell<M, u32>,
    /// What `asked` was before its last fence.
    pub answered: &'m Cell<M, u32>,
}

impl<Mem: Memory> Remote<'_, Mem> {
    /// Asks for a fence, after the caller's own. Returns whether to interrupt the CPU at once.
    ///
    /// An isolated CPU is first given a while to leave the kernel, or to answer by itself.
    pub fn ask<M: Machine<Memory = Mem>>(&self, m: &M, is_isolated: bool) -> bool {
        if self.counter_if_busy(m).is_none() {
            return false;
        }
        let earlier = m.update(self.asked, Update::Add(1), Relaxed);
        !is_isolated || !earlier % MOST_UNANSWERED == 0
    }

    /// Waits until what was [asked](Self::ask) is done. If that lasts, `m` must interrupt the CPU.
    pub fn await_answer<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        let Some(counter) = self.counter_if_busy(m) else {
            return Ok(());
        };
        let asked = m.load(self.asked, Relaxed);
        let has_answered = || m.load(self.answered, Relaxed).wrapping_sub(asked) as i32 >= 0;
        m.retry(|| Ok(has_answered() || self.counter_if_busy(m) != Some(counter)))
    }

    fn counter_if_busy<M: Machine<Memory = Mem>>(&self, m: &M) -> Option<u32> {
        let counter = m.load(self.context, Relaxed) & !(WATCHING - 1);
        (counter & WATCHING != 0 && m.load(self.hotplug, Relaxed) != OFFLINE).then_some(counter)
    }

    /// Answers the requests so far, as the CPU itself.
    ///
    /// It may overwrite the newer answer of an interrupt. A visitor then interrupts again.
    pub fn answer<M: Machine<Memory = Mem>>(&self, m: &M) {
        let asked = m.load(self.asked, Relaxed);
        if asked != m.load(self.answered, Relaxed) {
            // Pairs with both fences of `fence_remotely`.
            m.fence();
            m.store(self.answered, asked, Relaxed);
        }
    }

    /// Tells visitors to ask for fences, as the CPU itself. Its entries then need none.
    pub fn come_online<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.store(self.hotplug, ARRIVING, Relaxed);
        // Pairs with the first fence of `fence_remotely`: its fast path is seen, or it sees this.
        m.fence();
        m.store(self.hotplug, ONLINE, Relaxed);
    }

    /// Tells visitors not to ask, as the CPU itself, outside every lock.
    pub fn go_offline<M: Machine<Memory = Mem>>(&self, m: &M) {
        // Pairs with the second fence of `fence_remotely`.
        m.store(self.hotplug, OFFLINE, Release);
    }
}

/// The rest of a light fence, on the CPU whose [`Remote::hotplug`] this is.
#[inline(always)]
pub fn fence_unless_online<M: Machine>(m: &M, hotplug: u32) {
    #[cold]
    #[inline(never)]
    fn fence<M: Machine>(m: &M) {
        // Pairs with the first fence of `fence_remotely`.
        m.fence();
    }
    if hotplug != ONLINE {
        fence(m);
    }
}
