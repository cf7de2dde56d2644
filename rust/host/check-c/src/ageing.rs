// SPDX-License-Identifier: GPL-2.0

//! Takes a lock through many entries, to find the states that are worth a search of their own.
//!
//! A fault that needs a counter at a rare value is far beyond any search from a new lock. But it
//! shows in a plain run, as a branch that no search has taken, or else it lies where counters wrap.

use crate::access::Trap;
use crate::cpu::{Cpu, Event};
use crate::kernel::Kernel;
use crate::memory::Draft;
use hashbrown::HashSet;

const MOST_INSTRUCTIONS: usize = 40_000_000;
/// A round that takes more instructions than this may never end.
const LONGEST_ROUND: usize = 2_000_000;
const MOST_NEW_BRANCHES: usize = 16;
/// A lock that comes to no new state in so many rounds counts nothing.
const MOST_IDLE_ROUNDS: usize = 1000;
/// After so many instructions a rival is taken to be waiting.
const TIME_TO_QUEUE: usize = 400;

/// How two threads use the lock. A round is one entry by each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// They meet at random, and the lock is free after each round.
    Apart,
    /// Each leaves only when the other waits, so that the lock is handed over and never free.
    Convoy,
}

impl Pace {
    fn rounds(self) -> usize {
        match self {
            // Even a thread's own 16-bit counter wraps.
            Self::Apart => (1 << 16) + 2,
            Self::Convoy => (1 << 12) + 2,
        }
    }
}

/// Ages the lock in `kernel`, and calls `search` at each state of interest, with the entries made
/// so far and the thread that is inside. Returns how many it made in all.
pub fn age<'f, E>(
    kernel: &mut Kernel<'f>,
    pace: Pace,
    has_readers: bool,
    mut search: impl FnMut(&Kernel<'f>, usize, Option<Cpu>) -> Result<(), E>,
) -> Result<usize, E> {
    let mut random = fastrand::Rng::with_seed(0);
    let (mut instructions, mut new_branches, mut idle_rounds) = (0, 0, 0);
    let (mut checksum, mut seen, mut searched) =
        (0, HashSet::new(), HashSet::<_>::from([(0, false)]));
    let mut holder = None;
    let coverage = &kernel.folder.image.coverage;
    for round in 0..pace.rounds() {
        let covered = coverage.get();
        let mut run = Round {
            kernel,
            draft: Draft::of(&kernel.memory),
            count: 0,
        };
        let ending = match pace {
            Pace::Apart => run
                .apart(has_readers && round % 2 == 1, &mut random)
                .map(|()| None),
            Pace::Convoy => run.convoy(holder.clone()).map(Some),
        };

        let is_new = coverage.get() > covered && new_branches < MOST_NEW_BRANCHES;
        new_branches += usize::from(is_new);
        // The searches make two rounds, and so cross the boundary.
        let is_near_wrap = pace == Pace::Apart && round >= 63 && (round + 1).is_power_of_two();
        if (is_new || is_near_wrap || ending.is_none())
            && searched.insert((checksum, holder.is_some()))
        {
            search(kernel, 2 * round, holder)?;
        }
        instructions += run.count;
        idle_rounds = if seen.insert(checksum) {
            0
        } else {
            idle_rounds + 1
        };
        match ending {
            Some(next) if instructions < MOST_INSTRUCTIONS && idle_rounds < MOST_IDLE_ROUNDS => {
                holder = next
            }
            _ => return Ok(2 * round),
        }
        let written = run.draft.written;
        checksum ^= kernel.memory.change(&written);
        kernel.memory.commit(written);
    }
    Ok(2 * pace.rounds())
}

/// Each method returns `None` if something went wrong, which a search can then tell.
struct Round<'k, 'f> {
    kernel: &'k Kernel<'f>,
    draft: Draft<'k>,
    count: usize,
}

impl Round<'_, '_> {
    /// Runs up to `most` instructions, but no further than the critical section or the end.
    fn run(&mut self, cpu: &mut Cpu, most: usize) -> Option<Event> {
        for _ in 0..most {
            self.count += 1;
            match cpu.step(&self.kernel.folder.image, &mut self.draft) {
                Ok(event @ (Event::Inside | Event::Returned(_))) => return Some(event),
                Ok(_) => {}
                Err(Trap::Blocked) => break,
                Err(_) => return None,
            }
        }
        (self.count < LONGEST_ROUND).then_some(Event::Nothing)
    }

    fn apart(&mut self, reads: bool, random: &mut fastrand::Rng) -> Option<()> {
        let mut cpus = vec![
            self.kernel.entering(0, false),
            self.kernel.entering(1, reads),
        ];
        let mut inside = None;
        while !cpus.is_empty() {
            let turn = random.usize(..cpus.len());
            inside.take_if(|number| *number == cpus[turn].number);
            match self.run(&mut cpus[turn], random.usize(1..64))? {
                Event::Inside if inside.is_some() => return None,
                Event::Inside => inside = Some(cpus[turn].number),
                Event::Returned(_) => drop(cpus.remove(turn)),
                _ => {}
            }
        }
        Some(())
    }

    /// Starts and ends with thread 0 inside, but in the first round.
    fn convoy(&mut self, holder: Option<Cpu>) -> Option<Cpu> {
        let holder = match holder {
            Some(holder) => self.hand_over(holder)?,
            None => {
                let mut first = self.kernel.entering(1, false);
                (self.run(&mut first, LONGEST_ROUND)? == Event::Inside).then_some(first)?
            }
        };
        self.hand_over(holder)
    }

    fn hand_over(&mut self, mut holder: Cpu) -> Option<Cpu> {
        let mut rival = self.kernel.entering(1 - holder.number, false);
        (self.run(&mut rival, TIME_TO_QUEUE)? == Event::Nothing).then_some(())?;
        let (mut has_left, mut has_entered) = (false, false);
        while !(has_left && has_entered) {
            has_left = has_left || self.run(&mut holder, TIME_TO_QUEUE)? != Event::Nothing;
            has_entered = has_entered
                || match self.run(&mut rival, TIME_TO_QUEUE)? {
                    Event::Returned(_) => return None,
                    event => event == Event::Inside,
                };
        }
        Some(rival)
    }
}
