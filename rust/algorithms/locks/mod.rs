// SPDX-License-Identifier: GPL-2.0

//! The locks that finelock offers, and the pair lock and the fast path that they are built from.

use super::prelude;

pub mod biased;
pub mod fast;
pub mod fast_path;
pub mod nested;
pub mod pair;
pub mod per_cpu;
pub mod spinlock;
pub mod tree;
pub mod triangle;
pub mod yang_anderson;
