// SPDX-License-Identifier: GPL-2.0

//! Turns the moves of a counterexample into words, by making them again.

use super::moves::{Move, Note, Rules};
use super::state::{Process, State};
use super::{Call, Stores};
use crate::step::{describe, Action, CellId};
use crate::trace::{Event, Failure, Flaw};

impl<C: Call> Rules<'_, '_, C> {
    /// The failure of `property` after the moves `path`, with `cycle` then repeated for ever.
    pub fn failure(
        &mut self,
        flaw: Flaw,
        property: &str,
        path: &[Move],
        cycle: &[Move],
    ) -> Failure {
        let mut state = self.initial();
        let steps = self.tell(&mut state, path);
        let places = state.processes.iter().enumerate();
        let ending = places.map(|(p, process)| self.place(p, process)).collect();
        Failure {
            steps,
            ending: if flaw == Flaw::Race { vec![] } else { ending },
            cycle: self.tell(&mut state, cycle),
            ..Failure::new(flaw, property)
        }
    }

    fn tell(&mut self, state: &mut State, moves: &[Move]) -> Vec<Event> {
        self.notes = Some(Vec::new());
        for &chosen in moves {
            self.apply(state, chosen);
        }
        let notes = self.notes.take().unwrap_or_default();
        notes.into_iter().map(|note| self.event(note)).collect()
    }

    fn event(&self, note: Note) -> Event {
        let labels = self.automaton.program.memory.labels.borrow();
        let cell_event = |p, cell: CellId, verb, value| {
            let label = &labels[usize::from(cell)];
            let text = format!("({} {verb} {})", label.name, label.show(value));
            (Some(p), text, None)
        };
        let (process, text, site) = match note {
            Note::Stepped(p, from, answer, to) => {
                let (from, to) = (self.automaton.node(from), self.automaton.node(to));
                let step = from.position.step;
                let mut text = match answer {
                    Some(found) => describe(step.action, found, &labels),
                    None => "gives up its wait".into(),
                };
                let is_buffered = matches!(self.options.stores, Stores::Tso | Stores::Pso);
                if is_buffered && matches!(step.action, Action::Store(..)) {
                    text += ", buffered";
                }
                if to.call != from.call {
                    text += &format!(" -> {:?}", to.call);
                }
                let is_code = !matches!(step.action, Action::Rest | Action::Touch);
                (Some(p), text, is_code.then_some(step.site))
            }
            Note::Flushed(p, cell, value) => cell_event(p, cell, "reaches memory as", value),
            Note::Flickered(p, cell, value) => cell_event(p, cell, "flickers to", value),
            Note::Ticked => (None, "the clock ticks".into(), None),
        };
        Event {
            process,
            text,
            site,
        }
    }

    fn place(&self, p: usize, process: &Process) -> String {
        let node = self.automaton.node(process.node);
        let doing = match node.position.step.action {
            Action::Wait(cell, _) => {
                format!(", awaiting {}", self.automaton.program.memory.name(cell))
            }
            Action::Rest => ", and need never go on".into(),
            Action::Halt => ", halted".into(),
            _ => String::new(),
        };
        format!("p{p} is in {:?}{doing}.", node.call)
    }
}
