// SPDX-License-Identifier: GPL-2.0

//! A lock's memory, on the NUMA nodes of its CPUs.

use super::algorithms::biased::Core;
use super::algorithms::machine::{BuildError, Memory, Placement, CACHE_LINE};
use super::PerCpuPtr;
use core::{alloc::Layout, cell::Cell, fmt, ptr::NonNull, sync::atomic::AtomicU32};
use kernel::{bindings, prelude::*};

extern "C" {
    fn __finelock_alloc(size: usize, align: usize, cpu: c_int) -> *mut c_void;
}

/// What an arena may always ask for. The kernel's estimate of available memory can be zero while
/// small allocations still succeed.
const LEAST_SPARE_BYTES: usize = 1 << 20;

/// An arena in kernel memory. Building in it may sleep.
///
/// It refuses to take more than half of the memory that was available when it was made, so a lock
/// that is too large fails, and does not wake the OOM killer.
pub(crate) struct Arena {
    cpus: KVVec<u32>,
    blocks: Cell<KVVec<NonNull<u8>>>,
    spare_bytes: Cell<usize>,
    per_cpu: Cell<Option<PerCpuPtr<c_void>>>,
    has_fast_paths: Cell<bool>,
}

// SAFETY: The blocks are plain memory that the arena owns, and any task may free them.
unsafe impl Send for Arena {}

impl Arena {
    /// An empty arena, in which process `i` is at home on `cpus[i]`.
    pub(crate) fn new(cpus: &[u32]) -> Result<Self> {
        // SAFETY: It only reads the kernel's counters.
        let pages = usize::try_from(unsafe { bindings::si_mem_available() }).unwrap_or(0);
        let half = pages.saturating_mul(kernel::page::PAGE_SIZE / 2);
        let mut copy = KVVec::new();
        copy.extend_from_slice(cpus, GFP_KERNEL)?;
        Ok(Self {
            cpus: copy,
            blocks: Cell::new(KVVec::new()),
            spare_bytes: Cell::new(half.max(LEAST_SPARE_BYTES)),
            per_cpu: Cell::new(None),
            has_fast_paths: Cell::new(false),
        })
    }

    /// Room for a `T` on each possible CPU. An arena has one such block at most.
    pub(crate) fn per_cpu<T>(&self) -> Result<PerCpuPtr<T>> {
        if self.per_cpu.get().is_some() {
            return Err(EEXIST);
        }
        let block = PerCpuPtr::allocate()?;
        self.per_cpu.set(Some(block.cast()));
        Ok(block)
    }

    /// From now on, puts each process's fast path at the start of its CPU's per-CPU block.
    ///
    /// # Safety
    ///
    /// The block must begin with a `Core` that nothing refers to, and `place_fast_path` must be
    /// called at most once for each process.
    pub(crate) unsafe fn keep_fast_paths_in_per_cpu_memory(&self) {
        self.has_fast_paths.set(true);
    }

    fn allocate_on(&self, cpu: c_int, layout: Layout) -> Option<NonNull<u8>> {
        // kmalloc rounds a size up to a power of two at worst.
        let cost = layout.size().max(CACHE_LINE).checked_next_power_of_two()?;
        self.spare_bytes
            .set(self.spare_bytes.get().checked_sub(cost)?);

        // SAFETY: The alignment is a power of two, and the helper checks `cpu`.
        let block = NonNull::new(unsafe { __finelock_alloc(layout.size(), layout.align(), cpu) })?;
        let mut blocks = self.blocks.take();
        let recorded = blocks.push(block.cast(), GFP_KERNEL | __GFP_NOWARN);
        self.blocks.set(blocks);
        if recorded.is_err() {
            // SAFETY: The block came from kvmalloc, and nothing refers to it.
            unsafe { bindings::kvfree(block.as_ptr()) };
        }
        recorded.ok().map(|()| block.cast())
    }
}

// SAFETY: Each block is a fresh allocation of its layout, and only `drop` frees it.
unsafe impl Memory for Arena {
    type Word = AtomicU32;

    fn word(&self, _: fmt::Arguments<'_>, initial: u32) -> AtomicU32 {
        AtomicU32::new(initial)
    }

    fn allocate(&self, placement: Placement, layout: Layout) -> Result<NonNull<u8>, BuildError> {
        let cpu = match placement {
            Placement::Process(process) => self.cpus.get(process),
            Placement::Anywhere => None,
        };
        self.allocate_on(cpu.map_or(-1, |&cpu| cpu as c_int), layout)
            .ok_or(BuildError::OutOfMemory)
    }

    fn place_fast_path<T>(&self, process: usize, value: T) -> Result<&T, BuildError> {
        const {
            assert!(size_of::<T>() <= size_of::<Core<Self>>());
            assert!(align_of::<T>() <= align_of::<Core<Self>>());
        };
        let block = self.per_cpu.get().filter(|_| self.has_fast_paths.get());
        let place = (block.zip(self.cpus.get(process))).and_then(|(block, &cpu)| block.of(cpu));
        let Some(place) = place.map(<*mut c_void>::cast::<T>) else {
            return self.place(Placement::Process(process), value);
        };
        // SAFETY: It fits, and by the promise to `keep_fast_paths_in_per_cpu_memory` the place is
        // free.
        unsafe {
            place.write(value);
            Ok(&*place)
        }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        if let Some(block) = self.per_cpu.get() {
            // SAFETY: It came from the per-CPU allocator, and no borrow of the arena is left.
            unsafe { block.free() };
        }
        for block in self.blocks.get_mut().iter() {
            // SAFETY: The block came from kvmalloc, and no borrow of the arena is left.
            unsafe { bindings::kvfree(block.as_ptr().cast()) };
        }
    }
}

/// Keeps an arena in place beside the references into it, and frees it when dropped.
pub(crate) struct Backing {
    _arena: KBox<Arena>,
}

// SAFETY: A shared `Backing` gives no access to the arena.
unsafe impl Sync for Backing {}

impl Backing {
    /// Makes an arena as [`Arena::new`] does, and lends it for as long as the backing lives.
    ///
    /// # Safety
    ///
    /// Neither the arena nor anything built in it may be used once the backing is dropped.
    pub(crate) unsafe fn new(cpus: &[u32]) -> Result<(Self, &'static Arena)> {
        let boxed = KBox::new(Arena::new(cpus)?, GFP_KERNEL)?;
        // SAFETY: The box keeps the arena in place, and the caller keeps the box.
        let arena = unsafe { &*core::ptr::from_ref(&*boxed) };
        Ok((Self { _arena: boxed }, arena))
    }
}

impl From<BuildError> for Error {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::OutOfMemory => ENOMEM,
            BuildError::TooManyProcesses => E2BIG,
        }
    }
}
