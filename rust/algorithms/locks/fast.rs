// SPDX-License-Identifier: GPL-2.0

//! One fence at any N for a process that keeps the lock in use.
//!
//! Each process has a [fast path](super::fast_path), and at most one is open: that of the last
//! holder. The rest queue in an inner lock, [`yang_anderson`]. Its winner closes the open fast path,
//! waits for the last holder to leave, and takes its place. So nobody starves, and every holder
//! leaves by one store.
//!
//! A hand-over moves several cache lines, and costs as much as dozens of entries. So a winner that
//! finds the lock held [backs off](Machine::backoff) once before it closes the fast path.
//!
//! An entry makes O(1) remote references beside the inner lock's O(log N). Only the wait for the
//! last holder spins on another process's line.

use super::fast_path::{is_inside, FastPath, CLOSED, FENCED};
use super::prelude::*;
use super::yang_anderson::{self, YangAnderson as Inner};

/// The last holder of a new lock, so that the shortest run or check meets an open fast path.
const FIRST_HOLDER: u32 = 0;

/// A fast path for the last holder, before Yang and Anderson's tree.
pub struct Fast;

/// One process's fast path, and its place in the inner lock.
pub struct Handle<'m, M: Memory> {
    id: u32,
    fast_path: &'m FastPath<M>,
    fast_paths: &'m [&'m FastPath<M>],
    /// The process that may be inside. The inner lock guards this.
    last_holder: &'m Cell<M, u32>,
    inner: &'m yang_anderson::Handle<'m, M>,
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
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let fast_paths = memory.table(Placement::Anywhere, processes, |i| {
            let is_first = i as u32 == FIRST_HOLDER;
            let state = if is_first { FENCED } else { CLOSED };
            memory.place_fast_path(i, FastPath::new(memory, i, state))
        })?;
        let last_holder = memory.common_cell("last_holder", FIRST_HOLDER)?;
        let inner = Inner::handles(memory, processes)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle {
                id: i as u32,
                fast_path: at(fast_paths, i)?,
                fast_paths,
                last_holder,
                inner: at(inner, i)?,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        if me.fast_path.try_enter(m, FENCED) {
            return Ok(());
        }
        lock_slow(m, me)
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        me.fast_path.leave(m);
    }
}

// SAFETY: Only the last holder is ever inside. One process at a time holds the inner lock, and
// becomes the last holder only once it has closed the previous one's fast path and seen it outside.
unsafe impl Trusted for Fast {
    const FAST_PATH: u32 = FENCED;

    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> bool {
        (me.fast_path.is(m, FENCED) && me.fast_path.try_enter(m, FENCED)) || try_lock_slow(m, me)
    }
}

#[cold]
#[inline(never)]
fn lock_slow<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
    Inner::lock(m, me.inner)?;
    let fast_path = last_holders_path(m, me);
    if is_inside(m.load(&fast_path.inside, Relaxed)) {
        m.backoff();
    }
    close_and_fence(m, fast_path);
    fast_path.await_exit(m)?;
    take_over(m, me);
    Inner::unlock(m, me.inner);
    Ok(())
}

#[cold]
#[inline(never)]
fn try_lock_slow<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> bool {
    if !Inner::try_lock(m, me.inner) {
        return false;
    }
    let fast_path = last_holders_path(m, me);
    close_and_fence(m, fast_path);
    // After a failure the last holder stays on record, for the next winner to wait for.
    let entered = !fast_path.is_occupied(m);
    if entered {
        take_over(m, me);
    }
    Inner::unlock(m, me.inner);
    entered
}

#[inline(always)]
fn last_holders_path<'m, M: Machine>(m: &M, me: &Handle<'m, M::Memory>) -> &'m FastPath<M::Memory> {
    let last_holder = m.load(me.last_holder, Relaxed);
    // Only a flickering write names no process.
    me.fast_paths
        .get(last_holder as usize)
        .unwrap_or(&me.fast_path)
}

#[inline(always)]
fn close_and_fence<M: Machine>(m: &M, fast_path: &FastPath<M::Memory>) {
    fast_path.close(m);
    // Pairs with the fence in `FastPath::is_open`.
    m.fence();
}

/// Enters as the new holder. The next winner of the inner lock will see all three stores.
#[inline(always)]
fn take_over<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
    me.fast_path.set_inside(m);
    m.store(&me.fast_path.state, FENCED, Relaxed);
    m.store(me.last_holder, me.id, Relaxed);
}
