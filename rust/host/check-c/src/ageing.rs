// SPDX-License-Identifier: GPL-2.0

//! Takes a lock through many entries, to find the states that are worth a search of their own.
//!
//! A fault that needs a counter at a rare value is far beyond any search from a new lock. But it
//! shows in a plain run, as a branch that no search has taken, or else it lies where counters wrap.

use crate::cpu::Event;
use crate::kernel::Kernel;
use crate::memory::Draft;

/// A round is one entry by each of two threads, so even a thread's own 16-bit counter wraps.
const ROUNDS: usize = (1 << 16) + 2;
const MOST_INSTRUCTIONS: usize = 100_000_000;
/// A round that takes more instructions than this may never end.
const LONGEST_ROUND: usize = 2_000_000;
const MOST_NEW_BRANCHES: usize = 16;

/// Ages the lock in `kernel`, and calls `search` at each state of interest with the entries made so
/// far. Returns how many it made in all.
pub fn age<'f, E>(
    kernel: &mut Kernel<'f>,
    has_readers: bool,
    mut search: impl FnMut(&Kernel<'f>, usize) -> Result<(), E>,
) -> Result<usize, E> {
    let mut random = fastrand::Rng::with_seed(0);
    let (mut instructions, mut new_branches) = (0, 0);
    let coverage = &kernel.folder.image.coverage;
    for round in 0..ROUNDS {
        let (mut draft, covered) = (Draft::of(&kernel.memory), coverage.get());
        let reads = has_readers && round % 2 == 1;
        let count = run_round(kernel, &mut draft, reads, &mut random);

        let is_new = coverage.get() > covered && new_branches < MOST_NEW_BRANCHES;
        new_branches += usize::from(is_new);
        // The searches make two rounds, and so cross the boundary.
        let is_near_wrap = round >= 63 && (round + 1).is_power_of_two();
        if is_new || is_near_wrap || count.is_none() {
            search(kernel, 2 * round)?;
        }
        instructions += count.unwrap_or(MOST_INSTRUCTIONS);
        if instructions >= MOST_INSTRUCTIONS {
            return Ok(2 * round);
        }
        kernel.memory.commit(draft.written);
    }
    Ok(2 * ROUNDS)
}

/// Interleaves two entries at random. Returns how many instructions they took, if all went well.
fn run_round(
    kernel: &Kernel<'_>,
    draft: &mut Draft<'_>,
    reads: bool,
    random: &mut fastrand::Rng,
) -> Option<usize> {
    let mut cpus = vec![kernel.entering(0, false), kernel.entering(1, reads)];
    let mut inside = None;
    let mut count = 0;
    while !cpus.is_empty() {
        let turn = random.usize(..cpus.len());
        inside.take_if(|number| *number == cpus[turn].number);
        for _ in 0..random.u8(1..64) {
            count += 1;
            match cpus[turn].step(&kernel.folder.image, draft).ok()? {
                Event::Nothing | Event::Fence(_) => continue,
                Event::Inside if inside.is_none() => inside = Some(cpus[turn].number),
                Event::Returned(result) if result as i32 == 0 => drop(cpus.remove(turn)),
                Event::Inside | Event::Returned(_) => return None,
            }
            break;
        }
        if count > LONGEST_ROUND {
            return None;
        }
    }
    Some(count)
}
