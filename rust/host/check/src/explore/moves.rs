// SPDX-License-Identifier: GPL-2.0

//! The rules of the machine: which moves a state allows, and what each does.

use super::automaton::Automaton;
use super::node::NodeId;
use super::state::{Buffered, Process, State, Word, LONGEST_BUFFER};
use super::stepper::{Answer, Position};
use super::{Call, Options, Program, Stores};
use crate::step::{acquires, releases, updated, Action, CellId};
use finelock_core::algorithms::machine::{Order, Update};

/// As many as have two bits each in a set of [`Actors`], beside the clock's.
const MOST_PROCESSES: usize = 31;

/// A set of the things that fairness applies to: each process, each buffer and the clock.
pub(super) type Actors = u64;

/// A transition. The first number is a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// It takes its next step, with this choice if it has one.
    Step(u8, u8),
    /// It leaves a rest.
    SetOut(u8),
    /// It gives up a wait.
    Abort(u8),
    /// The cell that it is writing flips.
    Flicker(u8),
    /// This entry of its buffer reaches memory.
    Flush(u8, u8),
    Tick,
}

impl Move {
    /// Who must in the end make this move, if it stays possible. Nobody need make the others.
    pub fn actor(self) -> Actors {
        match self {
            Self::Tick => 1,
            Self::Step(p, _) => 2 << (2 * p),
            Self::Flush(p, 0) => 4 << (2 * p),
            _ => 0,
        }
    }
}

/// What came of trying a move.
#[derive(PartialEq, Eq)]
pub(super) enum Outcome {
    Moved,
    /// The wait does not want what it would read.
    Blocked,
    Raced,
    Failed(&'static str),
}

/// Something that a move did. The first number is a process.
pub(super) enum Note {
    Stepped(usize, NodeId, Answer, NodeId),
    Flushed(usize, CellId, u32),
    Flickered(usize, CellId, u32),
    Ticked,
}

pub(super) struct Rules<'p, 'm, C> {
    pub automaton: Automaton<'p, 'm, C>,
    pub options: Options,
    /// What the moves did, while a trace is being told.
    pub notes: Option<Vec<Note>>,
}

impl<'p, 'm, C: Call> Rules<'p, 'm, C> {
    pub fn new(program: &'p Program<'m, C>, options: Options) -> Self {
        assert!(program.processes.len() <= MOST_PROCESSES);
        assert!((1..=LONGEST_BUFFER).contains(&options.buffer));
        Self {
            automaton: Automaton::new(program, options.mutant),
            options,
            notes: None,
        }
    }

    pub fn initial(&mut self) -> State {
        let program = self.automaton.program;
        let word = |&value| Word {
            value,
            publishes: false,
        };
        let cells = program.memory.initial.borrow().iter().map(word).collect();
        let process = |p| Process {
            node: self.automaton.start(p),
            acquired: self.options.races,
            ..Process::default()
        };
        let processes = (0..program.processes.len()).map(process).collect();
        State { cells, processes }
    }

    pub fn position(&self, process: &Process) -> Position {
        self.automaton.node(process.node).position
    }

    /// Lists the moves from `state`. A wait is listed even if it is blocked.
    pub fn moves(&self, state: &State, moves: &mut Vec<Move>) {
        moves.clear();
        let (mut clock_is_awaited, mut clock_must_wait) = (false, false);
        for (p, process) in (0..).zip(&state.processes) {
            let position = self.position(process);
            let action = position.step.action;
            match action {
                Action::Halt => {}
                Action::Rest => moves.push(Move::SetOut(p)),
                Action::Wait(..) => moves.push(Move::Step(p, 0)),
                Action::Delay if self.is_delaying(process) => clock_is_awaited = true,
                _ => {
                    let choices = if let Action::Choose(n) = action { n } else { 1 };
                    moves.extend((0..choices).map(|choice| Move::Step(p, choice)));
                    clock_must_wait |= process.is_due;
                }
            }
            if position.may_abort {
                moves.push(Move::Abort(p));
            }
            if self.options.stores == Stores::Flicker && matches!(action, Action::Store(..)) {
                moves.push(Move::Flicker(p));
            }
            for (index, store) in process.buffer.iter().enumerate() {
                let passes = |older: &Buffered| {
                    !store.in_order && !older.is_fenced && older.cell != store.cell
                };
                if process.buffer[..index].iter().all(passes) {
                    moves.push(Move::Flush(p, index as u8));
                }
                clock_must_wait |= store.is_due;
            }
        }
        if clock_is_awaited && !clock_must_wait {
            moves.push(Move::Tick);
        }
    }

    fn is_delaying(&self, process: &Process) -> bool {
        self.position(process).step.action == Action::Delay
            && process.delayed < self.options.delay.unwrap_or(0)
    }

    /// Makes a move that [`moves`](Self::moves) listed. Unless it moved, `state` is then garbage.
    pub fn apply(&mut self, state: &mut State, chosen: Move) -> Outcome {
        let (p, outcome) = match chosen {
            Move::Step(p, choice) => (p, self.step(state, p.into(), choice)),
            Move::SetOut(p) => (p, self.step(state, p.into(), 0)),
            Move::Abort(p) => (p, self.advance(state, p.into(), None)),
            Move::Flush(p, index) => {
                self.flush(state, p.into(), index.into());
                (p, Outcome::Moved)
            }
            Move::Flicker(p) => return self.flicker(state, p.into()),
            Move::Tick => return self.tick(state),
        };
        // No other process can tell when a fence with nothing to drain runs, so it runs at once.
        while outcome == Outcome::Moved && self.is_at_idle_fence(&state.processes[usize::from(p)]) {
            self.step(state, p.into(), 0);
        }
        outcome
    }

    fn is_at_idle_fence(&self, process: &Process) -> bool {
        match self.position(process).step.action {
            Action::Fence => process.buffer.is_empty(),
            action => matches!(
                action,
                Action::LightFence | Action::WriteFence | Action::ReadFence
            ),
        }
    }

    fn step(&mut self, state: &mut State, p: usize, choice: u8) -> Outcome {
        let mut answer = 0;
        match self.position(&state.processes[p]).step.action {
            Action::Load(cell, order) | Action::Wait(cell, order) => {
                // What a buffered update writes is not known until it reaches memory.
                let code = self.automaton.program.foreign;
                let is_open = |store: &Buffered| {
                    store.cell == cell && code.is_some_and(|code| code.is_update(store.word.value))
                };
                while state.processes[p].buffer.iter().any(is_open) {
                    self.flush(state, p, 0);
                }
                answer = self.load(state, p, cell, order);
            }
            Action::Store(cell, value, order) => self.store(state, p, cell, value, order),
            Action::Update(cell, update, order) => {
                let drains_all = self.options.stores == Stores::Tso || releases(order);
                let is_ahead =
                    |store: &Buffered| drains_all || store.is_fenced || store.cell == cell;
                while state.processes[p].buffer.iter().any(is_ahead) {
                    self.flush(state, p, 0);
                }
                let old = state.cells[usize::from(cell)];
                let new = self.updated(old.value, update);
                answer = self.load(state, p, cell, new.map_or(Order::Relaxed, |_| order));
                if let Some(value) = new {
                    // An update continues a release sequence.
                    let publishes = self.publish(&mut state.processes[p], order) || old.publishes;
                    state.cells[usize::from(cell)] = Word { value, publishes };
                }
            }
            Action::Ghost(cell, update) => {
                let value = &mut state.cells[usize::from(cell)].value;
                answer = *value;
                *value = updated(answer, update).unwrap_or(answer);
            }
            Action::Fence => self.fence(state, p),
            Action::WriteFence => {
                let process = &mut state.processes[p];
                process.fenced |= std::mem::take(&mut process.relays);
                if let Some(last) = process.buffer.last_mut() {
                    last.is_fenced = true;
                }
            }
            Action::ReadFence => {
                let process = &mut state.processes[p];
                process.acquired |= std::mem::take(&mut process.glimpsed);
            }
            Action::RemoteFence(other) => {
                self.fence(state, p);
                if other < state.processes.len() {
                    self.fence(state, other);
                }
            }
            Action::Touch if self.options.races => {
                if !state.processes[p].acquired {
                    self.advance(state, p, Some(0)); // So that the trace shows it.
                    return Outcome::Raced;
                }
                supersede_data(state, p);
            }
            Action::Choose(_) => answer = choice.into(),
            Action::Fail(what) => return Outcome::Failed(what),
            Action::Touch | Action::LightFence | Action::Delay => {}
            Action::Again | Action::Rest | Action::Halt => {}
        }
        self.advance(state, p, Some(answer))
    }

    fn advance(&mut self, state: &mut State, p: usize, answer: Answer) -> Outcome {
        let process = &mut state.processes[p];
        let Some(next) = self.automaton.after(process.node, answer) else {
            return Outcome::Blocked;
        };
        self.note(Note::Stepped(p, process.node, answer, next));
        (process.node, process.is_due, process.delayed) = (next, false, 0);
        Outcome::Moved
    }

    fn store(&mut self, state: &mut State, p: usize, cell: CellId, value: u32, order: Order) {
        let extends = state.processes[p].relays && self.visible(state, p, cell).publishes;
        let publishes = self.publish(&mut state.processes[p], order) || extends;
        let word = Word { value, publishes };
        if matches!(self.options.stores, Stores::Sc | Stores::Flicker) {
            return self.write(state, p, cell, word);
        }
        if state.processes[p].buffer.len() == self.options.buffer {
            self.flush(state, p, 0);
        }
        state.processes[p].buffer.push(Buffered {
            cell,
            word,
            in_order: self.options.stores == Stores::Tso || releases(order),
            is_fenced: false,
            is_due: false,
        });
    }

    fn write(&mut self, state: &mut State, p: usize, cell: CellId, word: Word) {
        let cell = &mut state.cells[usize::from(cell)];
        // A timed lock may learn of an exit only by overwriting it. Rust's model knows no time and
        // orders nothing by that; x86 and arm64 do, once a fence follows.
        let inherits = cell.publishes && self.options.delay.is_some();
        state.processes[p].glimpsed |= inherits && !state.processes[p].acquired;
        *cell = self.stored(*cell, word);
        cell.publishes |= inherits;
    }

    fn flush(&mut self, state: &mut State, p: usize, index: usize) {
        let store = state.processes[p].buffer.remove(index);
        if let Some(older) = state.processes[p].buffer[..index].last_mut() {
            older.is_fenced |= store.is_fenced;
        }
        self.write(state, p, store.cell, store.word);
        self.note(Note::Flushed(p, store.cell, store.word.value));
    }

    fn fence(&mut self, state: &mut State, p: usize) {
        while !state.processes[p].buffer.is_empty() {
            self.flush(state, p, 0);
        }
        let process = &mut state.processes[p];
        process.acquired |= std::mem::take(&mut process.glimpsed);
        (process.fenced, process.relays) = (process.acquired, false);
    }

    fn flicker(&mut self, state: &mut State, p: usize) -> Outcome {
        if let Some(cell) = self.position(&state.processes[p]).step.action.cell() {
            let value = &mut state.cells[usize::from(cell)].value;
            *value ^= 1;
            self.note(Note::Flickered(p, cell, *value));
        }
        Outcome::Moved
    }

    fn tick(&mut self, state: &mut State) -> Outcome {
        for process in &mut state.processes {
            process.delayed += u8::from(self.is_delaying(process));
            process.is_due = true;
            process.buffer.iter_mut().for_each(|s| s.is_due = true);
        }
        self.note(Note::Ticked);
        Outcome::Moved
    }

    fn note(&mut self, note: Note) {
        if let Some(notes) = &mut self.notes {
            notes.push(note);
        }
    }

    /// What `cell` holds for process `p`, which sees its own buffer.
    fn visible(&self, state: &State, p: usize, cell: CellId) -> Word {
        let own = state.processes[p]
            .buffer
            .iter()
            .filter(|store| store.cell == cell);
        let in_memory = state.cells[usize::from(cell)];
        own.fold(in_memory, |word, store| self.stored(word, store.word))
    }

    fn load(&self, state: &mut State, p: usize, cell: CellId, order: Order) -> u32 {
        let word = self.visible(state, p, cell);
        let process = &mut state.processes[p];
        process.acquired |= word.publishes && acquires(order);
        process.relays |= word.publishes && self.options.kernel_releases && !process.fenced;
        process.glimpsed = (process.glimpsed || word.publishes) && !process.acquired;
        word.value
    }

    /// What `store` makes of `old`. What it keeps of that may still publish.
    fn stored(&self, old: Word, store: Word) -> Word {
        let code = self.automaton.program.foreign;
        code.map_or(store, |code| Word {
            value: code.written(old.value, store.value).unwrap_or(old.value),
            publishes: store.publishes || old.publishes && code.is_partial(store.value),
        })
    }

    fn updated(&self, old: u32, update: Update) -> Option<u32> {
        match (self.automaton.program.foreign, update) {
            (Some(code), Update::Swap(write)) => code.written(old, write),
            _ => updated(old, update),
        }
    }

    /// Whether a write that `process` makes now publishes.
    fn publish(&self, process: &mut Process, order: Order) -> bool {
        let is_kernel = self.options.kernel_releases;
        let releases = releases(order) && (process.acquired || process.glimpsed && is_kernel);
        process.relays |= releases && is_kernel && !process.fenced;
        process.fenced || releases
    }
}

/// Process `p` writes the protected data, and nothing else is yet ordered after that.
fn supersede_data(state: &mut State, p: usize) {
    state.cells.iter_mut().for_each(|w| w.publishes = false);
    for (index, process) in state.processes.iter_mut().enumerate() {
        (process.acquired, process.glimpsed, process.fenced) = (index == p, false, false);
        process.relays = false;
        for store in &mut process.buffer {
            store.word.publishes = false;
        }
    }
}
