// SPDX-License-Identifier: GPL-2.0

//! Published locks as their papers print them, to study and to measure against.

use super::{locks, prelude};

pub mod bakery;
pub mod dekker;
pub mod elevator;
pub mod filter;
pub mod fischer;
pub mod kessels;
pub mod lamport_delay;
pub mod lamport_fast;
pub mod nested_ayg;
pub mod nested_paper;
pub mod one_bit;
pub mod peterson;
pub mod two;
