// SPDX-License-Identifier: GPL-2.0

//! No lock at all: the control, which shows that the checks can fire.

use super::prelude::*;

/// Lets everyone in.
pub struct NoLock;

impl Algorithm for NoLock {
    const ABOUT: About = About {
        name: "none",
        summary: "No lock: the control that shows the counters can fire",
        class: Class::Flawed,
        most_processes: 8192,
        guarantee: Guarantee::NoExclusion,
        only_awaits: true,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = ();

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[()], BuildError> {
        memory.table(Placement::Anywhere, processes, |_| Ok(()))
    }

    #[inline(always)]
    fn lock<M: Machine>(_: &M, (): &()) -> Result<(), M::Abort> {
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(_: &M, (): &()) {}
}
