// SPDX-License-Identifier: GPL-2.0

//! Finds the variables that threads share, from the accesses that they make.
//!
//! A variable is shared once two threads have touched it and one has written it. Only those become
//! cells of the explorer: what one thread alone uses, wherever it lies, is part of that thread's
//! state, and takes no step. A search that finds one more shared variable must start again.

use crate::access::Access;
use finelock_check::step::CellId;
use hashbrown::HashMap;

/// Bits of one word that overlapping accesses have touched.
#[derive(Clone, Copy)]
struct Variable {
    mask: u64,
    threads: u8,
    is_written: bool,
    cell: Option<CellId>,
}

impl Variable {
    fn is_shared(&self) -> bool {
        self.is_written && self.threads.count_ones() > 1
    }
}

#[derive(Default)]
pub struct Sharing {
    words: HashMap<u64, Vec<Variable>>,
    /// Whether a thread may find a time that another has read from its clock.
    pub has_timestamps: bool,
    /// The cells no longer match the shared variables.
    pub is_stale: bool,
}

impl Sharing {
    /// Records the access, and returns its cell and that cell's mask, if it has one.
    pub fn note(&mut self, thread: usize, access: Access) -> Option<(CellId, u64)> {
        let variables = self.words.entry(access.word()).or_default();
        let mut whole = Variable {
            mask: access.mask(),
            // A barrier may lean on an update, even of a variable that one thread has to itself.
            threads: if access.is_atomic_update() {
                u8::MAX
            } else {
                1 << thread
            },
            is_written: !access.op.is_load(),
            cell: None,
        };
        variables.retain(|it| {
            let overlaps = it.mask & access.mask() != 0;
            if overlaps {
                whole.mask |= it.mask;
                whole.threads |= it.threads;
                whole.is_written |= it.is_written;
                whole.cell = it.cell.filter(|_| it.mask == whole.mask);
            }
            !overlaps
        });
        variables.push(whole);
        self.is_stale |= whole.is_shared() && whole.cell.is_none();
        whole.cell.map(|cell| (cell, whole.mask))
    }

    pub fn note_timestamp(&mut self) {
        self.is_stale |= !std::mem::replace(&mut self.has_timestamps, true);
    }

    /// Gives each shared variable the cell that `make` returns for its word and mask.
    pub fn make_cells(&mut self, mut make: impl FnMut(u64, u64) -> CellId) {
        let mut words = Vec::from_iter(&mut self.words);
        words.sort_by_key(|(&word, _)| word);
        for (&word, variables) in words {
            for variable in variables.iter_mut().filter(|it| it.is_shared()) {
                variable.cell = Some(make(word, variable.mask));
            }
        }
        self.is_stale = false;
    }
}
