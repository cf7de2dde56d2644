// SPDX-License-Identifier: GPL-2.0

//! What each step of a process does.

use super::moves::{Manner, Note, Outcome, Rules};
use super::ordering::{Ordering, LIGHT_FENCE, UNLOCK};
use super::stale::Event;
use super::state::{Buffered, Process, State};
use super::stepper::Answer;
use super::word::Word;
use super::{Call, Stores};
use crate::step::{acquires, releases, updated, Action, Barrier, CellId, Strength};
use finelock_core::algorithms::machine::{Order, Update};

impl<C: Call> Rules<'_, '_, C> {
    /// Process `p` takes its next step. If that loads, `choice` is the age of the value that it
    /// finds, and 0 is the newest.
    pub fn step(&mut self, state: &mut State, p: usize, choice: u8) -> Outcome {
        let node = self.automaton.node(state.processes[p].node);
        let (action, awaits) = (node.position.step.action, node.ordering.awaits);
        if awaits != 0 {
            if choice > 0 && state.processes[p].has_store_before(awaits) {
                return Outcome::Blocked;
            }
            self.await_checkpoints(state, p, awaits);
        }

        if let (Some(cell), 0) = (action.cell_loaded().filter(|_| self.is_lazy()), choice) {
            // A wait that goes on has still seen those stores arrive, and may now be a deadlock.
            if self.demand(state, p, cell) {
                let found = Some(self.visible(state, p, cell).value);
                if self
                    .automaton
                    .after(state.processes[p].node, found)
                    .is_none()
                {
                    return Outcome::Moved;
                }
            }
        }

        let (mut answer, mut manner, mut fails) = (0, Manner::Plain, false);
        match action {
            Action::Load(cell, order) | Action::Wait(cell, order) => {
                let Some(value) = self.load(state, p, cell, order, choice) else {
                    return Outcome::Blocked;
                };
                (answer, manner) = (value, Manner::of_load(choice));
            }
            Action::Store(cell, value, order) => manner = self.store(state, p, cell, value, order),
            Action::Update(cell, update, order) => {
                let Some(result) = self.update(state, p, cell, update, order, choice) else {
                    return Outcome::Blocked;
                };
                (answer, manner, fails) = result;
            }
            Action::Ghost(cell, update) => {
                let value = &mut state.cells[usize::from(cell)].value;
                answer = *value;
                *value = updated(answer, update).unwrap_or(answer);
            }
            Action::Fence => self.fence(state, p),
            Action::WriteFence | Action::Barrier(Barrier::Release) => {
                let process = &mut state.processes[p];
                process.fenced |= action != Action::WriteFence && self.can_release(process);
                process.fenced |= std::mem::take(&mut process.relays);
                if let Some(last) = process.buffer.last_mut() {
                    last.is_fenced = true;
                }
            }
            Action::ReadFence => {
                let process = &mut state.processes[p];
                process.acquired |= std::mem::take(&mut process.glimpsed);
                process.timeline.0.clear();
            }
            Action::RemoteFence(other) => {
                self.fence(state, p);
                match state.processes.get_mut(other) {
                    // The compiler may have put off a store that no light fence follows.
                    Some(process) if self.is_weak() => {
                        process.timeline.0.clear();
                        self.await_checkpoints(state, other, LIGHT_FENCE);
                    }
                    Some(_) => self.fence(state, other),
                    None => {}
                }
            }
            Action::Touch if self.options.races => {
                if !state.processes[p].acquired {
                    self.advance(state, p, Some(0), manner); // So that the trace shows it.
                    return Outcome::Raced;
                }
                supersede_data(state, p);
            }
            Action::Choose(_) | Action::Seldom => answer = choice.into(),
            Action::Fail(what) => return Outcome::Failed(what),
            Action::Touch | Action::LightFence | Action::Barrier(_) | Action::Delay => {}
            Action::NoFence | Action::Again | Action::Rest | Action::Halt => {}
        }

        let process = &mut state.processes[p];
        let passed = self.ordering(process).passed(fails);
        if passed != 0 {
            process.pass(passed);
        }
        self.advance(state, p, Some(answer), manner)
    }

    /// Moves process `p` on from a step that returned `answer`.
    pub fn advance(&mut self, state: &mut State, p: usize, answer: Answer, how: Manner) -> Outcome {
        let process = &mut state.processes[p];
        let Some(next) = self.automaton.after(process.node, answer) else {
            return Outcome::Blocked;
        };
        self.note(Note::Stepped(p, process.node, answer, next, how));
        (process.node, process.is_due, process.delayed) = (next, false, 0);
        if self.automaton.looks_ahead() {
            self.tidy(process);
        }
        match self.automaton.lookahead.is_outdated {
            true => Outcome::Blocked,
            false => Outcome::Moved,
        }
    }

    fn ordering(&self, process: &Process) -> &Ordering {
        &self.automaton.node(process.node).ordering
    }

    /// Returns the value of this `age`, unless the step's own ordering rules that out.
    fn load(
        &mut self,
        state: &mut State,
        p: usize,
        cell: CellId,
        order: Order,
        age: u8,
    ) -> Option<u32> {
        self.close_updates(state, p, cell);
        if acquires(order) && self.ordering(&state.processes[p]).strength == Strength::Lock {
            state.processes[p].follow_unlock();
        }
        let word = match age {
            0 => self.visible(state, p, cell),
            _ => state.processes[p].timeline.spend(age)?,
        };
        let process = &mut state.processes[p];
        if !process.timeline.0.is_empty() {
            (process.timeline).load(cell, age, self.ordering(process), acquires(order));
        }
        process.acquired |= word.publishes && acquires(order);
        process.relays |= word.publishes && self.options.kernel_releases && !process.fenced;
        process.glimpsed = (process.glimpsed || word.publishes) && !process.acquired;
        Some(word.value)
    }

    fn store(
        &mut self,
        state: &mut State,
        p: usize,
        cell: CellId,
        value: u32,
        order: Order,
    ) -> Manner {
        let extends = state.processes[p].relays && self.visible(state, p, cell).publishes;
        let publishes = self.publish(&mut state.processes[p], order) || extends;
        let word = Word { value, publishes };
        if matches!(self.options.stores, Stores::Sc | Stores::Flicker) {
            self.glimpse_by_update(state, p, &self.buffered(cell, word, order));
            self.write(state, p, cell, word);
            return Manner::Plain;
        }
        self.buffer(state, p, self.buffered(cell, word, order))
    }

    /// Returns what it found, how it went, and whether it is a compare-and-swap that failed.
    fn update(
        &mut self,
        state: &mut State,
        p: usize,
        cell: CellId,
        update: Update,
        order: Order,
        age: u8,
    ) -> Option<(u32, Manner, bool)> {
        let program = self.automaton.program;
        let is_full = self.ordering(&state.processes[p]).strength == Strength::Full;
        let mut store = Buffered {
            reserves: true,
            ..self.buffered(cell, Word::default(), order)
        };
        let (old, new) = loop {
            self.close_updates(state, p, cell);
            let old = self.visible(state, p, cell);
            let new = program.updated(old.value, update).filter(|_| age == 0);
            let length = state.processes[p].buffer.len();
            let obstacle = match new {
                None if self.is_weak() => None,
                _ if is_full && length > 0 || length == self.options.buffer && self.is_weak() => {
                    Some((p, 0))
                }
                _ => self.obstacle(state, (p, length), &store),
            };
            match obstacle {
                Some(place) => self.flush(state, place),
                None => break (old, new),
            }
        };
        let Some(new) = new else {
            let found = self.load(state, p, cell, Order::Relaxed, age)?;
            let fails = program.updated(found, update).is_none();
            return fails.then_some((found, Manner::of_load(age), true));
        };

        self.load(state, p, cell, order, 0);
        if is_full {
            self.fence(state, p);
        }
        store.word = Word {
            value: match (program.foreign, update) {
                (Some(_), Update::Swap(write)) => write,
                _ => new,
            },
            // An update continues a release sequence.
            publishes: self.publish(&mut state.processes[p], order) || old.publishes,
        };
        if self.is_weak() && !is_full {
            return Some((old.value, self.buffer(state, p, store), false));
        }
        self.write(state, p, cell, store.word);
        Some((old.value, Manner::Plain, false))
    }

    fn buffered(&self, cell: CellId, word: Word, order: Order) -> Buffered {
        Buffered {
            cell,
            word,
            in_order: self.options.stores == Stores::Tso || releases(order),
            ..Buffered::default()
        }
    }

    fn buffer(&mut self, state: &mut State, p: usize, store: Buffered) -> Manner {
        if state.processes[p].buffer.len() == self.options.buffer {
            self.flush(state, (p, 0));
        }
        let process = &mut state.processes[p];
        let ordering = self.ordering(process);
        if ordering.strength == Strength::Unlock {
            process.pass(UNLOCK);
        }
        if !process.timeline.0.is_empty() {
            let is_whole = self.is_whole(&store) || ordering.replaces;
            (process.timeline).store(store.cell, &ordering.sources, is_whole);
        }
        process.buffer.push(store);
        Manner::Buffered
    }

    /// Whether a release that `process` makes now publishes.
    fn can_release(&self, process: &Process) -> bool {
        process.acquired || process.glimpsed && self.options.kernel_releases
    }

    /// Whether a write that `process` makes now publishes.
    fn publish(&self, process: &mut Process, order: Order) -> bool {
        let releases = releases(order) && self.can_release(process);
        process.relays |= releases && self.options.kernel_releases && !process.fenced;
        process.fenced || releases
    }
}

/// Process `p` writes the protected data, and nothing else is yet ordered after that.
fn supersede_data(state: &mut State, p: usize) {
    state.cells.iter_mut().for_each(|w| w.publishes = false);
    for (index, process) in state.processes.iter_mut().enumerate() {
        (process.acquired, process.glimpsed, process.fenced) = (index == p, false, false);
        (process.relays, process.seen_by) = (false, 0);
        for store in &mut process.buffer {
            store.word.publishes = false;
        }
        for event in &mut process.timeline.0 {
            if let Event::Overwritten { word, .. } = event {
                word.publishes = false;
            }
        }
    }
}
