// SPDX-License-Identifier: GPL-2.0

// The locks, for a Rust module that depends on finelock. Include this file in a `mod finelock`.
//
// Rust symbols cannot be exported out of tree, so that module compiles the generic code itself, and
// links only with the C helpers that finelock.ko exports. It may use as little as it likes.

#[allow(dead_code, unreachable_pub, unused_imports)]
#[path = "algorithms/public.rs"]
mod algorithms;

#[allow(dead_code, unreachable_pub, unused_imports)]
#[path = "module/sys/locks/mod.rs"]
mod lock_sys;

#[allow(dead_code, unreachable_pub, unused_imports)]
#[path = "module/sync/mod.rs"]
mod sync;

pub(crate) use sync::*;
