// SPDX-License-Identifier: GPL-2.0

//! A set of x86-64's registers and flags.

/// A bit for each register in the order of their encoding, and above those for each flag.
pub type Registers = u32;

/// The bit of the first flag.
pub const FLAGS: u32 = 16;
