// SPDX-License-Identifier: GPL-2.0

//! The machine made of loom's atomics. It logs each step, for the trace of a run that fails.
//!
//! loom has no remote fence, so both halves of the asymmetric pair are full fences here.

use super::Runs;
use crate::mutant::Mutant;
use crate::step::{Action, CellId, Label, Step};
use finelock_core::algorithms::machine::{BuildError, Cell, Machine, Memory, Placement};
use finelock_core::algorithms::machine::{Order, Update, Value};
use finelock_native::Heap;
use loom::sync::atomic::{fence, AtomicU32, Ordering};
use std::{alloc::Layout, cell::RefCell, fmt, panic::Location, ptr::NonNull};

/// The looks or attempts after which a process gives up and ends: loom needs finite runs.
const PATIENCE: usize = 2;

/// What the current execution has done.
#[derive(Default)]
pub(super) struct Log {
    pub labels: Vec<Label>,
    pub steps: Vec<(usize, Step, u32)>,
    pub entries: usize,
    pub runs: Runs,
}

thread_local! {
    /// loom runs all its threads on the caller's.
    pub(super) static LOG: RefCell<Log> = RefCell::default();
}

#[derive(Default)]
pub(super) struct Atomics(Heap);

// SAFETY: The blocks are the heap's, which lives as long as `self`.
unsafe impl Memory for Atomics {
    type Word = (AtomicU32, CellId);

    fn word(&self, name: fmt::Arguments<'_>, initial: u32) -> Self::Word {
        let id = LOG.with_borrow_mut(|log| {
            log.labels.push(Label::new(name));
            log.labels.len() - 1
        });
        (AtomicU32::new(initial), id as CellId)
    }

    fn allocate(&self, placement: Placement, layout: Layout) -> Result<NonNull<u8>, BuildError> {
        self.0.allocate(placement, layout)
    }
}

pub(super) struct Thread {
    pub process: usize,
    pub mutant: Option<Mutant>,
}

impl Thread {
    /// Runs `perform` on what the mutant leaves of `action`, and logs what it found.
    #[track_caller]
    fn step<V: Value>(&self, action: Action, perform: impl FnOnce(Order) -> u32) -> V {
        let step = Step::here(action);
        let step = self.mutant.map_or(step, |mutant| mutant.apply(step));
        let found = perform(step.action.order());
        LOG.with_borrow_mut(|log| {
            if let Some(cell) = action.cell() {
                log.labels[usize::from(cell)].holds::<V>();
            }
            log.steps.push((self.process, step, found));
        });
        V::from_word(found)
    }

    pub fn touch(&self, data: &loom::cell::UnsafeCell<()>, all_entries: usize) {
        self.step::<u32>(Action::Touch, |_| 0);
        data.with_mut(|_| ());
        LOG.with_borrow_mut(|log| {
            log.entries += 1;
            log.runs.complete += usize::from(log.entries == all_entries);
        });
    }
}

impl Machine for Thread {
    type Memory = Atomics;
    type Abort = ();

    fn load<V: Value>(&self, cell: &Cell<Atomics, V>, order: Order) -> V {
        let (word, id) = cell.word();
        self.step(Action::Load(*id, order), |order| {
            word.load(order.for_load())
        })
    }

    fn store<V: Value>(&self, cell: &Cell<Atomics, V>, value: V, order: Order) {
        let (word, id) = cell.word();
        self.step::<V>(Action::Store(*id, value.to_word(), order), |order| {
            word.store(value.to_word(), order.for_store());
            0
        });
    }

    fn update(&self, cell: &Cell<Atomics, u32>, update: Update, order: Order) -> u32 {
        let (word, id) = cell.word();
        self.step(Action::Update(*id, update, order), |order| {
            let order = order.for_update();
            match update {
                Update::Swap(new) => word.swap(new, order),
                Update::Add(step) => word.fetch_add(step, order),
                Update::CompareSwap(old, new) => {
                    let (Ok(found) | Err(found)) =
                        word.compare_exchange(old, new, order, Ordering::Relaxed);
                    found
                }
            }
        })
    }

    fn fence(&self) {
        let site = Location::caller();
        if !self.mutant.is_some_and(|mutant| mutant.drops(site)) {
            fence(Ordering::SeqCst);
        }
        self.step::<u32>(Action::Fence, |_| 0);
    }

    fn light_fence(&self) {
        self.fence();
    }

    fn remote_fence(&self, _: usize) -> Result<(), Self::Abort> {
        self.fence();
        Ok(())
    }

    fn delay(&self) {}

    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Atomics, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, ()> {
        for _ in 0..PATIENCE {
            let value = self.load(cell, order);
            if wanted(value) {
                return Ok(value);
            }
            loom::thread::yield_now();
        }
        Err(())
    }

    fn retry(&self, attempt: impl Fn() -> Result<bool, ()>) -> Result<(), ()> {
        for _ in 0..PATIENCE {
            if attempt()? {
                return Ok(());
            }
            loom::thread::yield_now();
        }
        Err(())
    }
}
