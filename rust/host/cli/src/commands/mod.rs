// SPDX-License-Identifier: GPL-2.0

//! The subcommands, one a file.

pub mod compare;
pub mod list;
pub mod manuals;
mod progress;
pub mod report;
pub mod run;
pub mod sweep;

mod summary;
