// SPDX-License-Identifier: GPL-2.0

//! Processes, and the properties that they should have.

use super::automaton::{Automaton, Node};
use super::moves::Rules;
use super::state::State;
use super::{search, walk, Foreign, Model, Options, Stepper};
use crate::step::{CellId, Step};
use crate::trace::Failure;
use finelock_core::algorithms::machine::{Cell, Value};
use std::{collections::HashSet, fmt::Debug, hash::Hash};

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
}

/// A concurrent program, and what to check of it.
pub struct Program<'m, C> {
    pub(super) memory: &'m Model,
    pub(super) processes: Vec<Code<'m, C>>,
    invariants: Vec<(String, Predicate<'m, C>)>,
    pub(super) leads_to: Vec<LeadsTo<'m, C>>,
    pub(super) foreign: Option<&'m dyn Foreign<C>>,
}

/// What a check that passed covered.
#[derive(Clone, Debug)]
pub struct Report {
    /// The states that it visited.
    pub states: usize,
    /// The steps that each process came to.
    pub steps: Vec<HashSet<Step>>,
    /// Whether any of them is in a `retry`.
    pub retries: bool,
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
        self.leads_to.push(LeadsTo { name, from, to });
    }

    /// Visits every state. A broken invariant comes with a shortest trace; failing that, the first
    /// leads-to property that is broken comes with a run that ends stuck or in a cycle.
    pub fn check(&self, options: Options) -> Result<Report, Failure> {
        let mut rules = Rules::new(self, options);
        let states = search::search(&mut rules)?;
        Ok(self.report(states, &rules.automaton))
    }

    /// Follows a random schedule from each seed, for programs too large to `check`. It finds broken
    /// invariants, races, and runs that are stuck with a leads-to property unmet.
    pub fn sample(&self, options: Options, seeds: std::ops::Range<u64>) -> Result<Report, Failure> {
        let mut rules = Rules::new(self, options);
        let states = seeds.map(|seed| walk::walk(&mut rules, seed));
        let states = states.sum::<Result<_, _>>()?;
        Ok(self.report(states, &rules.automaton))
    }

    fn report(&self, states: usize, automaton: &Automaton<'_, '_, C>) -> Report {
        let mut steps = vec![HashSet::new(); self.processes.len()];
        let mut retries = false;
        for node in automaton.nodes.iter().filter(|node| node.is_reached) {
            steps[node.process].insert(node.position.step);
            retries |= node.position.in_retry;
        }
        Report {
            states,
            steps,
            retries,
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
    pub(super) fn new(state: &'a State, rules: &'a Rules<'_, '_, C>) -> Self {
        let nodes = &rules.automaton.nodes;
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
