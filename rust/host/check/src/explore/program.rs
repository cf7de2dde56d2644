// SPDX-License-Identifier: GPL-2.0

//! Processes, and the properties that they should have.

use super::node::Node;
use super::state::State;
use super::{Foreign, Model, Stepper};
use crate::step::{updated, CellId, Step};
use finelock_core::algorithms::machine::{Cell, Update, Value};
use std::{fmt::Debug, hash::Hash};

/// Names a call, and holds whatever the process carries into it. Traces show it by `Debug`.
pub trait Call: Copy + Eq + Hash + Debug {}

impl<C: Copy + Eq + Hash + Debug> Call for C {}

type Body<'m, C> = Box<dyn Fn(&Stepper<'_>, C) -> C + 'm>;
type Predicate<'m, C> = Box<dyn Fn(&View<'_, C>) -> bool + 'm>;

pub(super) struct Code<'m, C> {
    pub first: C,
    pub body: Body<'m, C>,
}

pub(super) struct LeadsTo<'m, C> {
    pub name: String,
    pub from: Predicate<'m, C>,
    pub to: Predicate<'m, C>,
    pub lucky: Option<usize>,
}

/// A concurrent program, and what to check of it.
pub struct Program<'m, C> {
    pub(super) memory: &'m Model,
    pub(super) processes: Vec<Code<'m, C>>,
    invariants: Vec<(String, Predicate<'m, C>)>,
    pub(super) leads_to: Vec<LeadsTo<'m, C>>,
    pub(super) foreign: Option<&'m dyn Foreign<C>>,
}

impl<'m, C: Call> Program<'m, C> {
    /// A program over the cells of `memory`, with no process yet.
    pub fn new(memory: &'m Model) -> Self {
        Self {
            memory,
            processes: Vec::new(),
            invariants: Vec::new(),
            leads_to: Vec::new(),
            foreign: None,
        }
    }

    /// A program with a process of `code` for each of the calls in `firsts`.
    pub fn foreign(memory: &'m Model, code: &'m dyn Foreign<C>, firsts: &[C]) -> Self {
        let mut program = Self::new(memory);
        program.foreign = Some(code);
        for &first in firsts {
            program.process(first, |_, _| unreachable!("foreign code is not replayed"));
        }
        program
    }

    /// Adds the next process. It runs `body` on `first`, then on what that returns, and so on.
    ///
    /// `body` is run many times and unwound, so it must depend on nothing but its arguments, and
    /// drop nothing that takes a step. No property sees a call that takes no step but fences.
    pub fn process(&mut self, first: C, body: impl Fn(&Stepper<'_>, C) -> C + 'm) {
        let body = Box::new(body);
        self.processes.push(Code { first, body });
    }

    /// Requires `holds` of every reachable state.
    pub fn invariant(&mut self, name: &str, holds: impl Fn(&View<'_, C>) -> bool + 'm) {
        self.invariants.push((name.into(), Box::new(holds)));
    }

    /// Requires that in every weakly fair run, `to` holds in or after each state where `from` does.
    ///
    /// A wait must end only if its condition stays true, so a waiter can miss a flag that toggles.
    pub fn leads_to(
        &mut self,
        name: &str,
        from: impl Fn(&View<'_, C>) -> bool + 'm,
        to: impl Fn(&View<'_, C>) -> bool + 'm,
    ) {
        let (name, from, to) = (name.into(), Box::new(from), Box::new(to));
        self.leads_to.push(LeadsTo {
            name,
            from,
            to,
            lucky: None,
        });
    }

    /// The same, but it is enough to pass a state from which `process` could make `to` hold by its
    /// own steps. So it fails if that starves however fast it is, and not if it loses each race.
    pub fn leads_to_with_luck(
        &mut self,
        name: &str,
        process: usize,
        from: impl Fn(&View<'_, C>) -> bool + 'm,
        to: impl Fn(&View<'_, C>) -> bool + 'm,
    ) {
        let (name, from, to, lucky) = (name.into(), Box::new(from), Box::new(to), Some(process));
        self.leads_to.push(LeadsTo {
            name,
            from,
            to,
            lucky,
        });
    }

    /// What `update` writes over `old`, unless it is a compare-and-swap that fails.
    pub(super) fn updated(&self, old: u32, update: Update) -> Option<u32> {
        match (self.foreign, update) {
            (Some(code), Update::Swap(write)) => code.written(old, write),
            _ => updated(old, update),
        }
    }

    pub(super) fn broken_invariant(&self, view: &View<'_, C>) -> Option<&str> {
        let broken = self.invariants.iter().find(|(_, holds)| !holds(view));
        broken.map(|(name, _)| name.as_str())
    }
}

/// One state, as a property sees it.
pub struct View<'a, C> {
    state: &'a State,
    nodes: &'a [Node<C>],
}

impl<'a, C: Call> View<'a, C> {
    pub(super) fn new(state: &'a State, nodes: &'a [Node<C>]) -> Self {
        Self { state, nodes }
    }

    fn node(&self, process: usize) -> &Node<C> {
        &self.nodes[self.state.processes[process].node as usize]
    }

    /// The call that `process` is in.
    pub fn call(&self, process: usize) -> C {
        self.node(process).call
    }

    /// The call that each process is in.
    pub fn calls(&self) -> impl Iterator<Item = C> + '_ {
        (0..self.state.processes.len()).map(|process| self.call(process))
    }

    /// How many processes are in `call`.
    pub fn count(&self, call: C) -> usize {
        self.calls().filter(|&other| other == call).count()
    }

    /// The last [`mark`](Stepper::mark) that `process` passed in this call, or "".
    pub fn mark(&self, process: usize) -> &'static str {
        self.node(process).position.mark
    }

    /// What `process` last loaded from the cell that it is [watching](Stepper::watch).
    pub fn watched(&self, process: usize) -> Option<u32> {
        self.node(process).position.watched
    }

    /// The step that `process` takes next.
    pub fn next_step(&self, process: usize) -> Step {
        self.node(process).position.step
    }

    /// What `cell` holds in memory. A store that is still buffered does not show.
    pub fn value<V: Value>(&self, cell: &Cell<Model, V>) -> V {
        V::from_word(self.word(*cell.word()))
    }

    /// As [`value`](Self::value), for a private cell that [`Model::find`] found.
    pub fn word(&self, cell: CellId) -> u32 {
        self.state.cells[usize::from(cell)].value
    }
}
