// SPDX-License-Identifier: GPL-2.0

//! Dijkstra's counting semaphore, on a [`Counter`] of the permits that are free.

use super::{Counter, ALWAYS};

/// P: `await free > 0 -> free := free - 1`.
#[inline]
pub fn down<C: Counter + ?Sized>(free: &mut C) -> Result<(), C::Error> {
    free.when(1..=u32::MAX, &mut |free| free.saturating_sub(1))
}

/// V: `free := free + 1`.
#[inline]
pub fn up<C: Counter + ?Sized>(free: &mut C) -> Result<(), C::Error> {
    free.when(ALWAYS, &mut |free| free.saturating_add(1))
}
