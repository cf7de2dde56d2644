// SPDX-License-Identifier: GPL-2.0

//! finelock's locks, as a Rust module sees them once it has included `rust/api.rs` in a
//! `mod finelock`.
//!
//! | For | Use |
//! |---|---|
//! | Data that any CPU uses, or a lock in each object | [`FineSpinLock`] |
//! | Per-CPU data that another CPU drains or sums | [`PerCpuLock`] |
//! | Tasks that sleep, or wait for a condition | [`TaskLock`], [`Semaphore`], [`Termination`] |
//! | One value that a fixed set of CPUs share | [`FineLock`] |

include!("api.rs");

pub use sync::*;
