// SPDX-License-Identifier: GPL-2.0

//! The explorer's memory, whose cells hold no value: each is a place in a state.

use crate::step::{CellId, Label};
use finelock_core::algorithms::machine::{BuildError, Cell, Memory, Placement};
use finelock_native::Heap;
use std::{alloc::Layout, cell::RefCell, fmt, ptr::NonNull};

/// The shared variables of a [`Program`](super::Program).
#[derive(Default)]
pub struct Model {
    heap: Heap,
    pub(super) labels: RefCell<Vec<Label>>,
    pub(super) initial: RefCell<Vec<u32>>,
}

impl Model {
    /// The name that `cell` was made with.
    pub fn name(&self, cell: CellId) -> String {
        self.labels.borrow()[usize::from(cell)].name.clone()
    }

    /// What `cell` holds at first.
    pub fn initial(&self, cell: CellId) -> u32 {
        self.initial.borrow()[usize::from(cell)]
    }

    /// A second handle on the private cell called `name`, which holds a `V`.
    pub fn alias<V>(&self, name: &str) -> Option<Cell<Self, V>> {
        // SAFETY: A cell is transparently its word, and only the explorer gives that a meaning.
        self.find(name)
            .map(|id| unsafe { std::mem::transmute_copy(&id) })
    }

    /// The cell called `name`.
    pub fn find(&self, name: &str) -> Option<CellId> {
        let labels = self.labels.borrow();
        let index = labels.iter().position(|label| label.name == name)?;
        index.try_into().ok()
    }
}

// SAFETY: The blocks are the heap's, which lives as long as `self`.
unsafe impl Memory for Model {
    type Word = CellId;

    fn word(&self, name: fmt::Arguments<'_>, initial: u32) -> CellId {
        let id = self.initial.borrow().len();
        self.labels.borrow_mut().push(Label::new(name));
        self.initial.borrow_mut().push(initial);
        id.try_into().expect("too many cells to explore")
    }

    /// Not an address, which would make each search another.
    fn key(word: &CellId) -> u32 {
        (*word).into()
    }

    fn allocate(&self, placement: Placement, layout: Layout) -> Result<NonNull<u8>, BuildError> {
        self.heap.allocate(placement, layout)
    }
}
