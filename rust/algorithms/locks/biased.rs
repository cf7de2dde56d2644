// SPDX-License-Identifier: GPL-2.0

//! A lock with a home: no fence for the process that lives there, an interrupt for each visitor.
//!
//! The home has a [fast path](super::fast_path), and a visitor forces its fence from afar. While
//! that is closed, the two take turns by a [pair lock](super::pair).
//!
//! ```text
//!   home                                  visitor
//!   inside := true                        close:   close the fast path, remote fence
//!   enter unless closed, or else:         enter:   take the pair lock, await not inside
//!     inside := false                     leave:   free the pair lock
//!     take the pair lock                  reopen:  open the fast path
//!     inside := true, free the pair lock
//! ```
//!
//! A visitor holds nothing that the home waits for until its remote fence has returned. So the home
//! may wait with interrupts off. And whichever way the home came in, it leaves by one store.
//!
//! An aborted entry withdraws cleanly, but a rival that aborts without end can starve a waiter.

use super::fast_path::{FastPath, OPEN};
use super::pair::{Pair, PairFlags};
use super::prelude::*;
use super::tree::{self, Tree};
use core::sync::atomic::AtomicU32;

/// The process at home in [`Biased`].
pub const HOME: usize = 0;

/// A lock between its home and one visitor at a time.
///
/// A visitor must have closed the fast path and fenced the home. Visitors must exclude each other,
/// by a lock that the home never takes. All zeroes is a free lock, with its fast path open.
#[repr(C)]
pub struct Core<M: Memory> {
    pub(crate) fast_path: FastPath<M>,
    from_home: PairFlags<M>,
    from_visitor: PairFlags<M>,
}

impl<Mem: Memory<Word = AtomicU32>> Core<Mem> {
    /// A free lock whose fast path is in `state`, made at compile time.
    pub const fn with_state(state: u32) -> Self {
        Self {
            fast_path: FastPath {
                inside: Cell::holding(0),
                state: Cell::holding(state),
            },
            from_home: PairFlags::zeroed(),
            from_visitor: PairFlags::zeroed(),
        }
    }
}

impl<Mem: Memory> Core<Mem> {
    /// A free lock with the process `home` at home. It belongs in that process's memory.
    pub fn new(memory: &Mem, home: usize) -> Self {
        Self {
            fast_path: FastPath::new(memory, home, OPEN),
            from_home: PairFlags::inverted(memory, "home"),
            from_visitor: PairFlags::inverted(memory, "visitor"),
        }
    }

    /// The home's fast path.
    #[inline(always)]
    pub fn fast_path(&self) -> &FastPath<Mem> {
        &self.fast_path
    }

    /// Enters at home.
    #[inline(always)]
    pub fn home_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        if self.fast_path.try_enter(m, OPEN) {
            return Ok(());
        }
        self.enter_slow(m)
    }

    /// Enters at home, unless a visitor is entering or inside. A closed fast path alone is no
    /// obstacle.
    #[inline(always)]
    pub fn home_try_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        (self.fast_path.is(m, OPEN) && self.fast_path.try_enter(m, OPEN)) || self.try_enter_slow(m)
    }

    /// Leaves at home.
    #[inline(always)]
    pub fn home_leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.fast_path.leave(m);
    }

    /// Enters as the visitor that closed the fast path. After an abort the fast path is still
    /// closed.
    #[inline]
    pub fn visitor_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        self.visitor_side().enter(m)?;
        self.await_home(m)
    }

    /// The same, for a visitor that may abort again and again. That starves no home.
    #[inline]
    pub fn visitor_enter_or_abort<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        m.retry(|| Ok(self.visitor_side().try_enter(m)))?;
        self.await_home(m)
    }

    #[inline(always)]
    fn await_home<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        (self.fast_path.await_exit(m)).inspect_err(|_| self.visitor_leave(m))
    }

    /// Enters as the visitor that closed the fast path, unless the home is entering or inside.
    #[inline]
    pub fn visitor_try_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        if !self.visitor_side().try_enter(m) {
            return false;
        }
        let occupied = self.fast_path.is_occupied(m);
        if occupied {
            self.visitor_leave(m);
        }
        !occupied
    }

    /// Leaves as the visitor. The fast path stays closed.
    #[inline]
    pub fn visitor_leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.visitor_side().leave(m);
    }

    #[cold]
    #[inline(never)]
    fn enter_slow<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        self.home_side().enter(m)?;
        self.set_inside_and_unlock_pair(m);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn try_enter_slow<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        let entered = self.home_side().try_enter(m);
        if entered {
            self.set_inside_and_unlock_pair(m);
        }
        entered
    }

    /// Sets `inside`, then releases the pair lock. The next visitor to take that will see it.
    #[inline(always)]
    fn set_inside_and_unlock_pair<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.fast_path.set_inside(m);
        self.home_side().leave(m);
    }

    #[inline(always)]
    fn home_side(&self) -> Pair<'_, Mem, false, false> {
        Pair::new(&self.from_home, &self.from_visitor)
    }

    #[inline(always)]
    fn visitor_side(&self) -> Pair<'_, Mem, false, true> {
        Pair::new(&self.from_visitor, &self.from_home)
    }
}

/// A [`Core`] with [`HOME`] at home, and a [`Tree`] among its visitors.
pub struct Biased;

/// One process's way to the core.
pub struct Handle<'m, M: Memory> {
    /// `core` again, in the handle of [`HOME`] alone: one load both tells it apart and finds its
    /// lock.
    at_home: Option<&'m Core<M>>,
    core: &'m Core<M>,
    /// A visitor's path through the tree.
    path: tree::Handle<'m, M>,
}

impl Algorithm for Biased {
    const ABOUT: About = About {
        name: "biased",
        summary: "No fence for the first process; each visitor interrupts it",
        class: Class::Safe,
        most_processes: Tree::ABOUT.most_processes,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: true,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let core = memory.place_fast_path(HOME, Core::new(memory, HOME))?;
        let visitors = HOME + 1..processes;
        let paths = tree::paths(memory, visitors.clone())?;
        memory.table(Placement::Anywhere, processes, |i| {
            let (at_home, path) = match i.checked_sub(visitors.start) {
                None => (Some(core), &[][..]),
                Some(nth) => (None, *at(paths, nth)?),
            };
            Ok(Handle {
                at_home,
                core,
                path,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        match me.at_home {
            Some(core) => core.home_enter(m),
            None => visit(m, me),
        }
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        match me.at_home {
            Some(core) => core.home_leave(m),
            None => unlock_as_visitor(m, me),
        }
    }
}

// SAFETY: The tree admits one visitor at a time. It enters only after seeing the home outside, and
// from then on the home meets a closed fast path and a pair lock that the visitor holds.
unsafe impl Trusted for Biased {
    const FAST_PATH: u32 = OPEN;

    /// A visitor waits for no rival, but does wait for its remote fence, until that aborts.
    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> bool {
        match me.at_home {
            Some(core) => core.home_try_enter(m),
            None => try_visit(m, me),
        }
    }

    #[inline(always)]
    fn interrupts_home<M: Memory>(me: &Handle<'_, M>) -> bool {
        me.at_home.is_none()
    }
}

#[cold]
#[inline(never)]
fn visit<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
    Tree::lock(m, &me.path)?;
    let entered = close(m, me).and_then(|()| me.core.visitor_enter(m));
    entered.inspect_err(|_| end_visit(m, me))
}

#[cold]
#[inline(never)]
fn try_visit<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> bool {
    if !Tree::try_lock(m, &me.path) {
        return false;
    }
    let entered = close(m, me).is_ok() && me.core.visitor_try_enter(m);
    if !entered {
        end_visit(m, me);
    }
    entered
}

#[cold]
#[inline(never)]
fn unlock_as_visitor<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
    me.core.visitor_leave(m);
    end_visit(m, me);
}

#[inline(always)]
fn close<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
    me.core.fast_path.close(m);
    // Pairs with the light fence in `FastPath::is_open`.
    m.remote_fence(HOME)
}

#[inline(always)]
fn end_visit<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
    me.core.fast_path.reopen(m);
    Tree::unlock(m, &me.path);
}
