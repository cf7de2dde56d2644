// SPDX-License-Identifier: GPL-2.0

//! The locks that finelock offers, and the pair lock and the door that they are built from.

use super::prelude;

pub mod biased;
pub mod door;
pub mod fast;
pub mod nested;
pub mod pair;
pub mod per_cpu;
pub mod spinlock;
pub mod tree;
pub mod triangle;
pub mod yang_anderson;
