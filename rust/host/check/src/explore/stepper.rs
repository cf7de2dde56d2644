// SPDX-License-Identifier: GPL-2.0

//! The machine that finds a process's next step.
//!
//! Code for a `Machine` is a function of what it reads. So to run a call again, with each step
//! answered from a history, brings it back to the same place. The first step that the history does
//! not answer is the next one, and the call is unwound from there.

use super::Model;
use crate::step::{Action, CellId, Step};
use finelock_core::algorithms::machine::{Cell, Machine, Order, Update, Value};
use std::cell::{self, RefCell};
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};

/// A wait gave up; see [`Stepper::abortable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Aborted;

/// What a step returned: a word, or `None` for an abort.
pub(super) type Answer = Option<u32>;

/// Where a process stands, ready for its next step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Position {
    pub step: Step,
    pub mark: &'static str,
    pub may_abort: bool,
    pub in_retry: bool,
}

/// How a replay ended.
pub(super) enum Replayed<C> {
    /// At a new step, with this history: shorter than it was, if an attempt has just failed.
    At(Position, Vec<Answer>),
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
    history: RefCell<Vec<Answer>>,
    answered: cell::Cell<usize>,
    mark: cell::Cell<&'static str>,
    may_abort: cell::Cell<bool>,
    in_retry: cell::Cell<bool>,
}

impl<'m> Stepper<'m> {
    pub(super) fn replay<C>(
        memory: &'m Model,
        history: Vec<Answer>,
        call: impl FnOnce(&Self) -> C,
    ) -> Replayed<C> {
        let stepper = Self {
            memory,
            history: history.into(),
            answered: 0.into(),
            mark: "".into(),
            may_abort: false.into(),
            in_retry: false.into(),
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
        if let Some(&answer) = self.history.borrow().get(index) {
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
            may_abort: self.may_abort.get() && matches!(action, Action::Wait(..)),
            in_retry: self.in_retry.get(),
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

    /// Runs `code`, in which any `wait_for` may at any time return [`Aborted`].
    pub fn abortable<T>(&self, code: impl FnOnce() -> T) -> T {
        let before = self.may_abort.replace(true);
        let result = code();
        self.may_abort.set(before);
        result
    }
}

impl Machine for Stepper<'_> {
    type Memory = Model;
    type Abort = Aborted;

    fn load<V: Value>(&self, cell: &Cell<Model, V>, order: Order) -> V {
        V::from_word(self.take(Action::Load(self.id(cell), order)))
    }

    fn store<V: Value>(&self, cell: &Cell<Model, V>, value: V, order: Order) {
        self.take(Action::Store(self.id(cell), value.to_word(), order));
    }

    fn update(&self, cell: &Cell<Model, u32>, update: Update, order: Order) -> u32 {
        self.take(Action::Update(self.id(cell), update, order))
    }

    fn fence(&self) {
        self.take(Action::Fence);
    }

    fn light_fence(&self) {
        self.take(Action::LightFence);
    }

    fn remote_fence(&self, process: usize) {
        self.take(Action::RemoteFence(process));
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
        let was_in_retry = self.in_retry.replace(true);
        while !attempt()? {
            assert!(self.answered.get() > start, "an attempt took no step");
            // A failed attempt leaves nothing behind, and to forget it keeps the states finite.
            self.history.borrow_mut().truncate(start);
            self.answered.set(start);
            self.mark.set(mark);
        }
        self.in_retry.set(was_in_retry);
        Ok(())
    }
}
