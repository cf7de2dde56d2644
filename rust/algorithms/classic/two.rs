// SPDX-License-Identifier: GPL-2.0

//! The variables that the textbook locks for two processes have in common.

use super::prelude::*;

/// A flag for each process and a turn, as one of the two sees them. An algorithm uses what it needs.
pub struct Handle<'m, M: Memory> {
    pub(crate) my_flag: &'m Cell<M, bool>,
    pub(crate) their_flag: &'m Cell<M, bool>,
    pub(crate) turn: &'m Cell<M, u32>,
    pub(crate) id: u32,
    pub(crate) their_id: u32,
}

/// Builds the handles, with both flags low and the turn at process 0.
pub fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
    let flags = memory.cell_each("flag", 2, false)?;
    let turn = memory.common_cell("turn", 0)?;
    memory.table(Placement::Anywhere, processes, |i| {
        Ok(Handle {
            my_flag: at(flags, i)?,
            their_flag: at(flags, i ^ 1)?,
            turn,
            id: i as u32,
            their_id: i as u32 ^ 1,
        })
    })
}
