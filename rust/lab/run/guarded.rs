// SPDX-License-Identifier: GPL-2.0

//! The data that a lock is meant to guard, and the check that it did.

use crate::algorithms::machine::{BuildError, Memory, Padded, Placement};
use crate::lab::histogram::Tally;
use core::sync::atomic::{compiler_fence, Ordering::SeqCst};

const NO_OWNER: u64 = u64::MAX;

/// It is touched by plain loads and stores alone. An atomic increment would order memory, and do
/// the work of the very fence whose absence it should show. Readers store nothing.
pub(super) struct Guarded<'m> {
    owner: Tally,
    writes: Tally,
    /// Between two writers, each is a copy of `writes`.
    lines: &'m [Padded<Tally>],
}

impl<'m> Guarded<'m> {
    pub(super) fn new(memory: &'m impl Memory, lines: usize) -> Result<&'m Self, BuildError> {
        let guarded = Self {
            owner: Tally::default(),
            writes: Tally::default(),
            lines: memory.table(Placement::Anywhere, lines, |_| Ok(Padded::default()))?,
        };
        guarded.owner.set(NO_OWNER);
        memory.place(Placement::Anywhere, guarded)
    }

    /// The writers that were counted inside. Two at once count as one.
    pub(super) fn writes(&self) -> u64 {
        self.writes.get()
    }

    /// Whether a writer is inside.
    pub(super) fn is_owned(&self) -> bool {
        self.owner.get() != NO_OWNER
    }

    /// The critical section of a reader, or else of the writer `me`. Returns the count that it
    /// found, and whether it met a writer or one's unfinished work.
    #[inline]
    pub(super) fn occupy(&self, me: u64, only_reads: bool, work: impl FnOnce()) -> (u64, bool) {
        let mut is_violation = self.is_owned();
        if !only_reads {
            self.owner.set(me);
        }
        let writes = self.writes.get();
        // These two hold only the compiler back, and pair with nothing.
        compiler_fence(SeqCst);
        work();
        compiler_fence(SeqCst);
        for line in self.lines {
            is_violation |= line.get() != writes;
            if !only_reads {
                line.set(writes.wrapping_add(1));
            }
        }
        if only_reads {
            is_violation |= self.is_owned() || self.writes.get() != writes;
        } else {
            self.writes.set(writes.wrapping_add(1));
            is_violation |= self.owner.get() != me;
            self.owner.set(NO_OWNER);
        }
        (writes, is_violation)
    }
}
