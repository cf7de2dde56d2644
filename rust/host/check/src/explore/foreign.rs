// SPDX-License-Identifier: GPL-2.0

//! Processes that are not written for the `Machine` trait, such as compiled C.

use crate::step::Action;

/// Code that gives its steps one at a time, so that each call is one step.
///
/// Its memory may be wider than a cell, and be written in part. So the number in a cell, and the
/// number in a store or a swap, each stand for something that only the code knows.
pub trait Foreign<C> {
    /// The step of `call`.
    fn action(&self, call: C) -> Action;
    /// The call that follows when that step returns `found`.
    fn after(&self, call: C, found: u32) -> C;
    /// What `write` makes of a cell that holds `old`, unless it is a compare-and-swap that fails.
    fn written(&self, old: u32, write: u32) -> Option<u32>;
    /// Whether `write` keeps something of what its cell held.
    fn is_partial(&self, write: u32) -> bool;
    /// Whether `write` is an atomic update. One whose result is not wanted may be buffered as a store is.
    fn is_update(&self, write: u32) -> bool;
    /// The step of `call` in words, and its line.
    fn tell_step(&self, call: C, found: u32) -> (String, Option<String>);
    /// In words, that the buffered `write` reaches memory.
    fn tell_flush(&self, write: u32) -> String;
    /// In words, where a process in `call` stands.
    fn tell_place(&self, call: C) -> String;
}
