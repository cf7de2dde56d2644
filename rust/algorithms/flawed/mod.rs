// SPDX-License-Identifier: GPL-2.0

//! Locks that are wrong on purpose, which show that the checks can fail.

use super::{classic, prelude};

pub mod alternation;
pub mod back_off;
pub mod none;
pub mod set_then_test;
pub mod test_then_set;
pub mod turn_only;
