// SPDX-License-Identifier: GPL-2.0

//! The local states of the processes, found by replay as they are needed and then remembered.
//!
//! A history records much that no longer matters, such as the way by which a process won a lower
//! node of a tree. [`Automaton::merge`] folds together the local states that have the same future.

use super::lookahead::Lookahead;
use super::node::{Node, NodeId};
use super::ordering::Ordering;
use super::stepper::{Answer, History, Past, Position, Replayed};
use super::{Call, Options, Program, Stepper, Stores};
use crate::step::{Action, Strength};
use hashbrown::HashMap;
use std::{collections::BTreeSet, hash::Hash};

/// Past this many local states, merging is given up.
const MOST_NODES: usize = 400_000;

pub(super) struct Automaton<'p, 'm, C> {
    pub program: &'p Program<'m, C>,
    pub nodes: Vec<Node<C>>,
    ids: HashMap<(usize, C, History), NodeId>,
    options: Options,
    pub lookahead: Lookahead,
    /// The values that moves have read from each cell.
    values: Vec<BTreeSet<u32>>,
    is_merged: bool,
    /// A move has read a value that `merge` did not allow for, so the search must start again.
    pub is_stale: bool,
}

impl<'p, 'm, C: Call> Automaton<'p, 'm, C> {
    pub fn new(program: &'p Program<'m, C>, options: Options) -> Self {
        Self {
            program,
            nodes: Vec::new(),
            ids: HashMap::new(),
            options,
            lookahead: Lookahead::new(options.stores == Stores::Weak),
            values: vec![BTreeSet::new(); program.memory.initial.borrow().len()],
            is_merged: false,
            is_stale: false,
        }
    }

    pub fn node(&self, id: NodeId) -> &Node<C> {
        &self.nodes[id as usize]
    }

    /// Whether there can be stale values or checkpoints to remember.
    pub fn looks_ahead(&self) -> bool {
        self.options.stores == Stores::Weak || self.program.foreign.is_some()
    }

    pub fn start(&mut self, process: usize) -> NodeId {
        let first = self.program.processes[process].first;
        let start = self.replay(process, first, Vec::new());
        self.reach(start.expect("nothing was answered"))
    }

    /// Where a process goes from node `from` when its step returns `answer`.
    pub fn after(&mut self, from: NodeId, answer: Answer) -> Option<NodeId> {
        let next = self.known(from, answer).unwrap_or_else(|| {
            if let (Some(cell), Some(value)) = (self.cell_read(from), answer) {
                self.values[cell].insert(value);
            }
            self.is_stale |= self.is_merged;
            self.extend(from, answer)
        });
        next.map(|next| self.reach(next))
    }

    fn reach(&mut self, id: NodeId) -> NodeId {
        let delegate = self.node(id).delegate;
        self.nodes[delegate as usize].is_reached = true;
        delegate
    }

    fn known(&self, from: NodeId, answer: Answer) -> Option<Option<NodeId>> {
        let mut tried = self.node(from).after.iter();
        tried.find_map(|&(tried, next)| (tried == answer).then_some(next))
    }

    fn cell_read(&self, id: NodeId) -> Option<usize> {
        match self.node(id).position.step.action {
            Action::Store(..) => None,
            action => action.cell().map(usize::from),
        }
    }

    fn extend(&mut self, from: NodeId, answer: Answer) -> Option<NodeId> {
        let node = self.node(from);
        let (process, call, point) = (node.process, node.call, node.point);
        let (action, found) = (node.position.step.action, answer.unwrap_or(0));
        let next = match self.program.foreign {
            Some(code) if !code.wants(call, found) => None,
            Some(code) => self.replay(process, code.after(call, found), Vec::new()),
            None => {
                let history = [&node.history[..], &[Past::Step(answer)]].concat();
                self.replay(process, call, history)
            }
        };
        if let Some(next) = next.filter(|_| self.looks_ahead()) {
            let fails = matches!(action, Action::Update(_, update, _) if self.program.updated(found, update).is_none());
            self.lookahead.connect(point, self.node(next).point, fails);
        }
        self.nodes[from as usize].after.push((answer, next));
        next
    }

    fn replay(&mut self, process: usize, mut call: C, mut history: History) -> Option<NodeId> {
        if let Some(code) = self.program.foreign {
            let known = self.ids.get(&(process, call, Vec::new())).copied();
            let position = || Position::foreign(code.action(call));
            return known.or_else(|| Some(self.intern(process, call, history, position())));
        }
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

    fn intern(&mut self, process: usize, call: C, history: History, at: Position) -> NodeId {
        let entry = self.ids.entry((process, call, history.clone()));
        *entry.or_insert_with(|| {
            let id = self.nodes.len() as NodeId;
            let step = self.options.mutant.map_or(at.step, |it| it.apply(at.step));
            let ordering = match self.program.foreign {
                Some(code) => Ordering::foreign(step.action, code, call),
                None if self.options.stores == Stores::Weak => {
                    Ordering::new(step.action, false, Strength::Plain)
                }
                None => Ordering::default(),
            };
            self.nodes.push(Node {
                process,
                call,
                position: Position { step, ..at },
                point: self.lookahead.point(process, step, &ordering),
                ordering,
                is_urgent: self
                    .program
                    .foreign
                    .is_some_and(|code| code.is_urgent(call)),
                is_reached: false,
                history,
                after: Vec::new(),
                delegate: id,
            });
            id
        })
    }

    /// Merges the nodes that no value read so far can tell apart, by Moore's algorithm.
    pub fn merge(&mut self) {
        self.is_stale = false;
        self.lookahead.go_blind();
        self.is_merged = self.complete();
        let ids = 0..self.nodes.len() as NodeId;
        let mut classes: Vec<_> = ids.clone().collect();
        if self.is_merged {
            classes = first_alike(self.nodes.iter().map(|n| (n.process, n.call, n.position)));
            loop {
                let class = |id: NodeId| classes[id as usize];
                let finer = first_alike(ids.clone().map(|id| {
                    let futures = self.node(id).after.iter().map(|(_, next)| next.map(class));
                    (class(id), futures.collect::<Vec<_>>())
                }));
                if finer == classes {
                    break;
                }
                classes = finer;
            }
        }
        for (node, class) in self.nodes.iter_mut().zip(classes) {
            node.delegate = class;
        }
    }

    /// Tries every answer at every node, unless that makes too many.
    fn complete(&mut self) -> bool {
        let mut id = 0;
        while (id as usize) < self.nodes.len() {
            if self.nodes.len() > MOST_NODES {
                return false;
            }
            let position = self.node(id).position;
            let words = match (position.step.action, self.cell_read(id)) {
                (_, Some(cell)) => self.values[cell].iter().copied().collect(),
                (Action::Choose(choices), _) => (0..choices.into()).collect(),
                (Action::Halt | Action::Fail(_), _) => vec![],
                _ => vec![0],
            };
            let abort = position.may_abort.then_some(None);
            for answer in words.into_iter().map(Some).chain(abort) {
                if self.known(id, answer).is_none() {
                    self.extend(id, answer);
                }
            }
            self.nodes[id as usize].after.sort_unstable();
            id += 1;
        }
        true
    }
}

/// For each key, the place of the first that equals it.
fn first_alike<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> Vec<NodeId> {
    let mut first = HashMap::new();
    let places = keys.zip(0..);
    places
        .map(|(k, id)| *first.entry(k).or_insert(id))
        .collect()
}
