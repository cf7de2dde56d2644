// SPDX-License-Identifier: GPL-2.0

//! Anderson's lock for two processes, `u` and `v`: the part that larger locks are built from.
//!
//! J. H. Anderson, "A Fine-Grained Solution to the Mutual Exclusion Problem", Figure 2. The numbers
//! in the comments are its statement labels.
//!
//! Each process writes three booleans that only the other reads. The two `T` break a tie: `u` makes
//! them equal, `v` makes them differ, and whoever wrote last waits. `P` and `Q` tell the peer
//! whether it may pass, so that it has one flag to await:
//!
//! ```text
//!              announce                 contest
//!   outside  ----------->  deciding  ----------->  waiting, then inside
//!   P and Q                neither                 the one that a peer who
//!      ^                      |                    came first is awaiting
//!      +------- leave --------+---------------------------+
//! ```

use super::prelude::*;
use core::sync::atomic::AtomicU32;

/// What one process tells the other. It has one writer and one reader.
#[repr(C)]
pub struct PairFlags<M: Memory> {
    pub(crate) p: Cell<M, bool>,
    pub(crate) q: Cell<M, bool>,
    pub(crate) t: Cell<M, bool>,
    is_v: bool,
}

impl<M: Memory> PairFlags<M> {
    /// The flags of a process that is outside. `name` tells them apart in a trace. Exactly one
    /// side of a pair `is_v`.
    pub fn new(memory: &M, name: core::fmt::Arguments<'_>, is_v: bool) -> Padded<Self> {
        Padded(Self {
            p: memory.cell(format_args!("P[{name}]"), true),
            q: memory.cell(format_args!("Q[{name}]"), true),
            t: memory.cell(format_args!("T[{name}]"), false),
            is_v,
        })
    }

    /// The same for a [`Pair`] whose `UP` is `false`: all zeroes.
    pub(crate) fn inverted(memory: &M, name: &str) -> Self {
        Self {
            p: memory.cell(format_args!("!P[{name}]"), false),
            q: memory.cell(format_args!("!Q[{name}]"), false),
            t: memory.cell(format_args!("T[{name}]"), false),
            is_v: false,
        }
    }

    #[inline(always)]
    pub(crate) fn p_or_q(&self, p: bool) -> &Cell<M, bool> {
        if p {
            &self.p
        } else {
            &self.q
        }
    }
}

impl<M: Memory<Word = AtomicU32>> PairFlags<M> {
    /// As [`inverted`](Self::inverted), at compile time.
    pub(crate) const fn zeroed() -> Self {
        Self {
            p: Cell::holding(0),
            q: Cell::holding(0),
            t: Cell::holding(0),
            is_v: false,
        }
    }
}

/// One process's side of a pair lock.
///
/// A lock that must be free when its memory is zeroed stores `P` and `Q` inverted, so that `UP` is
/// `false`, and says by `IS_V` which side is `v`.
pub struct Pair<'m, M: Memory, const UP: bool = true, const IS_V: bool = false> {
    pub(crate) mine: &'m PairFlags<M>,
    pub(crate) theirs: &'m PairFlags<M>,
}

impl<'m, Mem: Memory, const UP: bool, const IS_V: bool> Pair<'m, Mem, UP, IS_V> {
    /// The side that writes `mine` and reads `theirs`.
    pub fn new(mine: &'m PairFlags<Mem>, theirs: &'m PairFlags<Mem>) -> Self {
        Self { mine, theirs }
    }

    /// Whether this side is `v`.
    #[inline(always)]
    pub fn is_v(&self) -> bool {
        IS_V || self.mine.is_v
    }

    /// Starts an entry. A fence must follow before this side reads anything.
    #[inline(always)]
    pub fn announce<M: Machine<Memory = Mem>>(&self, m: &M) {
        m.store(&self.mine.p, !UP, Relaxed); // 2
        m.store(&self.mine.q, !UP, Relaxed); // 1
    }

    /// Whether the peer is outside. After `announce` and its fence, `true` means that this side
    /// holds the lock: a peer that comes now finds both flags low, and waits.
    #[inline(always)]
    pub fn peer_is_outside<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        let PairFlags { p, q, .. } = self.theirs;
        // The acquires pair with the releases in the peer's `leave`.
        m.load(p, Acquire) == UP && m.load(q, Acquire) == UP
    }

    /// Finishes an entry as the paper does. After an abort this side is outside.
    #[inline(always)]
    pub fn contest<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        let (their_t, x) = self.give_way(m);

        // Pairs with the fence after the peer's next `announce`: the peer reads this T, or the
        // wait below finds its flags low.
        m.fence();

        // A peer that gives up and announces again lowers this flag, perhaps before it is seen. But
        // its T changes only just before it raises the flag, and then stays for as long as we wait.
        let flag = self.theirs.p_or_q(x);
        // Pairs with the release in the peer's `leave`, or with the fence after its `announce`.
        let passed = m.wait_for_latched(flag, Acquire, UP, &self.theirs.t, their_t); // 9, 7
        passed.inspect_err(|_| self.leave(m))
    }

    /// Enters, with one fence if the peer is outside. After an abort this side is outside.
    #[inline(always)]
    pub fn enter<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        if self.try_fast_path(m) {
            return Ok(());
        }
        self.contest_out_of_line(m)
    }

    #[cold]
    #[inline(never)]
    fn contest_out_of_line<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        self.contest(m)
    }

    /// Enters if the peer is outside, and otherwise stays outside.
    #[inline(always)]
    pub fn try_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        // Look before writing: a loop of attempts would toggle the flag that a waiting peer
        // awaits, and the peer might never catch it up.
        if !self.peer_is_outside(m) {
            return false;
        }
        let entered = self.try_fast_path(m);
        if !entered {
            self.leave(m);
        }
        entered
    }

    /// Starts an entry, and returns whether that was all of it. If not, `contest` or `leave`.
    #[inline(always)]
    pub fn try_fast_path<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        self.announce(m);
        // Pairs with the same fence in the peer: of two that announce, at least one sees the other.
        m.fence();
        self.peer_is_outside(m)
    }

    /// Makes this side the later of the two, and returns the peer's `T` and its own.
    #[inline(always)]
    fn give_way<M: Machine<Memory = Mem>>(&self, m: &M) -> (bool, bool) {
        let their_t = m.load(&self.theirs.t, Relaxed);
        let x = their_t != self.is_v(); // 0
        m.store(&self.mine.t, x, Relaxed); // 12
        m.store(self.mine.p_or_q(their_t), UP, Relaxed); // 10, 8
        (their_t, x)
    }

    /// Changes the `T` that a waiting peer watches, by an entry that gives up at once.
    pub fn let_pass<M: Machine<Memory = Mem>>(&self, m: &M) {
        if !self.try_fast_path(m) {
            self.give_way(m);
        }
        self.leave(m);
    }

    /// Leaves the lock, or withdraws from any point of an entry.
    #[inline(always)]
    pub fn leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        let PairFlags { p, q, .. } = self.mine;
        // The releases pair with the acquires in the peer's `contest` and `peer_is_outside`.
        m.store(p, UP, Release); // 5
        m.store(q, UP, Release); // 4
    }
}

/// Enters `pairs[held..]` in order, by `enter`. If one fails, leaves all that came before it.
#[inline(always)]
pub fn enter_rest<'m, M: Machine, E>(
    m: &M,
    pairs: &[Pair<'m, M::Memory>],
    held: usize,
    enter: impl Fn(&Pair<'m, M::Memory>) -> Result<(), E>,
) -> Result<(), E> {
    let mut rest = pairs.get(held..).unwrap_or_default();
    while let [pair, later @ ..] = rest {
        let entered = pairs.len().saturating_sub(rest.len());
        enter(pair).inspect_err(|_| leave_all(m, pairs.get(..entered).unwrap_or_default()))?;
        rest = later;
    }
    Ok(())
}

/// Leaves `pairs`, last first.
#[inline(always)]
pub fn leave_all<M: Machine>(m: &M, pairs: &[Pair<'_, M::Memory>]) {
    for pair in pairs.iter().rev() {
        pair.leave(m);
    }
}
