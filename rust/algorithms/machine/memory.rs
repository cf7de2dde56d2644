// SPDX-License-Identifier: GPL-2.0

//! A lock's shared variables, and the memory that they live in.

use core::sync::atomic::AtomicU32;
use core::{alloc::Layout, fmt, marker::PhantomData, ops::Deref, ptr::NonNull, slice};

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

/// The bytes in a cache line: the kernel's `L1_CACHE_BYTES` on x86-64 and arm64.
pub const CACHE_LINE: usize = align_of::<Padded<u8>>();

/// A `T` that shares its cache line with nothing.
#[derive(Default)]
#[repr(align(64))]
pub struct Padded<T>(pub T);

impl<T> Deref for Padded<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

/// Whose memory a variable should lie in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// On the NUMA node of this process.
    Process(usize),
    /// Wherever there is room.
    Anywhere,
}

/// Why a lock could not be built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuildError {
    /// An allocation failed.
    OutOfMemory,
    /// The algorithm does not take that many processes.
    TooManyProcesses,
}

/// `&table[index]`, for building handles without a way to panic.
pub fn at<T>(table: &[T], index: usize) -> Result<&T, BuildError> {
    table.get(index).ok_or(BuildError::TooManyProcesses)
}

/// An arena for one lock. It frees everything at once, and drops nothing that was put in it.
///
/// # Safety
///
/// A block from `allocate` must fit its layout, overlap no other, and stay valid for as long as
/// `self` is borrowed.
pub unsafe trait Memory: Sized + 'static {
    /// The storage of one cell.
    type Word: Sync + 'static;

    /// Makes a word. A checker keeps `name` for its traces.
    fn word(&self, name: fmt::Arguments<'_>, initial: u32) -> Self::Word;

    /// A number for `word` that few others have.
    #[inline(always)]
    fn key(word: &Self::Word) -> u32 {
        (core::ptr::from_ref(word).addr() / align_of_val(word)) as u32
    }

    /// Allocates one or more whole cache lines.
    fn allocate(&self, placement: Placement, layout: Layout) -> Result<NonNull<u8>, BuildError>;

    /// Makes a cell, to go in something that is then placed.
    fn cell<V: Value>(&self, name: fmt::Arguments<'_>, initial: V) -> Cell<Self, V> {
        Cell(self.word(name, initial.to_word()), PhantomData)
    }

    /// Puts `len` items side by side, on cache lines that they share with nothing else.
    fn table<T>(
        &self,
        placement: Placement,
        len: usize,
        mut item: impl FnMut(usize) -> Result<T, BuildError>,
    ) -> Result<&[T], BuildError> {
        let layout = Layout::array::<T>(len)
            .and_then(|layout| layout.align_to(CACHE_LINE))
            .map_err(|_| BuildError::OutOfMemory)?
            .pad_to_align();
        let first: NonNull<T> = match layout.size() {
            0 => NonNull::dangling(),
            _ => self.allocate(placement, layout)?.cast(),
        };
        for index in 0..len {
            let value = item(index)?;
            // SAFETY: The block has room for `len` items, and nothing else refers to it yet.
            unsafe { first.add(index).write(value) };
        }
        // SAFETY: All `len` items are written, and the block lasts as long as the borrow of `self`.
        Ok(unsafe { slice::from_raw_parts(first.as_ptr(), len) })
    }

    /// Puts `value` on cache lines of its own.
    fn place<T>(&self, placement: Placement, value: T) -> Result<&T, BuildError> {
        let mut value = Some(value);
        let table = self.table(placement, 1, |_| {
            value.take().ok_or(BuildError::OutOfMemory)
        })?;
        at(table, 0)
    }

    /// Places `value`, which begins with the fast path of `process`, where that process finds it
    /// soonest.
    fn place_fast_path<T>(&self, process: usize, value: T) -> Result<&T, BuildError> {
        self.place(Placement::Process(process), value)
    }

    /// One cell that belongs to no process, on a line of its own.
    fn common_cell<V: Value>(&self, name: &str, initial: V) -> Result<&Cell<Self, V>, BuildError> {
        self.place(
            Placement::Anywhere,
            self.cell(format_args!("{name}"), initial),
        )
    }

    /// One cell for each process, on a line of its own in that process's memory.
    fn cell_each<V: Value>(
        &self,
        name: &str,
        processes: usize,
        initial: V,
    ) -> Result<&[&Cell<Self, V>], BuildError> {
        self.table(Placement::Anywhere, processes, |i| {
            let cell = self.cell(format_args!("{name}[{i}]"), initial);
            self.place(Placement::Process(i), cell)
        })
    }
}
