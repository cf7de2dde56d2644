// SPDX-License-Identifier: GPL-2.0

//! A lock's memory, on the process's heap.

use finelock_core::algorithms::machine::{BuildError, Memory, Placement};
use std::{
    alloc::{self, Layout},
    cell::RefCell,
    fmt,
    ptr::NonNull,
    sync::atomic::AtomicU32,
};

/// An arena on the heap. It takes no notice of NUMA nodes.
#[derive(Default)]
pub struct Heap {
    blocks: RefCell<Vec<(NonNull<u8>, Layout)>>,
}

// SAFETY: Each block is a fresh allocation of its layout, and only `drop` frees it.
unsafe impl Memory for Heap {
    type Word = AtomicU32;

    fn word(&self, _: fmt::Arguments<'_>, initial: u32) -> AtomicU32 {
        AtomicU32::new(initial)
    }

    fn allocate(&self, _: Placement, layout: Layout) -> Result<NonNull<u8>, BuildError> {
        assert_ne!(layout.size(), 0);
        // SAFETY: The size is not zero.
        let block = NonNull::new(unsafe { alloc::alloc(layout) }).ok_or(BuildError::OutOfMemory)?;
        self.blocks.borrow_mut().push((block, layout));
        Ok(block)
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        for (block, layout) in self.blocks.take() {
            // SAFETY: `allocate` got the block with this layout, and no borrow of `self` is left.
            unsafe { alloc::dealloc(block.as_ptr(), layout) };
        }
    }
}
