// SPDX-License-Identifier: GPL-2.0

//! From the text that a user wrote to a [`Plan`], or to a [`Refusal`] that says what is wrong.

mod catalogue;
mod context;
mod cpu_list;
mod keys;
mod number;
mod plan;
mod refusal;
mod waiting;
mod words;

pub use catalogue::{Catalogue, SystemLock};
pub use cpu_list::{CpuRanges, Cpus, Location};
pub use keys::{Choice, Cond, Context, Key, MemoryMode, Via, Wait, Workload};
pub use plan::{Length, Plan};
pub use refusal::Refusal;
pub use words::Request;
