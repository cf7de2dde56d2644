// SPDX-License-Identifier: GPL-2.0

//! A bounded buffer between a producer and a consumer: conditional waits beside condition variables.

use crate::case::Case;
use crate::lock::Apart;
use crate::stage::{Sample, Stage, Tally};
use anyhow::{anyhow, ensure, Result};
use finelock_core::algorithms::machine::{BuildError, Machine};
use finelock_core::algorithms::waiting::{Conditional, Counter, CounterSeat, Counting, Seated};
use finelock_core::algorithms::waiting::{Flags, Scheduler, Sleeping, WaitSlot};
use finelock_core::algorithms::{Algorithm, Nested};
use finelock_core::lab::run::Parker;
use finelock_native::{Futex, Heap, NATIVE};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::{convert::Infallible, ops::RangeInclusive, sync};

const PRODUCER: usize = 0;
const CONSUMER: usize = 1;
const LAST_ITEM: u64 = u64::MAX;

/// The number of items, and the lock that guards it.
struct Items<'m, C: Conditional> {
    locks: &'m [<Nested as Algorithm>::Seat<'m, Heap>],
    seats: &'m [CounterSeat<'m, C, Heap>],
}

impl<'m, C: Conditional> Items<'m, C> {
    fn new(heap: &'m Heap) -> Result<Self> {
        Ok(Self {
            locks: Nested::seats(heap, 2).map_err(unbuilt)?,
            seats: CounterSeat::each(heap, 2, 0).map_err(unbuilt)?,
        })
    }

    fn take_turn<M>(&self, machine: &M, side: &Side, access: &mut dyn FnMut())
    where
        M: Machine<Memory = Heap, Abort = Infallible>,
    {
        let mut items = Counting {
            machine,
            seat: &self.seats[side.me],
            lock: Seated::<Nested, _>(&self.locks[side.me]),
        };
        let Ok(()) = items.when(side.wants.clone(), &mut |items| side.step(items, access));
    }
}

fn unbuilt(error: BuildError) -> anyhow::Error {
    anyhow!("cannot build the buffer: {error:?}")
}

/// Ours stand on `nested`.
pub fn spinning<C: Conditional>(case: &Case, stage: &Stage<'_>) -> Result<Sample> {
    let heap = Heap::default();
    let items = Items::<C>::new(&heap)?;
    stream(case, stage, |side, access| {
        items.take_turn(&NATIVE, side, access)
    })
}

/// One thread, and where each sleeps.
struct Sleeper<'b>(usize, &'b [Apart<Futex>; 2]);

impl<M: Machine> Scheduler<M> for Sleeper<'_> {
    /// As the kernel's `TaskLock` does.
    const LOOKS: u32 = 128;

    fn sleep(&self, _: &M) -> Result<(), M::Abort> {
        self.1[self.0].sleep();
        Ok(())
    }

    fn wake(&self, _: &M, thread: usize) {
        self.1[thread].wake();
    }
}

pub fn sleeping(case: &Case, stage: &Stage<'_>) -> Result<Sample> {
    let (heap, parkers) = (Heap::default(), Default::default());
    let items = Items::<Flags>::new(&heap)?;
    let wait_slots = WaitSlot::each(&heap, 2).map_err(unbuilt)?;
    stream(case, stage, |side, access| {
        let machine = Sleeping {
            machine: &NATIVE,
            scheduler: &Sleeper(side.me, &parkers),
            wait_slot: Some(&wait_slots[side.me]),
        };
        items.take_turn(&machine, side, access);
    })
}

pub fn std_condvar(case: &Case, stage: &Stage<'_>) -> Result<Sample> {
    let Apart((items, may_go)) = &Apart::<(sync::Mutex<u32>, [sync::Condvar; 2])>::default();
    stream(case, stage, |side, access| {
        let waited = may_go[side.me].wait_while(items.lock().unwrap(), |n| !side.wants.contains(n));
        let mut items = waited.unwrap();
        let was_blocking = !side.other_wants.contains(&items);
        *items = side.step(*items, access);
        drop(items);
        // Each notification is a system call, so only one that may be needed is made.
        if was_blocking {
            may_go[side.me ^ 1].notify_one();
        }
    })
}

pub fn parking_condvar(case: &Case, stage: &Stage<'_>) -> Result<Sample> {
    let Apart((items, may_go)) =
        &Apart::<(parking_lot::Mutex<u32>, [parking_lot::Condvar; 2])>::default();
    stream(case, stage, |side, access| {
        let mut items = items.lock();
        may_go[side.me].wait_while(&mut items, |n| !side.wants.contains(n));
        *items = side.step(*items, access);
        drop(items);
        may_go[side.me ^ 1].notify_one();
    })
}

/// The producer or the consumer, and the numbers of items at which it and the other may go.
struct Side {
    me: usize,
    wants: RangeInclusive<u32>,
    other_wants: RangeInclusive<u32>,
}

impl Side {
    fn new(me: usize, capacity: u32) -> Self {
        let wants = [0..=capacity - 1, 1..=capacity];
        Self {
            me,
            wants: wants[me].clone(),
            other_wants: wants[me ^ 1].clone(),
        }
    }

    /// The critical section. Returns the new number of items.
    fn step(&self, items: u32, access: &mut dyn FnMut()) -> u32 {
        access();
        match self.me {
            PRODUCER => items + 1,
            _ => items - 1,
        }
    }
}

/// Sends 0, 1, 2 and so on until time is up, and checks what arrives. Each put or take is an entry.
///
/// `turn(side, access)` waits until that side may go, and runs `access` in its critical section.
fn stream(
    case: &Case,
    stage: &Stage<'_>,
    turn: impl Fn(&Side, &mut dyn FnMut()) + Sync,
) -> Result<Sample> {
    let capacity = case.capacity.unwrap_or(1);
    let ring: Vec<_> = (0..capacity).map(|_| AtomicU64::new(0)).collect();
    let disorder = AtomicBool::new(false);
    let sample = stage.run(2, &|thread, stop| {
        let (side, mut places) = (&Side::new(thread, capacity), ring.iter().cycle());
        let (mut tally, mut item) = (Tally::default(), 0);
        while let Some(place) = places.next().filter(|_| item != LAST_ITEM) {
            let number = tally.entries;
            if thread == CONSUMER {
                turn(side, &mut || item = place.load(Relaxed));
            } else {
                item = if stop.load(Relaxed) {
                    LAST_ITEM
                } else {
                    number
                };
                turn(side, &mut || place.store(item, Relaxed));
            }
            if item != number && item != LAST_ITEM {
                disorder.store(true, Relaxed);
            }
            tally.entries += 1;
        }
        tally
    })?;
    let [put, taken] = [PRODUCER, CONSUMER].map(|side| sample.tallies[side].entries);
    let intact = put == taken && !disorder.into_inner();
    ensure!(intact, "items were lost, doubled or reordered");
    Ok(sample)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stage::tests::briefly;

    #[test]
    fn a_buffer_that_doubles_an_item_fails_the_sample() {
        let (items, doubled) = (sync::Mutex::new(0), AtomicBool::new(false));
        let turn = |side: &Side, access: &mut dyn FnMut()| loop {
            let mut items = items.lock().unwrap();
            if side.wants.contains(&items) {
                let after = side.step(*items, access);
                if side.me == PRODUCER || doubled.swap(true, Relaxed) {
                    *items = after;
                }
                return;
            }
        };
        let sample = briefly(|stage| stream(&Case::buffer(1), stage, turn));
        // If the very first item was the last one, there was none to double.
        assert!(sample.is_err() || sample.is_ok_and(|sample| sample.entries() == 2));
    }
}
