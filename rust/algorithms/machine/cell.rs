// SPDX-License-Identifier: GPL-2.0

//! A shared variable, and the values it can hold.

use super::Memory;
use core::{marker::PhantomData, sync::atomic::AtomicU32};

/// The number of no process, for a cell that holds process numbers.
pub const NOBODY: u32 = u32::MAX;

/// A value that fits one word.
pub trait Value: Copy + PartialEq + Send + Sync + 'static {
    /// Encodes it. Flipping the lowest bit of the word gives another value of the type.
    fn to_word(self) -> u32;

    /// Decodes it.
    fn from_word(word: u32) -> Self;
}

impl Value for bool {
    #[inline(always)]
    fn to_word(self) -> u32 {
        self.into()
    }

    #[inline(always)]
    fn from_word(word: u32) -> Self {
        word != 0
    }
}

impl Value for u32 {
    #[inline(always)]
    fn to_word(self) -> u32 {
        self
    }

    #[inline(always)]
    fn from_word(word: u32) -> Self {
        word
    }
}

/// A shared variable of type `V`. Only a [`Machine`](super::Machine) reads or writes it.
#[repr(transparent)]
pub struct Cell<M: Memory, V>(M::Word, PhantomData<V>);

impl<M: Memory, V> Cell<M, V> {
    pub(super) fn new(word: M::Word) -> Self {
        Self(word, PhantomData)
    }

    /// The storage behind the cell, for a machine.
    #[inline(always)]
    pub fn word(&self) -> &M::Word {
        &self.0
    }
}

impl<M: Memory<Word = AtomicU32>, V> Cell<M, V> {
    /// A cell of real memory that holds `word`, for a lock that is defined statically.
    pub(crate) const fn holding(word: u32) -> Self {
        Self(AtomicU32::new(word), PhantomData)
    }
}
