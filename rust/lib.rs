// SPDX-License-Identifier: GPL-2.0

//! The two layers that know nothing of the kernel, as a crate for host programs.
//!
//! `finelock.rs` compiles the same files into the kernel module, where a panic is an oops. The
//! lints below keep panics out.

#![no_std]
#![warn(
    unreachable_pub,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod algorithms;
pub mod lab;
