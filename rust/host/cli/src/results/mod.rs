// SPDX-License-Identifier: GPL-2.0

//! Result files: what they hold, and how they are written and read.

mod origin;
mod read;
mod run;
mod write;

pub use origin::{Computer, Origin};
pub use read::{load, parse_one, Loaded};
pub use run::{text_of, CpuEntries, Run};
pub use write::{SaveOptions, Saver};
