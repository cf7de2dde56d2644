// SPDX-License-Identifier: GPL-2.0

//! Waiting asleep, and waiting for a condition.
//!
//! J. H. Anderson, J.-H. Yang and M. G. Gouda, "The Granularity of Waiting". The two are
//! independent, and each line below stands on the next:
//!
//! ```text
//!   semaphore, termination     await B -> S, on a Counter
//!   Retry, Levels, Flags       conditional mutual exclusion
//!   any Algorithm              mutual exclusion
//!   Sleeping, or not           the machine
//! ```

mod conditional;
mod counter;
mod flags;
mod levels;
mod retry;
pub mod semaphore;
mod sleeping;
pub mod termination;

pub use conditional::{ByHandle, Conditional, Exclusion, Withdraws};
pub use counter::{Counter, CounterHandle, Counting, ALWAYS};
pub use flags::Flags;
pub use levels::Levels;
pub use retry::Retry;
pub use sleeping::{Scheduler, Sleeping, WaitSlot};

use super::{machine, prelude, Nested, Tree};
