// SPDX-License-Identifier: GPL-2.0

//! A door for the favourite: one fence at any N for a process that keeps the lock in use.
//!
//! Each process has a [door](super::door), and at most one is open: that of the favourite, which is
//! whoever entered last. The rest queue in an inner lock, [`yang_anderson`].
//! Its winner closes the open door, waits for the favourite to come out, and takes its place. So
//! nobody starves, and every holder leaves by one store.
//!
//! A change of hands moves several cache lines, and costs as much as dozens of entries. So a winner
//! that finds the favourite inside [lingers](Machine::linger) once before it closes the door.
//!
//! An entry makes O(1) remote references beside the inner lock's O(log N). Only the wait for the
//! favourite spins on another process's line.

use super::door::{Door, CLOSED, FENCED, INSIDE};
use super::prelude::*;
use super::yang_anderson::{self, YangAnderson as Inner};

/// The favourite of a new lock, so that the shortest run or check meets an open door.
const FIRST_FAVOURITE: u32 = 0;

/// A door for the favourite, before Yang and Anderson's tree.
pub struct Fast;

/// One process's door, and its place in the inner lock.
pub struct Seat<'m, M: Memory> {
    id: u32,
    door: &'m Door<M>,
    doors: &'m [&'m Door<M>],
    /// The process that may be inside. The inner lock guards this.
    favourite: &'m Cell<M, u32>,
    inner: &'m yang_anderson::Seat<'m, M>,
}

impl Algorithm for Fast {
    const ABOUT: About = About {
        name: "fast",
        summary: "One fence at any N for a process that keeps coming back; else O(log N)",
        class: Class::Safe,
        most_processes: Inner::ABOUT.most_processes,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: false,
    };

    type Seat<'m, M: Memory> = Seat<'m, M>;

    fn seats<M: Memory>(memory: &M, processes: usize) -> Result<&[Seat<'_, M>], BuildError> {
        let doors = memory.table(Placement::Anywhere, processes, |i| {
            let is_favourite = i as u32 == FIRST_FAVOURITE;
            let state = if is_favourite { FENCED } else { CLOSED };
            memory.place_door(i, Door::new(memory, i, state))
        })?;
        let favourite = memory.common_cell("favourite", FIRST_FAVOURITE)?;
        let inner = Inner::seats(memory, processes)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Seat {
                id: i as u32,
                door: at(doors, i)?,
                doors,
                favourite,
                inner: at(inner, i)?,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> Result<(), M::Abort> {
        if me.door.knock(m, FENCED) {
            return Ok(());
        }
        queue(m, me)
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
        me.door.leave(m);
    }
}

// SAFETY: Only the favourite is ever inside. One process at a time holds the inner lock, and becomes
// the favourite only once it has closed the last one's door and then seen it outside.
unsafe impl Trusted for Fast {
    const DOOR: u32 = FENCED;

    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> bool {
        (me.door.is(m, FENCED) && me.door.knock(m, FENCED)) || try_queue(m, me)
    }
}

#[cold]
#[inline(never)]
fn queue<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> Result<(), M::Abort> {
    Inner::lock(m, me.inner)?;
    let door = favourites_door(m, me);
    if m.load(&door.inside, Relaxed) == INSIDE {
        m.linger();
    }
    shut(m, door);
    door.await_exit(m)?;
    take_over(m, me);
    Inner::unlock(m, me.inner);
    Ok(())
}

#[cold]
#[inline(never)]
fn try_queue<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> bool {
    if !Inner::try_lock(m, me.inner) {
        return false;
    }
    let door = favourites_door(m, me);
    shut(m, door);
    // After a failure the favourite stays on record, for the next winner to wait for.
    let entered = !door.is_occupied(m);
    if entered {
        take_over(m, me);
    }
    Inner::unlock(m, me.inner);
    entered
}

#[inline(always)]
fn favourites_door<'m, M: Machine>(m: &M, me: &Seat<'m, M::Memory>) -> &'m Door<M::Memory> {
    let favourite = m.load(me.favourite, Relaxed);
    // Only a flickering write names no process.
    me.doors.get(favourite as usize).unwrap_or(&me.door)
}

#[inline(always)]
fn shut<M: Machine>(m: &M, door: &Door<M::Memory>) {
    door.close(m);
    // Pairs with the fence in `Door::pass`.
    m.fence();
}

/// Enters as the new favourite. The next winner of the inner lock will see all three stores.
#[inline(always)]
fn take_over<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
    me.door.raise(m);
    m.store(&me.door.state, FENCED, Relaxed);
    m.store(me.favourite, me.id, Relaxed);
}
