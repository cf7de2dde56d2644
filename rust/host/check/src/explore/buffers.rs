// SPDX-License-Identifier: GPL-2.0

//! How stores reach memory.
//!
//! Under [`Weak`](super::Stores::Weak) an update reads at once, and its write waits in the buffer like any store,
//! so later accesses can pass it. It stays atomic by *reserving* its cell: any other write there
//! must first push it out. No reservation is made that would then wait for such a write.

use super::lookahead::bit;
use super::moves::{Note, Rules};
use super::ordering::{Checkpoints, CHECKPOINTS, SEQ_CST, UNLOCK};
use super::stale::Event;
use super::state::{ahead_of, Buffered, Place, Process, State};
use super::word::Word;
use super::Call;
use crate::step::CellId;

impl State {
    pub fn store(&self, (p, index): Place) -> &Buffered {
        &self.processes[p].buffer[index]
    }

    /// The update of another process than `p` that has reserved `cell`.
    fn reservation(&self, p: usize, cell: CellId) -> Option<Place> {
        let mut others = self.processes.iter().enumerate().filter(|it| it.0 != p);
        others.find_map(|(q, other)| {
            let first = other.buffer.iter().position(|it| it.cell == cell)?;
            other.buffer[first].reserves.then_some((q, first))
        })
    }

    /// What must reach memory just before the store at this place can.
    pub fn awaited(&self, (p, index): Place) -> impl Iterator<Item = Place> + '_ {
        let buffer = &self.processes[p].buffer;
        let own = ahead_of(&buffer[index], &buffer[..index]).map(move |older| (p, older));
        own.chain(self.reservation(p, buffer[index].cell))
    }

    /// A store to `cell` that is at this place, or that must reach memory before the one there.
    fn awaited_store_to(&self, cell: CellId, place: Place) -> Option<Place> {
        if self.store(place).cell == cell {
            return Some(place);
        }
        (self.awaited(place)).find_map(|place| self.awaited_store_to(cell, place))
    }
}

impl<C: Call> Rules<'_, '_, C> {
    /// What `cell` holds for process `p`, which sees its own buffer.
    pub fn visible(&self, state: &State, p: usize, cell: CellId) -> Word {
        let buffer = state.processes[p].buffer.iter();
        let in_memory = state.cells[usize::from(cell)];
        (buffer.filter(|store| store.cell == cell))
            .fold(in_memory, |word, store| self.stored(word, store.word))
    }

    /// What `store` makes of `old`. What it keeps of that may still publish.
    fn stored(&self, old: Word, store: Word) -> Word {
        let code = self.automaton.program.foreign;
        code.map_or(store, |code| Word {
            value: code.written(old.value, store.value).unwrap_or(old.value),
            publishes: store.publishes || old.publishes && code.is_partial(store.value),
        })
    }

    /// Whether `store` keeps nothing of what its cell held.
    pub fn is_whole(&self, store: &Buffered) -> bool {
        let code = self.automaton.program.foreign;
        !store.reserves && !code.is_some_and(|code| code.is_partial(store.word.value))
    }

    /// Whether `store` is an update that has yet to read its cell.
    fn is_open(&self, store: &Buffered) -> bool {
        let code = self.automaton.program.foreign;
        !store.reserves && code.is_some_and(|code| code.is_update(store.word.value))
    }

    /// Has the buffered updates of `cell` read it, so that process `p` can load what they write.
    pub fn close_updates(&mut self, state: &mut State, p: usize, cell: CellId) {
        loop {
            let buffer = &state.processes[p].buffer;
            let is_open = |store: &Buffered| store.cell == cell && self.is_open(store);
            let Some(index) = buffer.iter().position(is_open) else {
                return;
            };
            match self.obstacle(state, (p, index), &buffer[index]) {
                Some(place) => self.flush(state, place),
                None if self.is_weak() => state.processes[p].buffer[index].reserves = true,
                None => self.flush(state, (p, index)),
            }
        }
    }

    /// A store that must reach memory before `update`, at this place, can read and reserve its cell.
    pub fn obstacle(&self, state: &State, (p, index): Place, update: &Buffered) -> Option<Place> {
        let older = &state.processes[p].buffer[..index];
        let mut ahead = ahead_of(update, older);
        if !self.is_weak() {
            return ahead.next().map(|_| (p, 0));
        }
        if let Some(last) = older.iter().rposition(|it| it.cell == update.cell) {
            // It reads that store, and reserves the cell as that leaves. By then it awaits nothing.
            let store = &older[last];
            let is_gone = |i| i == last || ahead_of(store, &older[..last]).any(|it| it == i);
            let can_read = (store.reserves || self.is_whole(store)) && ahead.all(is_gone);
            return (!can_read).then_some((p, last));
        }
        let reservation = state.reservation(p, update.cell);
        reservation.or_else(|| ahead.find_map(|i| state.awaited_store_to(update.cell, (p, i))))
    }

    /// Takes the store at this place to memory, after all that must get there first.
    pub fn flush(&mut self, state: &mut State, place: Place) {
        let depth = self.goals.len();
        self.goals.push(place);
        while self.is_weak() {
            let place = self.goals[depth];
            let awaited = state.awaited(place).next();
            match awaited.or_else(|| self.is_lazy().then(|| self.rival(state, place))?) {
                Some(first) => self.flush(state, first),
                None => break,
            }
        }
        let (p, index) = self.goals.remove(depth);
        for goal in &mut self.goals {
            goal.1 -= usize::from(goal.0 == p && goal.1 > index);
        }
        self.retire(state, (p, index));
    }

    fn retire(&mut self, state: &mut State, (p, index): Place) {
        let process = &mut state.processes[p];
        let store = process.buffer.remove(index);
        if let Some(older) = process.buffer[..index].last_mut() {
            older.is_fenced |= store.is_fenced;
        }
        if store.precedes != 0 {
            mark_passed(process, store.precedes);
            self.tidy(process);
        }
        self.glimpse_by_update(state, p, &store);
        self.write(state, p, store.cell, store.word);
        self.note(Note::Flushed(p, store.cell, store.word.value));
    }

    /// An update that has no result reads its cell as it writes it.
    pub fn glimpse_by_update(&self, state: &mut State, p: usize, store: &Buffered) {
        let process = &mut state.processes[p];
        if state.cells[usize::from(store.cell)].publishes
            && !process.acquired
            && self.is_open(store)
        {
            process.glimpsed = true;
            process.seen_by |= store.precedes & !SEQ_CST;
        }
    }

    /// Process `p` writes to memory.
    pub fn write(&mut self, state: &mut State, p: usize, cell: CellId, word: Word) {
        let old = state.cells[usize::from(cell)];
        // A timed lock may learn of an exit only by overwriting it. Rust's model knows no time and
        // orders nothing by that; x86 and arm64 do, once a fence follows.
        let inherits = old.publishes && self.options.delay.is_some();
        state.processes[p].glimpsed |= inherits && !state.processes[p].acquired;
        let mut new = self.stored(old, word);
        new.publishes |= inherits;
        state.cells[usize::from(cell)] = new;
        if self.is_weak() {
            let others = state.processes.iter_mut().enumerate();
            (others.filter(|it| it.0 != p)).for_each(|it| self.leave_stale(it.1, cell, old));
        }
    }

    /// Lets `process` go on reading the `word` that another has overwritten, if that could matter.
    fn leave_stale(&self, process: &mut Process, cell: CellId, word: Word) {
        let early = self.needs(process).early;
        if early == 0 {
            return process.timeline.0.clear();
        }
        let own = || process.buffer.iter().filter(|store| store.cell == cell);
        if own().any(|store| self.is_whole(store)) {
            return;
        }
        let event = match early & bit(cell) != 0 && own().next().is_none() {
            true => Event::Overwritten {
                cell,
                word,
                is_spent: false,
            },
            false => Event::Written(cell),
        };
        process.timeline.push(event);
        self.tidy(process);
    }

    /// Forgets what no later step of `process` could use.
    pub fn tidy(&self, process: &mut Process) {
        let needs = self.needs(process);
        if !process.timeline.0.is_empty() {
            process.timeline.tidy(needs, self.options.buffer);
        }
        process.seen_by &= needs.checkpoints;
        (process.buffer.iter_mut()).for_each(|store| store.precedes &= needs.checkpoints);
    }

    /// A full fence in process `p`.
    pub fn fence(&mut self, state: &mut State, p: usize) {
        while !state.processes[p].buffer.is_empty() {
            self.flush(state, (p, 0));
        }
        let process = &mut state.processes[p];
        process.timeline.0.clear();
        process.acquired |= std::mem::take(&mut process.glimpsed);
        (process.fenced, process.relays, process.seen_by) = (process.acquired, false, 0);
    }

    /// A full fence in process `p` between all that preceded `checkpoints` and all that follows.
    pub fn await_checkpoints(&mut self, state: &mut State, p: usize, checkpoints: Checkpoints) {
        while state.processes[p].has_store_before(checkpoints) {
            self.flush(state, (p, 0));
        }
        let process = &mut state.processes[p];
        process.timeline.cut_at(checkpoints);
        if process.seen_by & checkpoints != 0 {
            (process.acquired, process.glimpsed) = (true, false);
            (process.fenced, process.relays, process.seen_by) = (true, false, 0);
        }
    }
}

impl Process {
    pub fn has_store_before(&self, checkpoints: Checkpoints) -> bool {
        (self.buffer.first()).is_some_and(|store| store.precedes & checkpoints != 0)
    }

    /// Leaves these checkpoints here.
    pub fn pass(&mut self, checkpoints: Checkpoints) {
        (self.buffer.iter_mut()).for_each(|store| store.precedes |= checkpoints);
        mark_passed(self, checkpoints);
        if (self.acquired || self.glimpsed) && !self.fenced {
            self.seen_by |= checkpoints & !SEQ_CST;
        }
    }

    /// An unlock and then a lock order all around them, but for a store and a later load.
    pub fn follow_unlock(&mut self) {
        self.timeline.cut_at(UNLOCK);
        if let Some(last) = self.buffer.iter_mut().rfind(|it| it.precedes & UNLOCK != 0) {
            last.is_fenced = true;
        }
    }
}

fn mark_passed(process: &mut Process, checkpoints: Checkpoints) {
    for one in (0..CHECKPOINTS).map(|nth| 1 << nth) {
        if checkpoints & one != 0 {
            process.timeline.push(Event::Passed(one));
        }
    }
}
