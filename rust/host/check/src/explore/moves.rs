// SPDX-License-Identifier: GPL-2.0

//! The rules of the machine: which moves a state allows, and what each does.

use super::automaton::Automaton;
use super::lookahead::Needs;
use super::node::NodeId;
use super::picker::{Picker, Picks};
use super::state::{ahead_of, Place, Process, State, LONGEST_BUFFER};
use super::stepper::{Answer, Position};
use super::word::Word;
use super::{Call, Options, Program, Stores};
use crate::step::{Action, CellId};

/// More hidden steps than this in a row may be a loop.
const MOST_HIDDEN_STEPS: usize = 64;

/// As many as have two bits each in a set of [`Actors`], beside the clock's.
const MOST_PROCESSES: usize = 31;

/// A set of the things that fairness applies to: each process, each buffer and the clock.
pub(super) type Actors = u64;

/// A transition. The first number is a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// It takes its next step, with this choice if it has one.
    Step(u8, u8),
    /// Its load finds the stale value of this age.
    Stale(u8, u8),
    /// The same, for a value that it has already read stale; or it makes a rare choice. No run does
    /// that for ever, so each stale value expires in the end.
    Seldom(u8, u8),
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

    /// The same step, as one that no run takes for ever.
    pub fn seldom(self) -> Self {
        match self {
            Self::Step(p, choice) | Self::Stale(p, choice) => Self::Seldom(p, choice),
            Self::SetOut(p) => Self::Seldom(p, 0),
            other => other,
        }
    }
}

/// A move, and all that is needed to make it again.
pub(super) type Turn = (Move, Picks);

/// What came of trying a move.
#[derive(PartialEq, Eq)]
pub(super) enum Outcome {
    Moved,
    /// The wait does not want what it would read.
    Blocked,
    Raced,
    Failed(&'static str),
}

/// How an access went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    Plain,
    Stale,
    Buffered,
}

impl Manner {
    pub fn of_load(age: u8) -> Self {
        match age {
            0 => Self::Plain,
            _ => Self::Stale,
        }
    }
}

/// Something that a move did. The first number is a process.
pub(super) enum Note {
    Stepped(usize, NodeId, Answer, NodeId, Manner),
    Flushed(usize, CellId, u32),
    Flickered(usize, CellId, u32),
    Ticked,
}

pub(super) struct Rules<'p, 'm, C> {
    pub automaton: Automaton<'p, 'm, C>,
    pub options: Options,
    pub picker: Picker,
    /// The stores on their way to memory, each waiting for the next.
    pub goals: Vec<Place>,
    /// What the moves did, while a trace is being told.
    pub notes: Option<Vec<Note>>,
}

impl<'p, 'm, C: Call> Rules<'p, 'm, C> {
    pub fn new(program: &'p Program<'m, C>, options: Options) -> Self {
        assert!(program.processes.len() <= MOST_PROCESSES);
        assert!((1..=LONGEST_BUFFER).contains(&options.buffer));
        Self {
            automaton: Automaton::new(program, options),
            options,
            picker: Picker::default(),
            goals: Vec::new(),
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

    pub fn is_weak(&self) -> bool {
        self.options.stores == Stores::Weak
    }

    pub fn needs(&self, process: &Process) -> &Needs {
        (self.automaton.lookahead).needs(self.automaton.node(process.node).point)
    }

    /// The process that alone may move, if there is one.
    pub fn urgent(&self, state: &State) -> Option<usize> {
        (state.processes.iter()).position(|it| self.automaton.node(it.node).is_urgent)
    }

    /// Lists the moves from `state`. A wait is listed even if it is blocked.
    pub fn moves(&self, state: &State, moves: &mut Vec<Move>) {
        moves.clear();
        let (mut clock_is_awaited, mut clock_must_wait) = (false, false);
        let urgent = self.urgent(state);
        let may_flush = urgent.is_none() && !self.is_lazy();
        for (p, process) in (0..).zip(&state.processes) {
            if urgent.is_some_and(|urgent| urgent != p.into()) {
                continue;
            }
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
            match action {
                Action::Seldom => moves.push(Move::Seldom(p, 1)),
                Action::Load(cell, _) | Action::Wait(cell, _) | Action::Update(cell, ..) => {
                    let sources = &self.automaton.node(process.node).ordering.sources;
                    for (age, is_spent) in process.timeline.stale_values(cell, sources) {
                        let read = if is_spent { Move::Seldom } else { Move::Stale };
                        moves.push(read(p, age));
                    }
                }
                _ => {}
            }
            if position.may_abort {
                moves.push(Move::Abort(p));
            }
            if self.options.stores == Stores::Flicker && matches!(action, Action::Store(..)) {
                moves.push(Move::Flicker(p));
            }
            for (index, store) in process.buffer.iter().enumerate() {
                if may_flush && ahead_of(store, &process.buffer[..index]).next().is_none() {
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
    pub fn apply(&mut self, state: &mut State, (chosen, picks): Turn) -> Outcome {
        self.picker.start(picks);
        let (p, mut outcome) = match chosen {
            Move::Step(p, choice) | Move::Stale(p, choice) | Move::Seldom(p, choice) => {
                (p, self.step(state, p.into(), choice))
            }
            Move::SetOut(p) => (p, self.step(state, p.into(), 0)),
            Move::Abort(p) => (p, self.advance(state, p.into(), None, Manner::Plain)),
            Move::Flush(p, index) => {
                self.flush(state, (p.into(), index.into()));
                (p, Outcome::Moved)
            }
            Move::Flicker(p) => return self.flicker(state, p.into()),
            Move::Tick => return self.tick(state),
        };
        for _ in 0..MOST_HIDDEN_STEPS {
            if outcome != Outcome::Moved || !self.is_at_hidden_step(&state.processes[p as usize]) {
                break;
            }
            outcome = self.step(state, p.into(), 0);
        }
        outcome
    }

    /// Whether the next step of `process` runs at once: no other can tell when it does, or none
    /// may move before it.
    fn is_at_hidden_step(&self, process: &Process) -> bool {
        let node = self.automaton.node(process.node);
        match node.position.step.action {
            Action::Load(cell, _) | Action::Update(cell, ..) if node.is_urgent => {
                let mut stale = process.timeline.stale_values(cell, &node.ordering.sources);
                stale.next().is_none()
            }
            Action::Store(..) | Action::Fence | Action::Barrier(_) | Action::Ghost(..)
                if node.is_urgent =>
            {
                true
            }
            Action::Fence => process.buffer.is_empty(),
            Action::LightFence | Action::NoFence | Action::WriteFence | Action::ReadFence => true,
            Action::Barrier(_) => !process.has_store_before(node.ordering.awaits),
            // A remote fence could tell, and so could the clock. Foreign code has neither.
            Action::Store(..) if self.is_lazy() => {
                process.buffer.len() < self.options.buffer
                    && !process.has_store_before(node.ordering.awaits)
            }
            _ => false,
        }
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
            process.timeline.0.clear();
            process.buffer.iter_mut().for_each(|s| s.is_due = true);
        }
        self.note(Note::Ticked);
        Outcome::Moved
    }

    pub fn note(&mut self, note: Note) {
        if let Some(notes) = &mut self.notes {
            notes.push(note);
        }
    }
}
