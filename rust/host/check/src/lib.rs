// SPDX-License-Identifier: GPL-2.0

//! Model checkers and a cost counter that run the algorithms' own source.
//!
//! Each is a [`Machine`](finelock_core::algorithms::machine::Machine), so what it examines is the
//! file that the kernel module compiles. `Documentation/checking.md` gives the method and its limits.

pub mod claims;
pub mod client;
pub mod count;
pub mod explore;
pub mod lkmm;
pub mod lock;
pub mod mutant;
pub mod mutation;
pub mod remote;
pub mod spinlock;
pub mod step;
pub mod trace;
