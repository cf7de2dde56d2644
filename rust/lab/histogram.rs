// SPDX-License-Identifier: GPL-2.0

//! A histogram of fixed size that covers every `u64`.
//!
//! Values below 64 are exact. Above that each power of two is cut into 32 buckets, and a bucket
//! stands for its midpoint, which is within 1.6% of anything in it.

use crate::algorithms::machine::{BuildError, Memory, Placement};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

const PRECISION: u32 = 5;
const BUCKETS: usize = ((u64::BITS - PRECISION + 1) as usize) << PRECISION;

/// A number with one writer at a time, which others may read meanwhile.
///
/// It changes by a plain load and store, so it orders no memory.
#[derive(Default)]
pub struct Tally(AtomicU64);

impl Tally {
    /// Its value.
    #[inline]
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// Makes it `value`.
    #[inline]
    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    /// Raises it by `step`.
    #[inline]
    pub fn add(&self, step: u64) {
        self.set(self.get().saturating_add(step));
    }

    /// Raises it to at least `value`.
    #[inline]
    pub fn raise_to(&self, value: u64) {
        self.set(self.get().max(value));
    }
}

/// The samples from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bucket {
    /// The least value in it.
    pub low: u64,
    /// The greatest value in it.
    pub high: u64,
    /// How many samples fell in it.
    pub count: u64,
}

/// A histogram with one writer at a time.
pub struct Histogram<'m> {
    counts: &'m [Tally],
    samples: Tally,
    sum: Tally,
    min: Tally,
    max: Tally,
}

impl<'m> Histogram<'m> {
    /// An empty histogram, with its buckets at `placement`.
    pub fn new(memory: &'m impl Memory, placement: Placement) -> Result<Self, BuildError> {
        Ok(Self {
            counts: memory.table(placement, BUCKETS, |_| Ok(Tally::default()))?,
            samples: Tally::default(),
            sum: Tally::default(),
            min: Tally(AtomicU64::new(u64::MAX)),
            max: Tally::default(),
        })
    }

    /// Adds one sample.
    pub fn record(&self, value: u64) {
        let shift = (value | 1).ilog2().saturating_sub(PRECISION);
        let index = ((shift as usize) << PRECISION) + (value >> shift) as usize;
        if let Some(count) = self.counts.get(index) {
            count.add(1);
        }
        self.extend(1, value, value, value);
    }

    /// Adds all the samples of `other`.
    pub fn merge(&self, other: &Histogram<'_>) {
        for (count, more) in self.counts.iter().zip(other.counts) {
            count.add(more.get());
        }
        self.extend(
            other.samples(),
            other.sum.get(),
            other.min.get(),
            other.max.get(),
        );
    }

    fn extend(&self, samples: u64, sum: u64, min: u64, max: u64) {
        self.samples.add(samples);
        self.sum.add(sum);
        self.min.set(self.min.get().min(min));
        self.max.raise_to(max);
    }

    /// How many samples it holds.
    pub fn samples(&self) -> u64 {
        self.samples.get()
    }

    /// The least sample, exactly. This and the other statistics are 0 when there is none.
    pub fn min(&self) -> u64 {
        self.min.get().min(self.max())
    }

    /// The greatest sample, exactly.
    pub fn max(&self) -> u64 {
        self.max.get()
    }

    /// The mean, rounded down.
    pub fn mean(&self) -> u64 {
        self.sum.get().checked_div(self.samples()).unwrap_or(0)
    }

    /// The least sample that `per_mille` thousandths of the samples do not exceed.
    pub fn percentile(&self, per_mille: u64) -> u64 {
        let rank = self.samples().saturating_mul(per_mille).div_ceil(1000);
        let mut seen = 0u64;
        let found = self.buckets().find(|bucket| {
            seen = seen.saturating_add(bucket.count);
            seen >= rank
        });
        let middle = found.map_or(u64::MAX, |bucket| {
            bucket.low + (bucket.high - bucket.low) / 2
        });
        middle.max(self.min()).min(self.max())
    }

    /// The buckets that hold a sample, in rising order.
    pub fn buckets(&self) -> impl Iterator<Item = Bucket> + '_ {
        let all = self.counts.iter().enumerate().map(|(index, count)| {
            let shift = (index >> PRECISION).saturating_sub(1);
            let low = ((index - (shift << PRECISION)) as u64) << shift;
            Bucket {
                low,
                high: low + ((1 << shift) - 1),
                count: count.get(),
            }
        });
        all.filter(|bucket| bucket.count > 0)
    }
}
