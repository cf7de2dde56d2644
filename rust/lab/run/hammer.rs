// SPDX-License-Identifier: GPL-2.0

//! The loop that takes a lock again and again, and checks each time that it is alone.

use super::entry::Entry;
use super::faults::Faulty;
use super::{Ended, System, Worker};
use crate::algorithms::machine::{Hardware, Memory};
use crate::algorithms::Algorithm;
use crate::lab::histogram::Tally;
use core::sync::atomic::{compiler_fence, Ordering::SeqCst};

const NO_OWNER: u64 = u64::MAX;

/// A lock that can be hammered.
pub trait Contender<S: System>: Sync {
    /// Takes the lock for `worker`, runs `inside`, and releases it.
    fn hold(&self, worker: &Worker<'_, S>, inside: impl FnOnce()) -> Result<(), Ended>;
}

/// The seats of a portable algorithm: the raw lock that a public guard stands on, too.
pub(super) struct Seats<'m, A: Algorithm, M: Memory>(pub(super) &'m [A::Seat<'m, M>]);

impl<A: Algorithm, S: System> Contender<S> for Seats<'_, A, S::Memory> {
    #[inline]
    fn hold(&self, worker: &Worker<'_, S>, inside: impl FnOnce()) -> Result<(), Ended> {
        let seat = self.0.get(worker.index).ok_or(Ended)?;
        let machine = Faulty(Hardware(worker), worker.plan.memory);
        worker.pinned(|| {
            A::lock(&machine, seat)?;
            inside();
            A::unlock(&machine, seat);
            Ok(())
        })
    }
}

/// The data that the lock is meant to guard.
///
/// It is touched by plain loads and stores alone. An atomic increment would order memory, and do
/// the work of the very fence whose absence it should show.
pub(super) struct Guarded {
    owner: Tally,
    entries: Tally,
}

impl Guarded {
    pub(super) fn new() -> Self {
        let guarded = Self {
            owner: Tally::default(),
            entries: Tally::default(),
        };
        guarded.owner.set(NO_OWNER);
        guarded
    }

    /// The entries that were counted inside. Two at once count as one.
    pub(super) fn entries(&self) -> u64 {
        self.entries.get()
    }

    /// The critical section. Returns the count that it found, and whether it met another owner.
    #[inline]
    fn occupy(&self, me: u64, work: impl FnOnce()) -> (u64, bool) {
        let found_owner = self.owner.get() != NO_OWNER;
        self.owner.set(me);
        let entries = self.entries.get();
        // These two hold only the compiler back, and pair with nothing.
        compiler_fence(SeqCst);
        work();
        compiler_fence(SeqCst);
        self.entries.set(entries.wrapping_add(1));
        let was_ousted = self.owner.get() != me;
        self.owner.set(NO_OWNER);
        (entries, found_owner || was_ousted)
    }
}

pub(super) fn hammer<S: System>(
    worker: &Worker<'_, S>,
    lock: &impl Contender<S>,
    guarded: &Guarded,
) -> Result<(), Ended> {
    loop {
        let was_taken = guarded.owner.get() != NO_OWNER;
        let Some(mut entry) = Entry::next(worker, guarded.entries()) else {
            return Ok(());
        };
        let (mut count, mut met_owner) = (0, false);
        lock.hold(worker, || {
            (count, met_owner) = guarded.occupy(worker.index as u64, || {
                entry.enter();
                worker.busy_for(worker.plan.cs_ns);
            });
        })?;
        entry.was_taken = was_taken;
        entry.record(count, met_owner)?;
    }
}
