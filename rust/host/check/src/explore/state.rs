// SPDX-License-Identifier: GPL-2.0

//! A state of the whole machine, and the set of those seen.
//!
//! Races are found with a few bits in place of vector clocks, which would grow without end. Writes
//! of the protected data must form a chain, so only the latest matters, and each process and each
//! stored word need only say whether it is ordered after that one.

use super::node::NodeId;
use super::ordering::{Checkpoints, CHECKPOINTS};
use super::stale::{Event, Timeline};
use super::word::Word;
use crate::step::CellId;
use arrayvec::ArrayVec;
use hashbrown::{hash_table::Entry, DefaultHashBuilder, HashTable};
use std::hash::BuildHasher;

pub(super) const LONGEST_BUFFER: usize = 8;

/// A store that other processes cannot yet see.
#[derive(Clone, Copy, Default)]
pub(super) struct Buffered {
    pub cell: CellId,
    pub word: Word,
    /// It may not overtake the stores before it.
    pub in_order: bool,
    /// A write fence follows it, so no later store may overtake it or those before it.
    pub is_fenced: bool,
    /// The clock has ticked since it was made.
    pub is_due: bool,
    /// It is the write of an update, and no other write may come between it and what that read.
    pub reserves: bool,
    /// The checkpoints that its process has passed since.
    pub precedes: Checkpoints,
}

/// A process, and a place in its buffer.
pub(super) type Place = (usize, usize);

/// The places among the `older` stores of its process that `store` may not overtake.
pub(super) fn ahead_of<'a>(
    store: &'a Buffered,
    older: &'a [Buffered],
) -> impl Iterator<Item = usize> + 'a {
    let fence = older.iter().rposition(|it| it.is_fenced);
    let is_ahead = move |&i: &usize| Some(i) <= fence || older[i].cell == store.cell;
    (0..older.len()).filter(move |i| store.in_order || is_ahead(i))
}

#[derive(Clone, Default)]
pub(super) struct Process {
    pub node: NodeId,
    /// It is ordered after the latest write of the protected data.
    pub acquired: bool,
    /// It will be at its next fence, having read a word that publishes.
    pub glimpsed: bool,
    /// It was at its last fence, so even its relaxed stores publish.
    pub fenced: bool,
    /// It has released or read a word that publishes, so after a write fence its stores will.
    /// Only under [`kernel_releases`](super::Options::kernel_releases).
    pub relays: bool,
    /// The checkpoints at which it had acquired or glimpsed.
    pub seen_by: Checkpoints,
    /// The clock has ticked since its last step.
    pub is_due: bool,
    /// The ticks of its delay that have passed.
    pub delayed: u8,
    pub buffer: ArrayVec<Buffered, LONGEST_BUFFER>,
    pub timeline: Timeline,
}

#[derive(Clone)]
pub(super) struct State {
    pub cells: Vec<Word>,
    pub processes: Vec<Process>,
}

impl State {
    /// As `clone_from`, with no allocation, and no copy of unused room.
    pub fn copy_from(&mut self, other: &Self) {
        self.cells.copy_from_slice(&other.cells);
        for (to, from) in self.processes.iter_mut().zip(&other.processes) {
            (to.node, to.acquired, to.glimpsed) = (from.node, from.acquired, from.glimpsed);
            (to.fenced, to.relays, to.seen_by) = (from.fenced, from.relays, from.seen_by);
            (to.is_due, to.delayed) = (from.is_due, from.delayed);
            to.buffer.clone_from(&from.buffer);
            to.timeline.0.clone_from(&from.timeline.0);
        }
    }

    fn pack(&self, bytes: &mut Vec<u8>) {
        let mut put = |mut number: u64| {
            while number >= 0x80 {
                bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            bytes.push(number as u8);
        };
        // Adding one makes `NOBODY` a short number.
        let word = |word: Word| with_bits(word.value.wrapping_add(1), [word.publishes]);
        self.cells.iter().for_each(|&cell| put(word(cell)));
        for p in &self.processes {
            put(p.node.into());
            let counts = u32::from(p.delayed) << CHECKPOINTS | u32::from(p.seen_by);
            let counts = (counts << 5 | p.timeline.0.len() as u32) << 4 | p.buffer.len() as u32;
            put(with_bits(
                counts,
                [p.acquired, p.glimpsed, p.fenced, p.is_due, p.relays],
            ));
            for store in &p.buffer {
                let bits = [
                    store.in_order,
                    store.is_fenced,
                    store.is_due,
                    store.reserves,
                ];
                put(with_bits(
                    u32::from(store.precedes) << 16 | u32::from(store.cell),
                    bits,
                ));
                put(word(store.word));
            }
            for &event in &p.timeline.0 {
                match event {
                    Event::Overwritten {
                        cell,
                        word: old,
                        is_spent,
                    } => {
                        put(with_bits(cell.into(), [true, false, is_spent]));
                        put(word(old));
                    }
                    Event::Written(cell) => put(with_bits(cell.into(), [false, false, false])),
                    Event::Loaded(cell) => put(with_bits(cell.into(), [false, false, true])),
                    Event::Passed(one) => put(with_bits(one.into(), [false, true, false])),
                }
            }
        }
    }

    fn unpack(&mut self, bytes: &[u8]) {
        let mut bytes = bytes.iter();
        let mut get = || {
            let mut number = 0;
            for (index, byte) in bytes.by_ref().enumerate() {
                number |= u64::from(byte & 0x7f) << (7 * index);
                if *byte < 0x80 {
                    break;
                }
            }
            number
        };
        let word = |number| {
            let (value, [publishes]) = split_bits(number);
            let value = value.wrapping_sub(1);
            Word { value, publishes }
        };
        self.cells.fill_with(|| word(get()));
        for p in &mut self.processes {
            p.node = get() as NodeId;
            let counts;
            (
                counts,
                [p.acquired, p.glimpsed, p.fenced, p.is_due, p.relays],
            ) = split_bits(get());
            p.delayed = (counts >> (9 + CHECKPOINTS)) as u8;
            p.seen_by = (counts >> 9) as u8 % (1 << CHECKPOINTS);
            p.buffer.clear();
            for _ in 0..counts & 0xf {
                let (cell, [in_order, is_fenced, is_due, reserves]) = split_bits(get());
                p.buffer.push(Buffered {
                    cell: cell as CellId,
                    word: word(get()),
                    in_order,
                    is_fenced,
                    is_due,
                    reserves,
                    precedes: (cell >> 16) as Checkpoints,
                });
            }
            p.timeline.0.clear();
            for _ in 0..counts >> 4 & 0x1f {
                let (number, kind) = split_bits(get());
                let cell = number as CellId;
                p.timeline.0.push(match kind {
                    [true, _, is_spent] => Event::Overwritten {
                        cell,
                        word: word(get()),
                        is_spent,
                    },
                    [_, true, _] => Event::Passed(number as Checkpoints),
                    [_, _, true] => Event::Loaded(cell),
                    _ => Event::Written(cell),
                });
            }
        }
    }
}

fn with_bits<const N: usize>(number: u32, bits: [bool; N]) -> u64 {
    let append = |packed, bit| packed << 1 | u64::from(bit);
    bits.into_iter().fold(number.into(), append)
}

fn split_bits<const N: usize>(packed: u64) -> (u32, [bool; N]) {
    let bits = std::array::from_fn(|index| packed >> (N - 1 - index) & 1 == 1);
    ((packed >> N) as u32, bits)
}

/// A state's number, in the order that states were found.
pub(super) type StateId = u32;

/// Whole states, packed end to end. None is ever taken for another, as a hash alone might be.
#[derive(Default)]
pub(super) struct StateSet {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Each number is kept with its hash, so that growing the table reads no state.
    table: HashTable<(StateId, u32)>,
    hasher: DefaultHashBuilder,
}

impl StateSet {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The memory that they take, with a table that has just grown.
    pub fn bytes(&self) -> usize {
        self.bytes.len() + self.len() * (size_of::<usize>() + 3 * size_of::<(StateId, u32)>())
    }

    /// The number of `state`, and whether it is new.
    pub fn insert(&mut self, state: &State) -> (StateId, bool) {
        let start = self.bytes.len();
        state.pack(&mut self.bytes);
        let packed = &self.bytes[start..];
        let hash = self.hasher.hash_one(packed) as u32;
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let same = |&(id, other): &_| other == hash && slice(&self.bytes, &self.ends, id) == packed;
        match self.table.entry(spread(hash), same, |seen| spread(seen.1)) {
            Entry::Occupied(seen) => {
                self.bytes.truncate(start);
                (seen.get().0, false)
            }
            Entry::Vacant(place) => {
                let id = self.ends.len() as StateId;
                place.insert((id, hash));
                self.ends.push(self.bytes.len());
                (id, true)
            }
        }
    }

    pub fn read(&self, id: StateId, into: &mut State) {
        into.unpack(slice(&self.bytes, &self.ends, id));
    }
}

fn slice<'a>(bytes: &'a [u8], ends: &[usize], id: StateId) -> &'a [u8] {
    let start = id.checked_sub(1).map_or(0, |last| ends[last as usize]);
    &bytes[start..ends[id as usize]]
}
