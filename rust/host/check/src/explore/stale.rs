// SPDX-License-Identifier: GPL-2.0

//! The overwritten values that one process may still read.
//!
//! A load may be satisfied before an earlier load of its process is. It then finds what its cell
//! held at that time. So each process has a timeline of the writes that it need not have seen yet,
//! oldest first, and a time is a place in that line. A barrier cuts off the front of the line.
//! Only the order of events is kept, and no clock, which makes the states finite.

use super::lookahead::{bit, Needs};
use super::ordering::{Checkpoints, Ordering};
use super::word::Word;
use super::REPLACED;
use crate::step::CellId;
use arrayvec::ArrayVec;

const LONGEST_TIMELINE: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Event {
    /// Another process overwrote this word. It `is_spent` once it has been read stale.
    Overwritten {
        cell: CellId,
        word: Word,
        is_spent: bool,
    },
    /// The cell took its next value. The one before can no longer be read.
    Written(CellId),
    /// The last load of this cell was satisfied, and no access that depends on it comes earlier.
    Loaded(CellId),
    /// All that came before this one checkpoint had taken effect, unless it is still buffered.
    Passed(Checkpoints),
}

impl Event {
    fn is_value(&self) -> bool {
        matches!(self, Self::Overwritten { .. })
    }

    fn changes(&self, wanted: CellId) -> bool {
        matches!(*self, Self::Overwritten { cell, .. } | Self::Written(cell) if cell == wanted)
    }
}

/// It is empty, or begins with a value.
#[derive(Clone, Default)]
pub(super) struct Timeline(pub ArrayVec<Event, LONGEST_TIMELINE>);

impl Timeline {
    /// The time just after the last event before `end` that is `wanted`.
    fn after(&self, end: usize, wanted: impl Fn(&Event) -> bool) -> usize {
        self.0[..end].iter().rposition(wanted).map_or(0, |i| i + 1)
    }

    /// The earliest time of an access that depends on the loads of `sources`.
    fn earliest(&self, sources: &[CellId]) -> usize {
        let is_source = |it: &Event| matches!(it, Event::Loaded(cell) if sources.contains(cell));
        self.after(self.0.len(), is_source)
    }

    /// The age of each value that a load of `cell` may find, and whether it is spent. An age
    /// counts events from the end, so it stays true when the front is cut.
    pub fn stale_values<'a>(
        &'a self,
        wanted: CellId,
        sources: &[CellId],
    ) -> impl Iterator<Item = (u8, bool)> + 'a {
        let events = self.0[self.earliest(sources)..].iter().rev().zip(1..);
        events.filter_map(move |(event, age)| match *event {
            Event::Overwritten { cell, is_spent, .. } if cell == wanted => Some((age, is_spent)),
            _ => None,
        })
    }

    /// Reads the value of this `age`, unless it has been cut off.
    pub fn spend(&mut self, age: u8) -> Option<Word> {
        let index = self.0.len().checked_sub(age.into())?;
        let Event::Overwritten { word, is_spent, .. } = &mut self.0[index] else {
            return None;
        };
        *is_spent = true;
        Some(*word)
    }

    /// A load has found the value of this `age`, or with 0 the newest. It was satisfied as early
    /// as it could be, which leaves the most to later loads.
    pub fn load(&mut self, cell: CellId, age: u8, ordering: &Ordering, acquires: bool) {
        let end = self.0.len() - usize::from(age);
        let written = self.after(end, |event| event.changes(cell));
        let time = written.max(self.earliest(&ordering.sources));
        let source = if ordering.replaces {
            cell | REPLACED
        } else {
            cell
        };
        self.expire(cell, end);
        match acquires {
            true => self.cut(time),
            false => self.insert(time, Event::Loaded(source)),
        }
    }

    /// The process makes a store, which its own loads can read as soon as its `sources` are loaded.
    /// Unless it `is_whole`, they also wait for what it keeps of the cell.
    pub fn store(&mut self, cell: CellId, sources: &[CellId], is_whole: bool) {
        match is_whole {
            true => self.0.retain(|event| !event.changes(cell)),
            false => self.expire(cell, self.0.len()),
        }
        self.insert(self.earliest(sources), Event::Written(cell));
    }

    /// Loads of one cell never go back to an older value.
    fn expire(&mut self, cell: CellId, end: usize) {
        let older = self.0[..end].iter_mut().filter(|it| it.changes(cell));
        older.for_each(|event| *event = Event::Written(cell));
    }

    /// Notes that `event` happens now.
    pub fn push(&mut self, event: Event) {
        if event.is_value() || !self.0.is_empty() {
            self.make_room();
            self.0.push(event);
        }
    }

    fn insert(&mut self, time: usize, event: Event) {
        if time > 0 {
            let time = time - self.make_room();
            self.0.insert(time, event);
        }
    }

    /// Returns how many events it dropped. To drop the first only rules out a reordering.
    fn make_room(&mut self) -> usize {
        let excess = usize::from(self.0.is_full());
        self.cut(excess);
        excess
    }

    /// No later load comes before these checkpoints.
    pub fn cut_at(&mut self, checkpoints: Checkpoints) {
        let is_one = |it: &Event| matches!(it, Event::Passed(one) if one & checkpoints != 0);
        self.cut(self.after(self.0.len(), is_one));
    }

    fn cut(&mut self, time: usize) {
        self.0.drain(..time);
    }

    /// Drops what no later step `needs`, and all but the last `most` values. Two timelines that
    /// allow the same are then mostly equal.
    pub fn tidy(&mut self, needs: &Needs, most: usize) {
        let mut kept = ArrayVec::<Event, LONGEST_TIMELINE>::new();
        let (mut values, mut length) = (0, 0);
        for &event in self.0.iter().rev() {
            let is_needed = match event {
                Event::Overwritten { cell, .. } => needs.reads & bit(cell) != 0,
                Event::Written(cell) => {
                    let next = kept.iter().rfind(|later| later.changes(cell));
                    needs.reads & bit(cell) != 0 && next != Some(&event)
                }
                Event::Loaded(cell) => needs.sources & bit(cell) != 0 && !kept.contains(&event),
                Event::Passed(one) => needs.checkpoints & one != 0 && !kept.contains(&event),
            };
            if is_needed && values < most {
                kept.push(event);
                if event.is_value() {
                    (values, length) = (values + 1, kept.len());
                }
            }
        }
        self.0.clear();
        self.0.extend(kept[..length].iter().rev().copied());
        (self.0.split_mut(Event::is_value)).for_each(<[_]>::sort_unstable);
    }
}
