// SPDX-License-Identifier: GPL-2.0

//! Turns the moves of a counterexample into words, by making them again.

use super::moves::{Manner, Note, Rules, Turn};
use super::state::{Process, State};
use super::Call;
use crate::step::{describe, line_of, Action, CellId};
use crate::trace::{Event, Failure, Flaw};
use std::collections::HashSet;

impl<C: Call> Rules<'_, '_, C> {
    /// The failure of `property` after the moves `path`, with `cycle` then repeated for ever.
    pub fn failure(
        &mut self,
        flaw: Flaw,
        property: &str,
        path: &[Turn],
        cycle: &[Turn],
    ) -> Failure {
        let mut state = self.initial();
        let notes = self.notes_of(&mut state, path);
        let steps = match self.automaton.program.foreign {
            Some(_) => self.tell(self.without_spins(notes)),
            None => self.tell(notes),
        };
        let places = state.processes.iter().enumerate();
        let ending = places.map(|(p, process)| self.place(p, process)).collect();
        let cycle = self.notes_of(&mut state, cycle);
        Failure {
            steps,
            ending: if flaw == Flaw::Race { vec![] } else { ending },
            cycle: self.tell(cycle),
            ..Failure::new(flaw, property)
        }
    }

    fn notes_of(&mut self, state: &mut State, moves: &[Turn]) -> Vec<Note> {
        self.notes = Some(Vec::new());
        for &chosen in moves {
            self.apply(state, chosen);
        }
        self.notes.take().unwrap_or_default()
    }

    /// Leaves out each run of loads that brings a process back to where it was. A random schedule
    /// has hundreds of those.
    fn without_spins(&self, notes: Vec<Note>) -> Vec<Note> {
        let mut is_kept = vec![true; notes.len()];
        let mut loads = vec![Vec::new(); self.automaton.program.processes.len()];
        for (index, note) in notes.iter().enumerate() {
            let &Note::Stepped(p, from, _, to, _) = note else {
                continue;
            };
            match self.automaton.node(from).position.step.action {
                Action::Load(..) => loads[p].push((from, index)),
                _ => loads[p].clear(),
            }
            if let Some(start) = loads[p].iter().position(|&(node, _)| node == to) {
                loads[p]
                    .drain(start..)
                    .for_each(|(_, spin)| is_kept[spin] = false);
            }
        }
        let notes = notes.into_iter().zip(is_kept);
        notes
            .filter_map(|(note, is_kept)| is_kept.then_some(note))
            .collect()
    }

    fn tell(&self, notes: Vec<Note>) -> Vec<Event> {
        let overtaken = self.overtaken(&notes);
        let events = notes
            .into_iter()
            .enumerate()
            .map(|(index, note)| match note {
                Note::Stepped(.., Manner::Stale) => self.event(note, ", STALE"),
                _ if overtaken.contains(&index) => self.event(note, ", OVERTAKEN"),
                _ => self.event(note, ""),
            });
        events.collect()
    }

    /// The stores that were still buffered when a later access of their process had taken effect,
    /// and another process then came to their cell. Those that nobody could tell are left out.
    fn overtaken(&self, notes: &[Note]) -> HashSet<usize> {
        // Each is a note's place, its process and cell, and whether it has been passed.
        let mut buffered: Vec<(usize, usize, CellId, bool)> = Vec::new();
        let mut overtaken = HashSet::new();
        for (index, note) in notes.iter().enumerate() {
            let (p, cell, made) = match *note {
                Note::Stepped(p, from, Some(_), _, manner) => {
                    let action = self.automaton.node(from).position.step.action;
                    let Some(cell) = action.cell() else { continue };
                    if manner == Manner::Buffered {
                        buffered.push((index, p, cell, false));
                    }
                    if matches!(action, Action::Store(..) | Action::Ghost(..)) {
                        continue;
                    }
                    (p, cell, index)
                }
                Note::Flushed(p, cell, _) => {
                    let oldest = buffered.iter().position(|it| (it.1, it.2) == (p, cell));
                    (
                        p,
                        cell,
                        oldest.map_or(0, |oldest| buffered.remove(oldest).0),
                    )
                }
                _ => continue,
            };
            for (store, owner, its_cell, is_passed) in &mut buffered {
                *is_passed |= *owner == p && *its_cell != cell && *store < made;
                if *is_passed && *owner != p && *its_cell == cell {
                    overtaken.insert(*store);
                }
            }
        }
        overtaken
    }

    fn event(&self, note: Note, mark: &str) -> Event {
        let labels = self.automaton.program.memory.labels.borrow();
        let cell_event = |p, cell: CellId, verb, value| {
            let label = &labels[usize::from(cell)];
            let text = format!("({} {verb} {})", label.name, label.show(value));
            (Some(p), text, None)
        };
        let (process, text, line) = match (note, self.automaton.program.foreign) {
            (Note::Stepped(p, from, Some(found), ..), Some(code)) => {
                let (text, line) = code.tell_step(self.automaton.node(from).call, found);
                (Some(p), text + mark, line)
            }
            (Note::Flushed(p, _, write), Some(code)) => (Some(p), code.tell_flush(write), None),
            (Note::Stepped(p, from, answer, to, manner), _) => {
                let (from, to) = (self.automaton.node(from), self.automaton.node(to));
                let step = from.position.step;
                let mut text = match answer {
                    Some(found) => describe(step.action, found, &labels),
                    None => "gives up its wait".into(),
                };
                if manner == Manner::Buffered {
                    text += ", buffered";
                }
                text += mark;
                if to.call != from.call {
                    text += &format!(" -> {:?}", to.call);
                }
                let is_code = !matches!(step.action, Action::Rest | Action::Touch);
                (Some(p), text, is_code.then(|| line_of(step.site)))
            }
            (Note::Flushed(p, cell, value), _) => cell_event(p, cell, "reaches memory as", value),
            (Note::Flickered(p, cell, value), _) => cell_event(p, cell, "flickers to", value),
            (Note::Ticked, _) => (None, "the clock ticks".into(), None),
        };
        Event {
            process,
            text,
            line,
        }
    }

    fn place(&self, p: usize, process: &Process) -> String {
        let node = self.automaton.node(process.node);
        if let Some(code) = self.automaton.program.foreign {
            return format!("p{p} {}.", code.tell_place(node.call));
        }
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
