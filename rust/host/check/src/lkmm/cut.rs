// SPDX-License-Identifier: GPL-2.0

//! Cuts a pair of paths down to a test that herd7 can finish.
//!
//! herd7 tries every way to match reads with writes, and two contended paths have millions. A
//! [guess](super::guess) chooses what to cut, but no cut can turn a verdict the wrong way.

use super::guess::{accesses, enters, is_sound, Cells};
use crate::explore::Path;
use crate::step::Action;

/// Leaves out steps. Whatever the pair can do, the rest can do too, so if that is sound the pair is.
pub(super) fn to_proof(cells: &Cells, mut pair: [Path; 2]) -> [Path; 2] {
    // Reads go first, since a write can go only after those that could have read it.
    for cuts_reads in [true, false] {
        for process in 0..2 {
            for nth in (0..pair[process].len()).rev() {
                let may_go = match pair[process][nth].0.action {
                    Action::Load(..) | Action::Wait(..) => cuts_reads,
                    Action::Store(cell, value, _) => {
                        let mut all = pair.iter().flat_map(|path| accesses(path, cell));
                        !cuts_reads && !all.any(|it| !it.writes && it.value == value)
                    }
                    action => !cuts_reads && action != Action::Touch,
                };
                if may_go {
                    let step = pair[process].remove(nth);
                    if !is_sound(cells, &pair) {
                        pair[process].insert(nth, step);
                    }
                }
            }
        }
    }
    pair
}

/// Stops the processes early. The rest is the start of a real run, so its fault is a real one.
pub(super) fn to_fault(cells: &Cells, mut pair: [Path; 2]) -> [Path; 2] {
    for process in 0..2 {
        while let Some(last) = pair[process].pop() {
            if !enters(&pair[process]) || is_sound(cells, &pair) {
                pair[process].push(last);
                break;
            }
        }
    }
    pair
}

/// About how many runs herd7 tries: the writes that each read could read, and the places that each
/// write could have among the other process's, all multiplied.
pub(super) fn cost(pair: &[Path; 2]) -> u64 {
    let writes =
        |path: &[_], cell| accesses(path, cell).iter().filter(|it| it.writes).count() as u64;
    let mut cost = 1u64;
    for (process, path) in pair.iter().enumerate() {
        for (nth, (step, _)) in path.iter().enumerate() {
            cost = cost.saturating_mul(match step.action {
                Action::Load(cell, _) | Action::Wait(cell, _) => {
                    1 + writes(&path[..nth], cell) + writes(&pair[1 - process], cell)
                }
                Action::Store(cell, ..) if process == 0 => 1 + writes(&pair[1], cell),
                _ => 1,
            });
        }
    }
    cost
}
