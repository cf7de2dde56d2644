// SPDX-License-Identifier: GPL-2.0

//! Locks that use a read-modify-write, to compare with.

use super::prelude;

pub mod cas;
pub mod clh;
pub mod mcs;
pub mod ticket;
