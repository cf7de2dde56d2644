// SPDX-License-Identifier: GPL-2.0

//! The timed loops, one for each [`Pattern`]. None reads a clock, and each enters at least once.

use crate::case::{Case, Pattern};
use crate::lock::{Apart, Data, Lock};
use crate::stage::{Sample, Stage, Tally};
use crate::work::{opaque, Work};
use anyhow::{ensure, Result};
use std::{
    arch::asm,
    hint, ptr,
    sync::atomic::{AtomicBool, AtomicU8, Ordering::*},
};

/// How many placements of the code a lone thread's samples take turns at.
pub const PLACEMENTS: usize = 4;

/// A lone thread looks at the stop flag once in this many entries. The look would be a good part of
/// the quickest.
const BATCH: usize = 16;

/// Times `lock`, which must be new, and checks that it lost no update.
pub fn sample<L: Lock>(lock: &L, case: &Case, stage: &Stage<'_>) -> Result<Sample> {
    let (inside, outside) = (stage.pace.work(case.cs_ns), stage.pace.work(case.ncs_ns));
    let alone = [alone::<L, 0>, alone::<L, 1>, alone::<L, 2>, alone::<L, 3>];
    let (baton, every) = (Apart(AtomicU8::new(AT_HOME)), case.visit_every.unwrap_or(1));

    let sample = stage.run(case.threads, &|thread, stop| match case.pattern {
        Pattern::Alone => alone[stage.round % PLACEMENTS](lock, stop),
        Pattern::Rotating => rotate(lock, case.slots, stop),
        Pattern::Contended => {
            // Far apart, so that in a tree they meet at the root.
            let slot = thread * case.slots / case.threads;
            contend(lock, slot, inside, outside, stop)
        }
        Pattern::Visited if thread == 0 => stay_home(lock, every, &baton, stop),
        Pattern::Visited => visit(lock, &baton),
        Pattern::Buffer => unreachable!("a buffer has contenders of its own"),
    })?;

    let (entries, mut counted) = (sample.entries(), 0);
    let read = |data: &Data| counted = data.entries();
    lock.with(lock.seat(0), &mut L::Node::default(), read);
    ensure!(
        counted == entries,
        "{counted} of {entries} updates were kept"
    );
    Ok(sample)
}

/// Enters once. The compiler may carry nothing about the seat over from the last entry, just as it
/// could not in a real caller.
#[inline(always)]
fn enter<L: Lock>(lock: &L, seat: &L::Seat, node: &mut L::Node, section: impl FnOnce(&Data)) {
    let address = opaque(ptr::from_ref(seat).expose_provenance());
    // SAFETY: It is the address of `seat`.
    let seat = unsafe { &*ptr::with_exposed_provenance(address) };
    lock.with(seat, node, section);
}

#[inline(always)]
fn repeat_until(stop: &AtomicBool, mut entry: impl FnMut()) -> Tally {
    let mut tally = Tally::default();
    loop {
        entry();
        tally.entries += 1;
        if stop.load(Relaxed) {
            return tally;
        }
    }
}

/// A loop of a few cycles gains or loses one by where it lies in a cache line. So it is built at
/// each quarter of a line, and no lock depends on the linker's luck.
#[inline(never)]
fn alone<L: Lock, const QUARTER: usize>(lock: &L, stop: &AtomicBool) -> Tally {
    const NOP_BYTES: usize = if cfg!(target_arch = "x86_64") { 1 } else { 4 };
    let (seat, mut node) = (lock.seat(0), Apart(L::Node::default()));
    // SAFETY: It assembles to nothing but no-ops.
    unsafe {
        asm!(".p2align 6", ".rept {}", "nop", ".endr", const QUARTER * 16 / NOP_BYTES);
    }
    let mut tally = repeat_until(stop, || {
        // The count is opaque, so that no lock's loop is unrolled.
        let mut left = BATCH;
        while left > 0 {
            enter(lock, seat, &mut node.0, Data::count_entry);
            left = opaque(left) - 1;
        }
    });
    tally.entries *= BATCH as u64;
    tally
}

#[inline(never)]
fn rotate<L: Lock>(lock: &L, slots: usize, stop: &AtomicBool) -> Tally {
    let (mut slot, mut node) = (0, Apart(L::Node::default()));
    repeat_until(stop, || {
        enter(lock, lock.seat(slot), &mut node.0, Data::count_entry);
        slot = if slot + 1 == slots { 0 } else { slot + 1 };
    })
}

#[inline(never)]
fn contend<L: Lock>(
    lock: &L,
    slot: usize,
    inside: Work,
    outside: Work,
    stop: &AtomicBool,
) -> Tally {
    let (seat, mut node) = (lock.seat(slot), Apart(L::Node::default()));
    let mut handovers = 0;
    let tally = repeat_until(stop, || {
        enter(lock, seat, &mut node.0, |data| {
            data.count_entry();
            handovers += u64::from(data.change_hands(slot as u64));
            inside.run();
        });
        outside.run();
    });
    Tally { handovers, ..tally }
}

// The home and its visitor pass a baton, so the share of visits is the same for every lock, and the
// elapsed time holds the whole of each visit.
const AT_HOME: u8 = 0;
const VISITING: u8 = 1;
const OVER: u8 = 2;

#[inline(never)]
fn stay_home<L: Lock>(lock: &L, every: u64, baton: &AtomicU8, stop: &AtomicBool) -> Tally {
    let (seat, mut node) = (lock.seat(0), Apart(L::Node::default()));
    let mut tally = repeat_until(stop, || {
        for _ in 1..every {
            enter(lock, seat, &mut node.0, Data::count_entry);
        }
        // The baton's releases and acquires pair with those in `visit`.
        baton.store(VISITING, Release);
        while baton.load(Acquire) == VISITING {
            hint::spin_loop();
        }
    });
    baton.store(OVER, Relaxed);
    tally.entries *= every - 1;
    tally
}

#[inline(never)]
fn visit<L: Lock>(lock: &L, baton: &AtomicU8) -> Tally {
    let (seat, mut node) = (lock.seat(1), Apart(L::Node::default()));
    let mut tally = Tally::default();
    loop {
        match baton.load(Acquire) {
            AT_HOME => hint::spin_loop(),
            VISITING => {
                enter(lock, seat, &mut node.0, Data::count_entry);
                tally.entries += 1;
                baton.store(AT_HOME, Release);
            }
            _ => return tally,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{lock::Spin, stage::tests::briefly};

    /// Runs every critical section on data that it then forgets.
    struct Forgetful;

    impl Lock for Forgetful {
        type Seat = ();
        type Node = ();

        fn seat(&self, _: usize) -> &() {
            &()
        }

        fn with(&self, (): &(), (): &mut (), section: impl FnOnce(&Data)) {
            section(&Data::default());
        }
    }

    fn run(lock: &impl Lock, case: Case) -> Result<Sample> {
        briefly(|stage| sample(lock, &case, stage))
    }

    #[test]
    fn lost_updates_fail_the_sample() {
        let error = run(&Forgetful, Case::new(Pattern::Alone, 1, 2)).err();
        assert!(error.unwrap().to_string().starts_with("0 of "));
    }

    #[test]
    fn the_share_of_visits_is_exact() {
        let sample = run(&Spin::default(), Case::visited(100)).unwrap();
        assert_eq!(sample.entries(), 100 * sample.tallies[1].entries);
    }
}
