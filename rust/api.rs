// SPDX-License-Identifier: GPL-2.0

// The locks, for a Rust module that depends on finelock. Include this file in a `mod finelock`.
//
// Rust symbols cannot be exported out of tree, so that module compiles the generic code itself, and
// links only with the C helpers that finelock.ko exports.

#[path = "algorithms/mod.rs"]
pub mod algorithms;

#[path = "module/sys/locks/mod.rs"]
mod lock_sys;

#[path = "module/sync/mod.rs"]
mod sync;

pub use sync::*;
