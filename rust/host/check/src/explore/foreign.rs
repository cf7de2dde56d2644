// SPDX-License-Identifier: GPL-2.0

//! Processes that are not written for the `Machine` trait, such as compiled C.

use crate::step::{Action, CellId, Strength};

/// Added to a cell among [dependencies](Foreign::dependencies), it stands for what was found there
/// by an update that [replaces](Foreign::replaces) it.
pub const REPLACED: CellId = 1 << 15;

/// Code that gives its steps one at a time, so that each call is one step.
///
/// Its memory may be wider than a cell, and be written in part. So the number in a cell, and the
/// number in a store or a swap, each stand for something that only the code knows.
///
/// No property sees a call whose step is a barrier, or under [`Weak`](super::Stores::Weak) a store.
pub trait Foreign<C> {
    /// The step of `call`.
    fn action(&self, call: C) -> Action;
    /// What that step orders, if it is an access.
    fn strength(&self, _call: C) -> Strength {
        Strength::Plain
    }
    /// The cells whose loaded values went into the address of that step, or into what it writes.
    fn dependencies(&self, _call: C) -> Vec<CellId> {
        Vec::new()
    }
    /// Whether that step can return `found`. If not, the process waits for another value.
    fn wants(&self, _call: C, _found: u32) -> bool {
        true
    }
    /// Whether nothing else may happen until that step is taken, so that a run of such calls is
    /// atomic. It must not wait or loop, and a property may not see it.
    fn is_urgent(&self, _call: C) -> bool {
        false
    }
    /// The call that follows when that step returns `found`.
    fn after(&self, call: C, found: u32) -> C;
    /// What `write` makes of a cell that holds `old`, unless it is a compare-and-swap that fails.
    fn written(&self, old: u32, write: u32) -> Option<u32>;
    /// Whether `write` keeps something of what its cell held.
    fn is_partial(&self, write: u32) -> bool;
    /// Whether `write` is an atomic update. One whose result is not wanted may be buffered as a store is.
    fn is_update(&self, write: u32) -> bool;
    /// Whether the update `write` replaces all of its cell with a value that owes nothing to the
    /// old. The kernel's model, unlike C11's, lets a load of that value pass the update's read.
    fn replaces(&self, _write: u32) -> bool {
        false
    }
    /// The step of `call` in words, and its line.
    fn tell_step(&self, call: C, found: u32) -> (String, Option<String>);
    /// In words, that the buffered `write` reaches memory.
    fn tell_flush(&self, write: u32) -> String;
    /// In words, where a process in `call` stands.
    fn tell_place(&self, call: C) -> String;
}
