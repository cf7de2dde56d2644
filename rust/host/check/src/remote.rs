// SPDX-License-Identifier: GPL-2.0

//! A home as the kernel runs it: it sleeps, goes offline, and is interrupted at any step.
//!
//! Its way in and out of RCU's sight is that of `kernel/context_tracking.c`: a write to its counter,
//! and a full barrier. All else is the shipped [`Remote`].

use crate::explore::{Aborted, Model, Stepper};
use finelock_core::algorithms::machine::remote::{self, Remote, WATCHING};
use finelock_core::algorithms::machine::{Order, Value};
use finelock_core::algorithms::prelude::*;

/// The words of a CPU as it starts.
pub fn words(memory: &Model, hotplug: u32, is_watched: bool) -> Remote<'_, Model> {
    let cell = |name, first| memory.common_cell(name, first).expect("a model has room");
    Remote {
        hotplug: cell("hotplug", hotplug),
        context: cell("context", if is_watched { WATCHING } else { 0 }),
        asked: cell("asked", 0),
        answered: cell("answered", 0),
    }
}

/// A remote fence, by the shipped steps.
pub fn fence(m: &Stepper<'_>, home: &Remote<'_, Model>) -> Result<(), Aborted> {
    remote::fence_remotely(m, || {
        home.ask(m, false);
        home.await_answer(m)
    })
}

/// The home's machine.
pub struct Home<'a, 'm> {
    /// The explorer's own.
    pub m: &'a Stepper<'m>,
    /// Its words.
    pub words: &'a Remote<'a, Model>,
    /// How many loads and stores it makes before an interrupt makes it answer, if one does.
    pub interrupt_after: std::cell::Cell<Option<u32>>,
}

impl Home<'_, '_> {
    /// Comes into RCU's sight or leaves it, for the `nth` time in all, from 1.
    pub fn cross(&self, nth: u32) {
        self.m.store(self.words.context, nth * WATCHING, Release);
        if nth % 2 == 1 {
            self.m.fence();
        }
    }

    fn take_interrupt(&self) {
        let left = self.interrupt_after.get();
        (self.interrupt_after).set(left.and_then(|left| left.checked_sub(1)));
        if left == Some(0) {
            self.words.answer(self.m);
        }
    }
}

impl Machine for Home<'_, '_> {
    type Memory = Model;
    type Abort = Aborted;

    fn load<V: Value>(&self, cell: &Cell<Model, V>, order: Order) -> V {
        self.take_interrupt();
        self.m.load(cell, order)
    }

    fn store<V: Value>(&self, cell: &Cell<Model, V>, value: V, order: Order) {
        self.take_interrupt();
        self.m.store(cell, value, order);
    }

    fn update(&self, cell: &Cell<Model, u32>, update: Update, order: Order) -> u32 {
        self.m.update(cell, update, order)
    }

    fn fence(&self) {
        self.m.fence();
    }

    fn light_fence(&self) {
        self.m.light_fence();
        remote::fence_unless_online(self.m, self.m.load(self.words.hotplug, Relaxed));
    }

    fn remote_fence(&self, process: usize) -> Result<(), Aborted> {
        self.m.remote_fence(process)
    }

    fn delay(&self) {
        self.m.delay();
    }

    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Model, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, Aborted> {
        self.m.wait_for(cell, order, wanted)
    }

    fn retry(&self, attempt: impl Fn() -> Result<bool, Aborted>) -> Result<(), Aborted> {
        self.m.retry(attempt)
    }
}
