// SPDX-License-Identifier: GPL-2.0

//! Stores that leave their buffers only on demand, which spares foreign code most of its states.
//!
//! A store can always reach memory later, up to the first step that could tell. So it is no move of
//! its own, but a pick within such a step: a load picks the buffered store that it reads, and a
//! store that must leave picks those that get there first. Each move is tried with every pick.
//!
//! Every store reaches memory in the end. So a move that *overlooks* one is like a stale load: no
//! run that starves a process keeps making it.

use super::lookahead::bit;
use super::moves::Rules;
use super::state::{Place, State};
use super::Call;
use crate::step::CellId;

impl State {
    fn places(&self) -> impl Iterator<Item = Place> + '_ {
        let each = self.processes.iter().enumerate();
        each.flat_map(|(p, process)| (0..process.buffer.len()).map(move |index| (p, index)))
    }

    fn stores_to(&self, cell: CellId, but_of: usize) -> impl Iterator<Item = Place> + '_ {
        (self.places()).filter(move |&place| place.0 != but_of && self.store(place).cell == cell)
    }

    fn needs_one_of(&self, goals: &[Place], place: Place) -> bool {
        goals.contains(&place) || (self.awaited(place)).any(|it| self.needs_one_of(goals, it))
    }
}

impl<C: Call> Rules<'_, '_, C> {
    pub fn is_lazy(&self) -> bool {
        self.is_weak() && self.automaton.program.foreign.is_some()
    }

    /// Process `p` is about to read `cell`. Returns whether a store has reached memory for that.
    pub fn demand(&mut self, state: &mut State, p: usize, cell: CellId) -> bool {
        let stores = Vec::from_iter(state.stores_to(cell, p));
        let source = self.picker.pick(&stores);
        source.inspect(|&source| self.flush(state, source));
        self.picker.overlooks |= state.stores_to(cell, p).next().is_some();
        source.is_some()
    }

    /// Picks a store to reach memory before the one at `place`, among those where the order tells.
    pub fn rival(&mut self, state: &State, place: Place) -> Option<Place> {
        let cell = state.store(place).cell;
        // A process that keeps the stale value can also tell what it overlaps with.
        let tells = |rival: Place| {
            let mut others = state.processes.iter().enumerate();
            let store = state.store(rival);
            others.any(|(q, other)| {
                let needs = self.needs(other);
                let is_timed = match rival.0 == q {
                    true => store.precedes != 0,
                    false => needs.timed & bit(store.cell) != 0,
                };
                q != place.0 && needs.early & bit(cell) != 0 && is_timed
            })
        };
        let is_first = |(p, index): Place| {
            let (older, rest) = state.processes[p].buffer.split_at(index);
            older.iter().all(|it| it.cell != rest[0].cell)
        };
        let contends = |rival: Place| state.store(rival).cell == cell;
        let rivals = Vec::from_iter(state.places().filter(|&it| {
            (contends(it) || tells(it)) && is_first(it) && !state.needs_one_of(&self.goals, it)
        }));
        let rival = self.picker.pick(&rivals);
        self.picker.overlooks |= rival.is_none() && rivals.into_iter().any(contends);
        rival
    }
}
