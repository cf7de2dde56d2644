// SPDX-License-Identifier: GPL-2.0

//! Pointers into per-CPU memory.

use super::{arch, possible_cpus};
use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::prelude::*;

extern "C" {
    fn __finelock_alloc_percpu(size: usize, align: usize) -> *mut c_void;
}

/// C's `T __percpu *`: not an address, but a way to find each CPU's `T`.
#[repr(transparent)]
pub(crate) struct PerCpuPtr<T>(*mut T);

impl<T> Clone for PerCpuPtr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for PerCpuPtr<T> {}

impl<T> PerCpuPtr<T> {
    /// Room for a `T` on each possible CPU. This may sleep.
    pub(crate) fn allocate() -> Result<Self> {
        // SAFETY: The alignment is a power of two, and the kernel checks the rest.
        let block = unsafe { __finelock_alloc_percpu(size_of::<T>(), align_of::<T>()) };
        (!block.is_null())
            .then_some(Self(block.cast()))
            .ok_or(ENOMEM)
    }

    /// # Safety
    ///
    /// It must come from [`allocate`](Self::allocate), and never be used again.
    pub(crate) unsafe fn free(self) {
        // SAFETY: By the caller's promise.
        unsafe { kernel::bindings::free_percpu(self.0.cast()) }
    }

    pub(crate) const fn from_raw(pointer: *mut T) -> Self {
        Self(pointer)
    }

    pub(crate) fn as_raw(self) -> *mut T {
        self.0
    }

    pub(crate) fn cast<U>(self) -> PerCpuPtr<U> {
        PerCpuPtr(self.0.cast())
    }

    /// `raw_cpu_ptr()`.
    #[inline(always)]
    pub(crate) fn this_cpu(self) -> *mut T {
        self.shifted(arch::this_cpu_offset())
    }

    /// The `T` of `cpu`, if that is a possible one.
    pub(crate) fn of(self, cpu: u32) -> Option<*mut T> {
        let cpu = CpuId::from_u32(cpu).filter(|&cpu| possible_cpus().test(cpu))?;
        Some(self.shifted(arch::per_cpu_offset(cpu)))
    }

    #[inline(always)]
    fn shifted(self, offset: usize) -> *mut T {
        // By way of an integer, as in `RELOC_HIDE()`: the result lies in another object.
        (self.0 as usize).wrapping_add(offset) as *mut T
    }

    /// Each possible CPU, and its `T`.
    pub(crate) fn each(self) -> impl Iterator<Item = (CpuId, *mut T)> {
        (0..nr_cpu_ids()).filter_map(move |cpu| CpuId::from_u32(cpu).zip(self.of(cpu)))
    }
}
