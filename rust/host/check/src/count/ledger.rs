// SPDX-License-Identifier: GPL-2.0

//! The counting machine's memory. Its words are real ones, so a lock has its real layout.

use finelock_core::algorithms::machine::{BuildError, Memory, Placement};
use finelock_native::Heap;
use std::{alloc::Layout, cell::RefCell, collections::BTreeMap, fmt};
use std::{ptr::NonNull, sync::atomic::AtomicU32};

/// A heap that remembers the placement of each block.
#[derive(Default)]
pub struct Ledger {
    heap: Heap,
    /// The size and placement of the block at each address.
    blocks: RefCell<BTreeMap<usize, (usize, Placement)>>,
}

impl Ledger {
    /// The bytes allocated so far.
    pub fn bytes(&self) -> usize {
        self.blocks.borrow().values().map(|(size, _)| size).sum()
    }

    pub(super) fn placement(&self, address: usize) -> Placement {
        match self.blocks.borrow().range(..=address).next_back() {
            Some((start, &(size, placement))) if address < start + size => placement,
            _ => Placement::Anywhere,
        }
    }
}

// SAFETY: The blocks are the heap's, which lives as long as `self`.
unsafe impl Memory for Ledger {
    type Word = AtomicU32;

    fn word(&self, name: fmt::Arguments<'_>, initial: u32) -> AtomicU32 {
        self.heap.word(name, initial)
    }

    fn allocate(&self, placement: Placement, layout: Layout) -> Result<NonNull<u8>, BuildError> {
        let block = self.heap.allocate(placement, layout)?;
        let mut blocks = self.blocks.borrow_mut();
        blocks.insert(block.addr().get(), (layout.size(), placement));
        Ok(block)
    }
}
