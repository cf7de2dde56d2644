// SPDX-License-Identifier: GPL-2.0

//! A door for the favourite: one fence at any N for a process that keeps the lock in use.
//!
//! Each process has a door, and at most one is open: the favourite's. The rest queue in an inner
//! lock, [`yang_anderson`]. Its winner shuts the open door and waits for the
//! favourite to come out, so nobody starves. A process that wins the inner lock twice running opens
//! its own door.
//!
//! ```text
//!   favourite                     winner of the inner lock
//!   inside := true                open := false
//!   fence                         fence
//!   enter if still open           await not inside
//! ```
//!
//! Steady contention keeps every door shut, and costs O(1) remote references beside the inner
//! lock's O(log N). Only the wait for a favourite spins on another process's line.

use super::prelude::*;
use super::yang_anderson::{self, YangAnderson as Inner};

/// The favourite of a new lock, so that the shortest run or check meets an open door.
const FIRST_FAVOURITE: u32 = 0;

/// A door for the favourite, before Yang and Anderson's tree.
pub struct Fast;

/// One process's door: the only line that it writes while it is the favourite.
struct Door<M: Memory> {
    open: Cell<M, bool>,
    inside: Cell<M, bool>,
}

/// What the inner lock guards.
struct Record<M: Memory> {
    last_winner: Cell<M, u32>,
    /// The process that may be inside by its door, or `NOBODY`.
    favourite: Cell<M, u32>,
}

/// One process's door, and its place in the inner lock.
pub struct Seat<'m, M: Memory> {
    id: u32,
    door: &'m Door<M>,
    doors: &'m [&'m Door<M>],
    record: &'m Record<M>,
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
            let door = Door {
                open: memory.cell(format_args!("open[{i}]"), i as u32 == FIRST_FAVOURITE),
                inside: memory.cell(format_args!("inside[{i}]"), false),
            };
            memory.place(Placement::Process(i), door)
        })?;
        let record = Record {
            last_winner: memory.cell(format_args!("last winner"), FIRST_FAVOURITE),
            favourite: memory.cell(format_args!("favourite"), FIRST_FAVOURITE),
        };
        let record = memory.place(Placement::Anywhere, record)?;
        let inner = Inner::seats(memory, processes)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Seat {
                id: i as u32,
                door: at(doors, i)?,
                doors,
                record,
                inner: at(inner, i)?,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> Result<(), M::Abort> {
        if enter_by_door(m, me.door) {
            return Ok(());
        }
        queue(m, me)
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
        if !m.load(&me.door.inside, Relaxed) {
            return leave_queue(m, me);
        }
        // Pairs with the acquires in `queue` and `try_queue`.
        m.store(&me.door.inside, false, Release);
    }
}

// SAFETY: One process at a time holds the inner lock. Only the favourite enters without it, and the
// holder enters only once it has shut that door and then seen the favourite outside.
unsafe impl Trusted for Fast {
    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> bool {
        enter_by_door(m, me.door) || try_queue(m, me)
    }
}

/// Needs no acquire: only its owner opens a door, so nobody else has been in since it did.
#[inline(always)]
fn enter_by_door<M: Machine>(m: &M, door: &Door<M::Memory>) -> bool {
    // Look before writing. It spares the others a fence, and keeps a loop of attempts from toggling
    // the flag that `queue` awaits.
    if !m.load(&door.open, Relaxed) {
        return false;
    }
    m.store(&door.inside, true, Relaxed);
    // Pairs with the fence in `shut_door`: this side finds it shut, or that side sees `inside`.
    m.fence();
    if m.load(&door.open, Relaxed) {
        return true;
    }
    m.store(&door.inside, false, Relaxed);
    false
}

#[cold]
#[inline(never)]
fn queue<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> Result<(), M::Abort> {
    Inner::lock(m, me.inner)?;
    if let Some(door) = shut_door(m, me) {
        // Pairs with the release in `unlock`, or with the fence in `enter_by_door`.
        m.wait_for(&door.inside, Acquire, |inside| !inside)?;
    }
    record_win(m, me);
    Ok(())
}

#[cold]
#[inline(never)]
fn try_queue<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) -> bool {
    if !Inner::try_lock(m, me.inner) {
        return false;
    }
    // Pairs as the acquire in `queue` does.
    if shut_door(m, me).is_some_and(|door| m.load(&door.inside, Acquire)) {
        // The favourite stays on record, for the next winner to wait for.
        leave_queue(m, me);
        return false;
    }
    record_win(m, me);
    true
}

#[cold]
#[inline(never)]
fn leave_queue<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
    Inner::unlock(m, me.inner);
}

/// Shuts the favourite's door, if there is a favourite, and returns it.
#[inline(always)]
fn shut_door<'m, M: Machine>(m: &M, me: &Seat<'m, M::Memory>) -> Option<&'m Door<M::Memory>> {
    let favourite = m.load(&me.record.favourite, Relaxed);
    let door = me.doors.get(favourite as usize)?;
    m.store(&door.open, false, Relaxed);
    // Pairs with the fence in `enter_by_door`.
    m.fence();
    Some(door)
}

/// Makes the holder the favourite if it was the last winner too, and otherwise nobody.
#[inline(always)]
fn record_win<M: Machine>(m: &M, me: &Seat<'_, M::Memory>) {
    if m.load(&me.record.last_winner, Relaxed) == me.id {
        m.store(&me.record.favourite, me.id, Relaxed);
        m.store(&me.door.open, true, Relaxed);
    } else {
        m.store(&me.record.favourite, NOBODY, Relaxed);
        m.store(&me.record.last_winner, me.id, Relaxed);
    }
}
