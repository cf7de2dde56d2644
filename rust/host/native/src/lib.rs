// SPDX-License-Identifier: GPL-2.0

//! The algorithms and the laboratory on pinned native threads.

pub mod cpus;
mod futex;
mod heap;
pub mod lab;
mod spinning;

pub use futex::Futex;
pub use heap::Heap;
pub use spinning::{Spinning, NATIVE};
