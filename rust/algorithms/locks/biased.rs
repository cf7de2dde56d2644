// SPDX-License-Identifier: GPL-2.0

//! A lock with a home: no fence for the process that lives there, an interrupt for each visitor.
//!
//! The home has a [door](super::door), and a visitor forces its fence from afar. While the door is
//! closed, the two take turns by a [pair lock](super::pair), the turnstile.
//!
//! ```text
//!   home                                  visitor
//!   inside := true                        close:   close the door, remote fence
//!   enter unless closed, or else:         enter:   take the turnstile, await not inside
//!     inside := false                     leave:   free the turnstile
//!     take the turnstile                  reopen:  open the door
//!     inside := true, free the turnstile
//! ```
//!
//! A visitor holds nothing that the home waits for until its remote fence has returned. So the home
//! may wait with interrupts off. And whichever way the home came in, it leaves by one store.
//!
//! An aborted entry withdraws cleanly, but a rival that aborts without end can starve a waiter.

use super::door::{Door, OPEN};
use super::pair::{Pair, Signals};
use super::prelude::*;
use super::tree::{self, Tree};
use core::sync::atomic::AtomicU32;

/// The process at home in [`Biased`].
pub const HOME: usize = 0;

/// A lock between its home and one visitor at a time.
///
/// A visitor must have closed the door and fenced the home. Visitors must exclude each other, by a
/// lock that the home never takes.
#[repr(C)]
pub struct Core<M: Memory> {
    pub(crate) door: Door<M>,
    from_home: Signals<M>,
    from_visitor: Signals<M>,
}

impl<Mem: Memory<Word = AtomicU32>> Core<Mem> {
    /// A free lock whose door is in `state`, made at compile time.
    pub const fn with_door(state: u32) -> Self {
        Self {
            door: Door {
                inside: Cell::holding(0),
                state: Cell::holding(state),
            },
            from_home: Signals::outside(false),
            from_visitor: Signals::outside(true),
        }
    }
}

impl<Mem: Memory> Core<Mem> {
    /// A free lock with the process `home` at home. It belongs in that process's memory.
    pub fn new(memory: &Mem, home: usize) -> Self {
        Self {
            door: Door::new(memory, home, OPEN),
            from_home: Signals::new(memory, format_args!("home"), false).0,
            from_visitor: Signals::new(memory, format_args!("visitor"), true).0,
        }
    }

    /// The home's door.
    #[inline(always)]
    pub fn door(&self) -> &Door<Mem> {
        &self.door
    }

    /// Enters at home.
    #[inline(always)]
    pub fn home_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        if self.door.knock(m, OPEN) {
            return Ok(());
        }
        self.take_turn(m)
    }

    /// Enters at home, unless a visitor is entering or inside. A closed door alone is no obstacle.
    #[inline(always)]
    pub fn home_try_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        (self.door.is(m, OPEN) && self.door.knock(m, OPEN)) || self.try_turn(m)
    }

    /// Leaves at home.
    #[inline(always)]
    pub fn home_leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.door.leave(m);
    }

    /// Enters as the visitor that closed the door. After an abort the door is still closed.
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
        (self.door.await_exit(m)).inspect_err(|_| self.visitor_leave(m))
    }

    /// Enters as the visitor that closed the door, unless the home is entering or inside.
    #[inline]
    pub fn visitor_try_enter<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        if !self.visitor_side().try_enter(m) {
            return false;
        }
        let occupied = self.door.is_occupied(m);
        if occupied {
            self.visitor_leave(m);
        }
        !occupied
    }

    /// Leaves as the visitor. The door stays closed.
    #[inline]
    pub fn visitor_leave<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.visitor_side().leave(m);
    }

    #[cold]
    #[inline(never)]
    fn take_turn<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        self.home_side().enter(m)?;
        self.pass_turnstile(m);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn try_turn<M: Machine<Memory = Mem>>(&self, m: &M) -> bool {
        let entered = self.home_side().try_enter(m);
        if entered {
            self.pass_turnstile(m);
        }
        entered
    }

    /// Trades the turnstile for `inside`, which the next visitor to take the turnstile will see.
    #[inline(always)]
    fn pass_turnstile<M: Machine<Memory = Mem>>(&self, m: &M) {
        self.door.raise(m);
        self.home_side().leave(m);
    }

    #[inline(always)]
    fn home_side(&self) -> Pair<'_, Mem> {
        Pair::new(&self.from_home, &self.from_visitor)
    }

    #[inline(always)]
    fn visitor_side(&self) -> Pair<'_, Mem> {
        Pair::new(&self.from_visitor, &self.from_home)
    }
}

/// A [`Core`] with [`HOME`] at home, and a [`Tree`] among its visitors.
pub struct Biased;

/// One process's way to the core.
pub struct Seat<'m, M: Memory> {
    /// `core` again, in the seat of [`HOME`] alone: one load both tells it apart and finds its lock.
    at_home: Option<&'m Core<M>>,
    core: &'m Core<M>,
    /// A visitor's path through the tree.
    path: tree::Seat<'m, M>,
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
    };

    type Seat<'m, M: Memory> = Seat<'m, M>;

    fn seats<M: Memory>(memory: &M, processes: usize) -> Result<&[Seat<'_, M>], BuildError> {
        let core = memory.place_door(HOME, Core::new(memory, HOME))?;
        let visitors = HOME + 1..processes;
        let paths = tree::paths(memory, visitors.clone())?;
        memory.table(Placement::Anywhere, processes, |i| {
            let (at_home, path) = match i.checked_sub(visitors.start) {
                None => (Some(core), &[][..]),
                Some(nth) => (None, *at(paths, nth)?),
            };
            Ok(Seat {
                at_home,
                core,
                path,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> Result<(), M::Abort> {
        match me.at_home {
            Some(core) => core.home_enter(m),
            None => visit(m, me),
        }
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
        match me.at_home {
            Some(core) => core.home_leave(m),
            None => depart(m, me),
        }
    }
}

// SAFETY: The tree admits one visitor at a time. It enters only after seeing the home outside, and
// from then on the home meets a closed door and a turnstile that the visitor holds.
unsafe impl Trusted for Biased {
    const DOOR: u32 = OPEN;

    /// A visitor waits for no rival, but does wait for its remote fence, until that aborts.
    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> bool {
        match me.at_home {
            Some(core) => core.home_try_enter(m),
            None => try_visit(m, me),
        }
    }

    #[inline(always)]
    fn interrupts_home<M: Memory>(me: &Seat<'_, M>) -> bool {
        me.at_home.is_none()
    }
}

#[cold]
#[inline(never)]
fn visit<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> Result<(), M::Abort> {
    Tree::lock(m, &me.path)?;
    let entered = close(m, me).and_then(|()| me.core.visitor_enter(m));
    entered.inspect_err(|_| end_visit(m, me))
}

#[cold]
#[inline(never)]
fn try_visit<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> bool {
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
fn depart<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
    me.core.visitor_leave(m);
    end_visit(m, me);
}

#[inline(always)]
fn close<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> Result<(), M::Abort> {
    me.core.door.close(m);
    // Pairs with the light fence in `Door::pass`.
    m.remote_fence(HOME)
}

#[inline(always)]
fn end_visit<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
    me.core.door.reopen(m);
    Tree::unlock(m, &me.path);
}
