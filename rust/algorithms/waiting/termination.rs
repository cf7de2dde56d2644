// SPDX-License-Identifier: GPL-2.0

//! Termination detection: an observer waits until all workers are idle at once.
//!
//! "The Granularity of Waiting", section 6. Only a busy worker can make another busy, so once all
//! are idle they stay so. In Figure 5 each of two workers lowers a flag before it may become busy
//! and raises it once idle, and the observer awaits both. Here a [`Counter`] holds the number of
//! flags that are down, which serves any number of workers.
//!
//! The observer's condition has every worker for a writer, and by Lemma 5 it must: one that awaits
//! each worker in turn can find each idle, while the work moves behind its back.

use super::{Counter, ALWAYS};

/// The initialisation section: counts `workers` that were idle, before they can become busy.
#[inline]
pub fn stir<C: Counter + ?Sized>(busy: &mut C, workers: u32) -> Result<(), C::Error> {
    busy.when(ALWAYS, &mut |busy| busy.saturating_add(workers))
}

/// The update section of a worker that has become idle.
#[inline]
pub fn settle<C: Counter + ?Sized>(busy: &mut C) -> Result<(), C::Error> {
    busy.when(ALWAYS, &mut |busy| busy.saturating_sub(1))
}

/// The observer's waiting section.
#[inline]
pub fn observe<C: Counter + ?Sized>(busy: &mut C) -> Result<(), C::Error> {
    busy.when(0..=0, &mut |busy| busy)
}
