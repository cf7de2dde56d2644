// SPDX-License-Identifier: GPL-2.0

//! The local states of the processes, found by replay as they are needed and then remembered.
//!
//! A search of millions of states meets a few thousand local ones, so it hardly runs the program.

use super::stepper::{Answer, Position, Replayed};
use super::{Call, Program, Stepper};
use crate::mutant::Mutant;
use hashbrown::HashMap;

pub(super) type NodeId = u32;

/// A local state: a call, and what its steps have returned so far.
pub(super) struct Node<C> {
    pub process: usize,
    pub call: C,
    pub history: Vec<Answer>,
    pub position: Position,
    /// The answers tried so far, and where each leads. A wait that wants another leads nowhere.
    after: Vec<(Answer, Option<NodeId>)>,
}

pub(super) struct Automaton<'p, 'm, C> {
    pub program: &'p Program<'m, C>,
    pub nodes: Vec<Node<C>>,
    ids: HashMap<(usize, C, Vec<Answer>), NodeId>,
    mutant: Option<Mutant>,
}

impl<'p, 'm, C: Call> Automaton<'p, 'm, C> {
    pub fn new(program: &'p Program<'m, C>, mutant: Option<Mutant>) -> Self {
        Self {
            program,
            nodes: Vec::new(),
            ids: HashMap::new(),
            mutant,
        }
    }

    pub fn node(&self, id: NodeId) -> &Node<C> {
        &self.nodes[id as usize]
    }

    pub fn start(&mut self, process: usize) -> NodeId {
        let first = self.program.processes[process].first;
        let start = self.replay(process, first, Vec::new());
        start.expect("nothing was answered")
    }

    /// Where `process` goes from node `from` when its step returns `answer`.
    pub fn after(&mut self, process: usize, from: NodeId, answer: Answer) -> Option<NodeId> {
        let node = self.node(from);
        if let Some(&(_, known)) = node.after.iter().find(|(tried, _)| *tried == answer) {
            return known;
        }
        let history = [&node.history[..], &[answer]].concat();
        let next = self.replay(process, node.call, history);
        self.nodes[from as usize].after.push((answer, next));
        next
    }

    fn replay(&mut self, process: usize, mut call: C, mut history: Vec<Answer>) -> Option<NodeId> {
        let body = &self.program.processes[process].body;
        for _ in 0..1000 {
            match Stepper::replay(self.program.memory, history, |m| body(m, call)) {
                Replayed::At(at, history) => return Some(self.intern(process, call, history, at)),
                Replayed::Unwanted => return None,
                Replayed::Returned(next) => (call, history) = (next, Vec::new()),
            }
        }
        panic!("p{process} goes round {call:?} without taking a step")
    }

    fn intern(&mut self, process: usize, call: C, history: Vec<Answer>, at: Position) -> NodeId {
        let entry = self.ids.entry((process, call, history.clone()));
        *entry.or_insert_with(|| {
            let step = self.mutant.map_or(at.step, |mutant| mutant.apply(at.step));
            self.nodes.push(Node {
                process,
                call,
                history,
                position: Position { step, ..at },
                after: Vec::new(),
            });
            self.nodes.len() as NodeId - 1
        })
    }
}
