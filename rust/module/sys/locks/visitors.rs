// SPDX-License-Identifier: GPL-2.0

//! One visitor to a CPU at a time, and one batch of visits. The C side is `visitors.c`.

use super::{may_sleep, LockError};
use kernel::{cpu::CpuId, prelude::*};

extern "C" {
    fn __finelock_admit(cpu: c_uint);
    fn __finelock_dismiss(cpu: c_uint);
    fn __finelock_begin_batch();
    fn __finelock_add_to_batch(cpu: c_uint);
    fn __finelock_is_in_batch(cpu: c_uint) -> bool;
    fn __finelock_fence_batch();
    fn __finelock_end_batch();
}

fn check_context() -> Result {
    may_sleep().then_some(()).ok_or(LockError::Context.into())
}

/// Waits until this task is the only visitor to `cpu`, which is a possible one.
pub(crate) fn admit(cpu: CpuId) -> Result {
    // SAFETY: The caller may sleep, and each `CpuId` has a mutex.
    check_context().map(|()| unsafe { __finelock_admit(cpu.as_u32()) })
}

/// # Safety
///
/// This task must have been admitted to `cpu`, alone or in a batch.
pub(crate) unsafe fn dismiss(cpu: CpuId) {
    // SAFETY: By the caller's promise it holds the mutex.
    unsafe { __finelock_dismiss(cpu.as_u32()) }
}

/// Waits until this task holds the batch, which is then empty.
pub(crate) fn begin_batch() -> Result {
    // SAFETY: The caller may sleep.
    check_context().map(|()| unsafe { __finelock_begin_batch() })
}

/// As [`admit`], and adds `cpu` to the batch.
///
/// # Safety
///
/// This task must hold the batch.
pub(crate) unsafe fn add_to_batch(cpu: CpuId) {
    // SAFETY: By the caller's promise.
    unsafe { __finelock_add_to_batch(cpu.as_u32()) }
}

/// Whether the holder of the batch has added `cpu`.
pub(crate) fn is_in_batch(cpu: CpuId) -> bool {
    // SAFETY: It only tests a bit.
    unsafe { __finelock_is_in_batch(cpu.as_u32()) }
}

/// As [`fence_quietly`](super::fence_quietly), for all CPUs of the batch at once.
///
/// # Safety
///
/// This task must hold the batch.
pub(crate) unsafe fn fence_batch() {
    // SAFETY: By the caller's promise.
    unsafe { __finelock_fence_batch() }
}

/// # Safety
///
/// This task must hold the batch, and have been dismissed from each CPU in it.
pub(crate) unsafe fn end_batch() {
    // SAFETY: By the caller's promise.
    unsafe { __finelock_end_batch() }
}
