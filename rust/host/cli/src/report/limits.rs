// SPDX-License-Identifier: GPL-2.0

//! How much of the results a report shows.

use crate::study::{Section, Study};

/// The thread counts of a setting that are shown in detail.
pub const MOST_RANKINGS: usize = 8;

/// The sections of all studies together. A browser would choke on thousands.
pub const MOST_SECTIONS: usize = 24;

/// The sections of `study` that are shown.
pub fn plotted<'s>(study: &'s Study<'s>, studies: usize) -> Vec<Section<'s>> {
    (study.sections().take(MOST_SECTIONS.div_ceil(studies))).collect()
}
