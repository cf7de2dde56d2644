// SPDX-License-Identifier: GPL-2.0

//! Take the lock, look, and if the predicate is false leave and take it again.
//!
//! "The Granularity of Waiting", Figure 1. A waiter keeps the lock busy for as long as it waits,
//! on a sleeping machine too.

use super::prelude::*;
use super::{Conditional, Exclusion};

/// Conditional mutual exclusion by busy-waiting.
pub struct Retry;

impl Conditional for Retry {
    type Handle<'m, M: Memory> = usize;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[usize], BuildError> {
        memory.table(Placement::Anywhere, processes, Ok)
    }

    #[inline]
    fn enter<M: Machine>(
        m: &M,
        &me: &usize,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        m.retry(|| {
            lock.lock(m)?;
            let enabled = holds(me);
            if !enabled {
                lock.unlock(m);
            }
            Ok(enabled)
        })
    }

    #[inline]
    fn leave<M: Machine>(
        m: &M,
        _: &usize,
        lock: &impl Exclusion<M>,
        _: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        lock.unlock(m);
        Ok(())
    }
}
