// SPDX-License-Identifier: GPL-2.0

//! A bounded buffer. The even threads produce and the odd ones consume; a put or a take is an entry.
//!
//! The monitor's number is how many items there are. An item names its producer and its place in
//! that producer's order, so one that is lost, doubled or reordered is not the one expected.

use super::{Monitor, MonitorUser};
use crate::algorithms::machine::{Memory, Placement};
use crate::algorithms::waiting::{Counter, ALWAYS};
use crate::lab::histogram::Tally;
use crate::lab::request::Refusal;
use crate::lab::run::{entry::Entry, Ended, Ending, Outcome, Run, System};

/// Added to the number when the last producer has finished, which wakes the consumers for good.
const CLOSED: u32 = 1 << 31;

/// An item is its place, from 1, above the bits of its producer.
const PRODUCER_BITS: u32 = 16;

/// All of it belongs to the monitor's critical sections.
struct Buffer<'m> {
    ring: &'m [Tally],
    puts: Tally,
    takes: Tally,
    finished_producers: Tally,
    /// For each producer, the place of the last item taken.
    last_taken: &'m [Tally],
}

impl Buffer<'_> {
    fn entries(&self) -> u64 {
        self.puts.get().wrapping_add(self.takes.get())
    }

    /// The cell of the ring that `cursor` is at. It moves on.
    fn advance(&self, cursor: &Tally) -> Option<&Tally> {
        let index = cursor.get().checked_rem(self.ring.len() as u64)?;
        cursor.add(1);
        self.ring.get(index as usize)
    }

    /// Takes an item, and says whether it is the next of its producer.
    fn take(&self) -> bool {
        let item = self.advance(&self.takes).map_or(0, Tally::get);
        let (place, producer) = (item >> PRODUCER_BITS, item % (1 << PRODUCER_BITS));
        self.last_taken.get(producer as usize).is_some_and(|last| {
            let is_next = place == last.get().wrapping_add(1);
            last.set(place);
            is_next
        })
    }

    fn produce<S: System>(&self, mut items: MonitorUser<'_, '_, S>) -> Result<(), Ended> {
        let (worker, capacity) = (items.worker, self.ring.len() as u32);
        while let Some(mut entry) = Entry::next(worker, self.entries()) {
            let place = worker.record.entries().wrapping_add(1);
            let mut count = 0;
            items.when(0..=capacity.saturating_sub(1), &mut |items| {
                entry.enter();
                count = self.entries();
                if let Some(cell) = self.advance(&self.puts) {
                    cell.set((place << PRODUCER_BITS) | (worker.index / 2) as u64);
                }
                worker.busy_for(worker.plan.cs_ns);
                items.saturating_add(1).min(capacity)
            })?;
            entry.record(count, false)?;
        }
        items.when(ALWAYS, &mut |items| {
            self.finished_producers.add(1);
            match self.finished_producers.get() == self.last_taken.len() as u64 {
                true => items | CLOSED,
                false => items,
            }
        })
    }

    fn consume<S: System>(&self, mut items: MonitorUser<'_, '_, S>) -> Result<(), Ended> {
        let worker = items.worker;
        loop {
            let (mut entry, mut taken) = (Entry::ask(worker, self.entries()), None);
            items.when(1..=u32::MAX, &mut |items| {
                if items == CLOSED {
                    return items;
                }
                entry.enter();
                taken = Some((self.entries(), self.take()));
                worker.busy_for(worker.plan.cs_ns);
                items.saturating_sub(1)
            })?;
            let Some((count, is_next)) = taken else {
                return Ok(());
            };
            entry.record(count, !is_next)?;
        }
    }
}

impl<'m, S: System> Run<'m, S> {
    pub(super) fn buffer(&self, monitor: &dyn Monitor<S>) -> Result<Outcome<'m>, Refusal<'static>> {
        let tallies = |len| {
            self.memory
                .table(Placement::Anywhere, len, |_| Ok(Tally::default()))
        };
        let buffer = Buffer {
            ring: tallies(self.plan.capacity.unwrap_or(1) as usize)?,
            puts: Tally::default(),
            takes: Tally::default(),
            finished_producers: Tally::default(),
            last_taken: tallies(self.plan.cpus.len().div_ceil(2))?,
        };
        let buffer = self.memory.place(Placement::Anywhere, buffer)?;
        let mut outcome = self.on_each_cpu(&|worker| match worker.index % 2 {
            0 => buffer.produce(MonitorUser { monitor, worker }),
            _ => buffer.consume(MonitorUser { monitor, worker }),
        })?;

        // The last items of a producer have no successor to show that they are missing.
        if matches!(outcome.ending, Ending::Finished | Ending::Starved) {
            let producers = outcome.records.iter().step_by(2).zip(buffer.last_taken);
            outcome.lost_updates = producers.fold(0, |lost, (record, last)| {
                lost.saturating_add(record.entries().abs_diff(last.get()))
            });
        }
        Ok(outcome)
    }
}
