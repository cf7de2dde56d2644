// SPDX-License-Identifier: GPL-2.0

//! Each waiter awaits a flag of its own, which whoever leaves keeps equal to its predicate.
//!
//! This is Figure 1 of "The Granularity of Waiting", with the `await X` of Lemma 2 before each new
//! attempt. Only a critical section changes a predicate, and each ends by setting the flags, so no
//! wake-up is lost. A waiter still looks again under the lock, as another may have come first.
//!
//! A waiter that gives up must know that nobody is running its predicate, which may be on its
//! stack. It cannot take the lock to find out, for the holder may keep that for ever:
//!
//! ```text
//!   leaver                              waiter that gives up
//!   examined := true                    waiting := false
//!   fence                               fence
//!   if waiting: run the predicate       await not examined
//!   examined := false
//! ```

use super::conditional::Flag;
use super::prelude::*;
use super::{Conditional, Exclusion};

/// Conditional mutual exclusion by one flag for each waiter.
pub struct Flags;

/// What a leaver needs for one process that waits.
struct Waiter<'m, M: Memory> {
    flag: Flag<'m, M>,
    examined: Cell<M, bool>,
}

/// One process's view of the waiters.
pub struct Handle<'m, M: Memory> {
    process: usize,
    my_waiting: &'m Cell<M, bool>,
    mine: &'m Waiter<'m, M>,
    /// Side by side, because every exit reads them all.
    waiting: &'m [Cell<M, bool>],
    waiters: &'m [Waiter<'m, M>],
}

impl Conditional for Flags {
    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let waiting = memory.table(Placement::Anywhere, processes, |i| {
            Ok(memory.cell(format_args!("waiting[{i}]"), false))
        })?;
        let waiters = memory.table(Placement::Anywhere, processes, |i| {
            Ok(Waiter {
                flag: Flag::new(memory, i)?,
                examined: memory.cell(format_args!("examined[{i}]"), false),
            })
        })?;
        memory.table(Placement::Anywhere, processes, |process| {
            Ok(Handle {
                process,
                my_waiting: at(waiting, process)?,
                mine: at(waiters, process)?,
                waiting,
                waiters,
            })
        })
    }

    /// After an abort, the predicate may be run until [`Flags::withdraw`] has returned.
    #[inline]
    fn enter<M: Machine>(
        m: &M,
        me: &Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        lock.lock(m)?;
        if holds(me.process) {
            return Ok(());
        }
        let step_out = || {
            me.mine.flag.set(m, false);
            lock.unlock(m);
        };
        m.store(me.my_waiting, true, Relaxed);
        step_out();
        // A machine may abort between two attempts, so none ends with the lock held in vain.
        m.retry(|| {
            me.mine.flag.wait(m)?;
            lock.lock(m)?;
            let enabled = holds(me.process);
            if !enabled {
                step_out();
            }
            Ok(enabled)
        })?;
        m.store(me.my_waiting, false, Relaxed);
        Ok(())
    }

    #[inline]
    fn leave<M: Machine>(
        m: &M,
        me: &Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        for (process, (waiting, waiter)) in me.waiting.iter().zip(me.waiters).enumerate() {
            if process == me.process || !m.load(waiting, Relaxed) {
                continue;
            }
            m.store(&waiter.examined, true, Relaxed);
            // Pairs with the fence in `withdraw`.
            m.fence();
            let enabled = m.load(waiting, Relaxed) && holds(process);
            // Pairs with the acquire in `withdraw`.
            m.store(&waiter.examined, false, Release);
            waiter.flag.set(m, enabled);
        }
        lock.unlock(m);
        Ok(())
    }
}

impl Flags {
    /// Ends an entry that aborted. It waits for one run of the predicate at most, and for no lock.
    pub fn withdraw<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        m.store(me.my_waiting, false, Relaxed);
        // Pairs with the fence in `leave`: it sees this waiter gone, or is seen to be examining it.
        m.fence();
        // Pairs with the release in `leave`.
        m.wait_for(&me.mine.examined, Acquire, |examined| !examined)
            .map(drop)
    }
}
