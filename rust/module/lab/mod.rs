// SPDX-License-Identifier: GPL-2.0

//! The laboratory in the kernel. `FINELOCK_LAB=n` leaves this folder out.
//!
//! A request goes from `debugfs` through `state` to `runner`.

mod baselines;
mod c_api;
pub(crate) mod debugfs;
mod public;
mod registry;
mod runner;
mod state;

use super::sys::{lab as sys, locks};
