// SPDX-License-Identifier: GPL-2.0

//! What a cell holds, or has held, or is to hold.

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Word {
    pub value: u32,
    /// To acquire this word orders the reader after the latest write of the protected data.
    pub publishes: bool,
}
