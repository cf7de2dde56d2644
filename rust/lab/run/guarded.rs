// SPDX-License-Identifier: GPL-2.0

//! The data that a lock is meant to guard, and the check that it did.

use super::violation::Check;
use crate::algorithms::machine::{BuildError, Memory, Padded, Placement};
use crate::lab::histogram::Tally;
use core::sync::atomic::{compiler_fence, Ordering::SeqCst};

/// Set in `owner` by a writer as it leaves. The other bits go on naming it.
const LEFT: u64 = 1 << 63;
const NOBODY_YET: u64 = u64::MAX;

/// A check that fired, and the writer that it found.
pub(super) type Fault = (Check, Option<usize>);

/// It is touched by plain loads and stores alone. An atomic increment would order memory, and do
/// the work of the very fence whose absence it should show. Readers that share store nothing.
pub(super) struct Guarded<'m> {
    owner: Tally,
    writes: Tally,
    /// The entries that only read, under a lock that admits them one at a time.
    lone_reads: Tally,
    /// Between two writers, each is a copy of `writes`.
    lines: &'m [Padded<Tally>],
}

impl<'m> Guarded<'m> {
    pub(super) fn new(memory: &'m impl Memory, lines: usize) -> Result<&'m Self, BuildError> {
        let guarded = Self {
            owner: Tally::default(),
            writes: Tally::default(),
            lone_reads: Tally::default(),
            lines: memory.table(Placement::Anywhere, lines, |_| Ok(Padded::default()))?,
        };
        guarded.owner.set(NOBODY_YET);
        memory.place(Placement::Anywhere, guarded)
    }

    /// The writers that were counted inside. Two at once count as one.
    pub(super) fn writes(&self) -> u64 {
        self.writes.get()
    }

    /// The entries so far that kept all others out.
    pub(super) fn turns(&self) -> u64 {
        self.writes.get().wrapping_add(self.lone_reads.get())
    }

    /// Counts a reader that is alone inside.
    pub(super) fn count_lone_read(&self) {
        self.lone_reads.add(1);
    }

    /// Whether a writer is inside.
    pub(super) fn is_owned(&self) -> bool {
        self.owner.get() & LEFT == 0
    }

    /// The critical section of a reader, or else of the writer `me`. Returns the turns that it found,
    /// and whether it met a writer or one's unfinished work.
    #[inline]
    pub(super) fn occupy(
        &self,
        me: u64,
        only_reads: bool,
        work: impl FnOnce(),
    ) -> (u64, Option<Fault>) {
        let before = self.owner.get();
        if !only_reads {
            self.owner.set(me);
        }
        let writes = self.writes.get();
        let turns = writes.wrapping_add(self.lone_reads.get());
        // These two hold only the compiler back, and pair with nothing.
        compiler_fence(SeqCst);
        work();
        compiler_fence(SeqCst);
        let mut is_stale = false;
        for line in self.lines {
            is_stale |= line.get() != writes;
            if !only_reads {
                line.set(writes.wrapping_add(1));
            }
        }
        if !only_reads {
            self.writes.set(writes.wrapping_add(1));
        }
        let after = self.owner.get();
        let was_joined = match only_reads {
            true => after & LEFT == 0 || self.writes.get() != writes,
            false => after != me,
        };
        if !only_reads {
            self.owner.set(me | LEFT);
        }

        let named = |owner| (owner != NOBODY_YET).then_some((owner & !LEFT) as usize);
        let fault = match () {
            () if before & LEFT == 0 => Some((Check::WriterInside, named(before))),
            () if was_joined => Some((Check::WriterEntered, named(after))),
            () if is_stale => Some((Check::StaleData, named(before))),
            () => None,
        };
        (turns, fault)
    }
}
