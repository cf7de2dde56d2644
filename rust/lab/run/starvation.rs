// SPDX-License-Identifier: GPL-2.0

//! Tells a thread that the lock kept out from one that was merely slow.
//!
//! It takes two witnesses. The thread knows how long it waited, that it had its CPU meanwhile, and
//! that it entered only once the others had stopped asking. The watcher knows that the others went
//! on entering, which they would not on a machine that was paused.

use super::{Ending, Record};

/// How often the watcher reads the threads' progress.
pub(super) const LOOK_EVERY_MS: u32 = 10;

/// The least wait that the watcher can see.
pub(super) const LOOK_NS: u64 = LOOK_EVERY_MS as u64 * 1_000_000;

/// To be kept out for this many looks is to starve, however long the run.
const LOOKS_TO_STARVE: u64 = 100;

/// Takes note of the `busy_looks`th look that has found new entries.
pub(super) fn note_passed_over(records: &[&Record<'_>], busy_looks: u64) {
    for record in records {
        let (watched, entries) = (&record.watched, record.entries());
        if entries != watched.entries.get() {
            watched.entries.set(entries);
            watched.passed_over.set(0);
        } else if record.started.is_set() && !record.finished.is_set() {
            watched.passed_over.add(1);
            if watched.passed_over.get() > watched.most_passed_over.get() {
                watched.most_passed_over.set(watched.passed_over.get());
                watched.busy_looks.set(busy_looks);
            }
        }
    }
}

/// The ending of a run whose threads have all finished. A wait of fewer looks than `patience` is
/// none. One of less than half the run until then might have ended by itself in a longer run.
pub(super) fn ending(records: &[&Record<'_>], patience: u64) -> Ending {
    let mut ending = Ending::Finished;
    for record in records {
        let watched = &record.watched;
        let looks = (record.kept_out_ns.get() / LOOK_NS).min(watched.most_passed_over.get());
        if looks >= patience {
            if looks >= (watched.busy_looks.get() / 2).min(LOOKS_TO_STARVE) {
                return Ending::Starved;
            }
            ending = Ending::Outwaited;
        }
    }
    ending
}
