// SPDX-License-Identifier: GPL-2.0

//! The laboratory: hammers a lock with pinned threads, and says whether it held.
//!
//! A request flows one way through the folders:
//!
//! ```text
//!   text --request--> Plan --run--> Outcome --report--> text, JSON
//! ```
//!
//! Nothing here knows the kernel. Threads, clocks and memory come from a [`run::System`], so the same
//! code runs natively, where it is tested.

pub mod histogram;
pub mod report;
pub mod request;
pub mod run;
