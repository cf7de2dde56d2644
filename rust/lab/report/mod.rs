// SPDX-License-Identifier: GPL-2.0

//! Sums up an [`Outcome`], and renders it.

mod coverage;
mod fields;
mod json;
mod site;
mod text;
mod verdict;

pub use json::{Json, FORMAT};
pub use site::{platform, Site, ARCH};
pub use text::{Listing, Text};
pub use verdict::{is_worth_repeating, Expectation, Verdict};

use super::run::{Outcome, Record};

/// A finished run, and where it ran.
#[derive(Clone, Copy)]
pub struct Report<'r> {
    /// What the run observed.
    pub outcome: &'r Outcome<'r>,
    /// The machine.
    pub site: &'r Site<'r>,
}

impl Outcome<'_> {
    fn max(&self, figure: impl Fn(&Record<'_>) -> u64) -> u64 {
        self.records
            .iter()
            .map(|record| figure(record))
            .max()
            .unwrap_or(0)
    }

    /// The entries that met another owner.
    pub fn violations(&self) -> u64 {
        self.sum(|record| record.violations())
    }
}

/// Fractions are kept in ten-thousandths: the kernel has no floating point.
pub const WHOLE: u64 = 10_000;

/// `scale * part / whole`, and 0 if `whole` is.
///
/// The kernel cannot divide 128-bit numbers, so the low bits go first.
pub fn scaled(part: u128, whole: u128, scale: u64) -> u64 {
    let part = part.wrapping_mul(scale.into());
    let excess = (u128::BITS - (part | whole).leading_zeros()).saturating_sub(u64::BITS);
    ((part >> excess) as u64)
        .checked_div((whole >> excess) as u64)
        .unwrap_or(0)
}

/// Jain's index of `shares`, in ten-thousandths: 1 if all are equal, 1/n if one has everything.
pub fn fairness(shares: impl Iterator<Item = u64>) -> u64 {
    let (mut count, mut sum, mut squares) = (0u128, 0u128, 0u128);
    // A week of entries on 8192 CPUs is below 2^56, so nothing wraps.
    for share in shares.map(u128::from) {
        count += 1;
        sum = sum.wrapping_add(share);
        squares = squares.wrapping_add(share.wrapping_mul(share));
    }
    scaled(sum.wrapping_mul(sum), count.wrapping_mul(squares), WHOLE)
}
