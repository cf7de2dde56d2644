// SPDX-License-Identifier: GPL-2.0

//! The machine that finds a process's next step.
//!
//! Code for a `Machine` is a function of what it reads. So to run a call again, with each step
//! answered from a history, brings it back to the same place. The first step that the history does
//! not answer is the next one, and the call is unwound from there.

use super::Model;
use crate::step::{acquires, releases, updated, Action, CellId, Step};
use finelock_core::algorithms::machine::{Cell, Machine, Order, Update, Value};
use std::cell::{self, RefCell};
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};

/// A wait gave up; see [`Stepper::abortable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Aborted;

/// What a step returned: a word, or `None` for an abort.
pub(super) type Answer = Option<u32>;

/// What a call has done so far.
pub(super) type History = Vec<Past>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Past {
    Step(Answer),
    /// A whole `retry`, which succeeded.
    Retry,
}

/// Where a process stands, ready for its next step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Position {
    pub step: Step,
    pub mark: &'static str,
    pub may_abort: bool,
    pub in_retry: bool,
    pub watched: Option<u32>,
}

impl Position {
    /// At a step of foreign code.
    pub fn foreign(action: Action) -> Self {
        Self {
            step: Step::here(action),
            mark: "",
            may_abort: false,
            in_retry: false,
            watched: None,
        }
    }
}

/// How a replay ended.
pub(super) enum Replayed<C> {
    /// At a new step, with this history: shorter than it was, if an attempt has just failed.
    At(Position, History),
    /// The last answer was to a wait that does not want it.
    Unwanted,
    /// The call returned.
    Returned(C),
}

/// What unwinds a call: its position, or nothing from a wait that goes on waiting.
struct Stop(Option<Position>);

/// The [`Machine`] of a process in a [`Program`](super::Program).
pub struct Stepper<'m> {
    memory: &'m Model,
    history: RefCell<History>,
    answered: cell::Cell<usize>,
    mark: cell::Cell<&'static str>,
    may_abort: cell::Cell<bool>,
    in_retry: cell::Cell<bool>,
    watch: cell::Cell<Option<CellId>>,
    watched: cell::Cell<Option<u32>>,
    is_forgetful: cell::Cell<bool>,
    splits_updates: cell::Cell<bool>,
}

impl<'m> Stepper<'m> {
    pub(super) fn replay<C>(
        memory: &'m Model,
        history: History,
        call: impl FnOnce(&Self) -> C,
    ) -> Replayed<C> {
        let stepper = Self {
            memory,
            history: history.into(),
            answered: 0.into(),
            mark: "".into(),
            may_abort: false.into(),
            in_retry: false.into(),
            watch: None.into(),
            watched: None.into(),
            is_forgetful: false.into(),
            splits_updates: false.into(),
        };
        match catch_unwind(AssertUnwindSafe(|| call(&stepper))).map_err(|why| why.downcast()) {
            Ok(next) => Replayed::Returned(next),
            Err(Ok(stop)) => match *stop {
                Stop(Some(position)) => Replayed::At(position, stepper.history.take()),
                Stop(None) => Replayed::Unwanted,
            },
            // It is a fault only if a run gets here, and then it deserves a trace.
            Err(Err(_)) => {
                let position = stepper.position(Action::Fail("the program does not panic"));
                Replayed::At(position, stepper.history.take())
            }
        }
    }

    #[track_caller]
    fn answer(&self, action: Action) -> Answer {
        let index = self.answered.replace(self.answered.get() + 1);
        if let Some(&Past::Step(answer)) = self.history.borrow().get(index) {
            return answer;
        }
        assert!(index < 10_000, "an endless loop must use `retry`");
        resume_unwind(Box::new(Stop(Some(self.position(action)))))
    }

    #[track_caller]
    fn position(&self, action: Action) -> Position {
        Position {
            step: Step::here(action),
            mark: self.mark.get(),
            may_abort: self.may_abort.get() && matches!(action, Action::Wait(..) | Action::Again),
            in_retry: self.in_retry.get(),
            watched: self.watched.get(),
        }
    }

    #[track_caller]
    fn take(&self, action: Action) -> u32 {
        self.answer(action).expect("only a wait aborts")
    }

    fn id<V>(&self, cell: &Cell<Model, V>) -> CellId {
        self.memory.labels.borrow_mut()[usize::from(*cell.word())].holds::<V>();
        *cell.word()
    }

    /// A step that fairness never forces: the process may stay here for ever.
    #[track_caller]
    pub fn rest(&self) {
        self.take(Action::Rest);
    }

    /// Ends the process, which stays in its present call.
    #[track_caller]
    pub fn halt(&self) -> ! {
        self.take(Action::Halt);
        unreachable!("a halted process moved")
    }

    /// Returns each of `0..choices`, in one run or another.
    #[track_caller]
    pub fn choose(&self, choices: u8) -> u8 {
        self.take(Action::Choose(choices)) as u8
    }

    /// Writes the protected data; see [`Options::races`](super::Options::races).
    #[track_caller]
    pub fn touch(&self) {
        self.take(Action::Touch);
    }

    /// Updates a cell that belongs to the check: at once, and with no effect on ordering.
    #[track_caller]
    pub fn ghost(&self, cell: &Cell<Model, u32>, update: Update) -> u32 {
        self.take(Action::Ghost(self.id(cell), update))
    }

    /// Fails the check unless `holds`.
    #[track_caller]
    pub fn require(&self, holds: bool, what: &'static str) {
        if !holds {
            self.take(Action::Fail(what));
        }
    }

    /// Names the steps from here to the next mark or the end of the call. It is not a step.
    pub fn mark(&self, mark: &'static str) {
        self.mark.set(mark);
    }

    /// Runs `code`, and returns also what it last loaded from `cell` outside a `retry`. Meanwhile
    /// [`View::watched`](super::View::watched) shows that, so a property can name a local variable.
    pub fn watch<T>(&self, cell: CellId, code: impl FnOnce() -> T) -> (T, Option<u32>) {
        self.watch.set(Some(cell));
        let result = code();
        self.watch.set(None);
        (result, self.watched.take())
    }

    /// Runs `code`, in which a `wait_for`, a `remote_fence`, or a `retry` between attempts may be
    /// [`Aborted`].
    pub fn abortable<T>(&self, code: impl FnOnce() -> T) -> T {
        while_set(&self.may_abort, code)
    }

    /// Runs `code`, in which not even the last attempt of a `retry` leaves anything outside cells.
    /// Its steps can then be forgotten, which saves many states.
    pub fn forgetful<T>(&self, code: impl FnOnce() -> T) -> T {
        while_set(&self.is_forgetful, code)
    }

    /// Runs `code`, in which an update is a load and then a store, as [`paths`](super::paths())
    /// needs. That is the same, or weaker, for a cell that no other process writes.
    pub fn splitting_updates<T>(&self, code: impl FnOnce() -> T) -> T {
        while_set(&self.splits_updates, code)
    }

    /// Drops the history from `start` on, and puts `summary` in its place.
    fn forget(&self, start: usize, summary: Option<Past>) {
        let mut history = self.history.borrow_mut();
        history.truncate(start);
        history.extend(summary);
        self.answered.set(history.len());
    }
}

fn while_set<T>(flag: &cell::Cell<bool>, code: impl FnOnce() -> T) -> T {
    let before = flag.replace(true);
    let result = code();
    flag.set(before);
    result
}

impl Machine for Stepper<'_> {
    type Memory = Model;
    type Abort = Aborted;

    fn load<V: Value>(&self, cell: &Cell<Model, V>, order: Order) -> V {
        let word = self.take(Action::Load(self.id(cell), order));
        if self.watch.get() == Some(*cell.word()) && !self.in_retry.get() {
            self.watched.set(Some(word));
        }
        V::from_word(word)
    }

    fn store<V: Value>(&self, cell: &Cell<Model, V>, value: V, order: Order) {
        self.take(Action::Store(self.id(cell), value.to_word(), order));
    }

    fn update(&self, cell: &Cell<Model, u32>, update: Update, order: Order) -> u32 {
        if !self.splits_updates.get() {
            return self.take(Action::Update(self.id(cell), update, order));
        }
        let half = |has: bool, half| if has { half } else { Order::Relaxed };
        let old = self.load(cell, half(acquires(order), Order::Acquire));
        if let Some(new) = updated(old, update) {
            self.store(cell, new, half(releases(order), Order::Release));
        }
        old
    }

    fn fence(&self) {
        self.take(Action::Fence);
    }

    fn light_fence(&self) {
        self.take(Action::LightFence);
    }

    fn remote_fence(&self, process: usize) -> Result<(), Aborted> {
        if self.may_abort.get() && self.choose(2) == 1 {
            return Err(Aborted);
        }
        self.take(Action::RemoteFence(process));
        Ok(())
    }

    fn delay(&self) {
        self.take(Action::Delay);
    }

    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Model, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, Aborted> {
        let word = self.answer(Action::Wait(self.id(cell), order));
        let value = V::from_word(word.ok_or(Aborted)?);
        if !wanted(value) {
            resume_unwind(Box::new(Stop(None)));
        }
        Ok(value)
    }

    fn retry(&self, attempt: impl Fn() -> Result<bool, Aborted>) -> Result<(), Aborted> {
        let (start, mark) = (self.answered.get(), self.mark.get());
        if self.history.borrow().get(start) == Some(&Past::Retry) {
            self.answered.set(start + 1);
            return Ok(());
        }
        while !while_set(&self.in_retry, &attempt)? {
            assert!(self.answered.get() > start, "an attempt took no step");
            if self.may_abort.get() {
                self.answer(Action::Again).ok_or(Aborted)?;
            }
            // A failed attempt leaves nothing behind, and to forget it keeps the states finite.
            self.forget(start, None);
            self.mark.set(mark);
        }
        // An inner retry is kept whole, or its summary could pass for the outer one's.
        if self.is_forgetful.get() && !self.in_retry.get() {
            self.forget(start, Some(Past::Retry));
            self.mark.set(mark);
        }
        Ok(())
    }
}
