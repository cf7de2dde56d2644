// SPDX-License-Identifier: GPL-2.0

//! Reaching another CPU. The C side is `remote.c`.

use super::algorithms::machine::remote::Remote;
use super::Arena;
use kernel::{cpu::CpuId, prelude::*};

#[allow(improper_ctypes)] // A `Remote` is four pointers to words.
extern "C" {
    fn __finelock_remote(cpu: c_uint) -> Remote<'static, Arena>;
    fn __finelock_is_isolated(cpu: c_uint) -> bool;
    fn __finelock_kick(cpu: c_uint);
    fn __finelock_wait_a_microsecond() -> u64;
    fn __finelock_interrupt(cpu: c_uint);
}

/// The words by which `cpu` shows that it has fenced.
pub(crate) fn remote(cpu: CpuId) -> Remote<'static, Arena> {
    // SAFETY: They are per-CPU variables of finelock.ko and of the kernel, and only ever accessed
    // atomically.
    unsafe { __finelock_remote(cpu.as_u32()) }
}

/// This CPU's [`Remote::hotplug`].
#[inline(always)]
pub(crate) fn hotplug() -> u32 {
    super::arch::this_cpu_hotplug()
}

/// Whether `cpu` is in `nohz_full`.
pub(crate) fn is_isolated(cpu: CpuId) -> bool {
    // SAFETY: It only tests a bit.
    unsafe { __finelock_is_isolated(cpu.as_u32()) }
}

/// Makes `cpu` answer soon, by an interrupt. It does not wait, and is for any context but an NMI.
pub(crate) fn kick(cpu: CpuId) {
    // SAFETY: The kernel checks whether `cpu` is online.
    unsafe { __finelock_kick(cpu.as_u32()) }
}

/// Returns the time afterwards, in nanoseconds.
pub(crate) fn wait_a_microsecond() -> u64 {
    // SAFETY: It only spins.
    unsafe { __finelock_wait_a_microsecond() }
}

/// Returns once `cpu` has executed a full fence, or at once if it is offline. For a task with
/// interrupts on.
pub(crate) fn interrupt(cpu: u32) {
    // SAFETY: The kernel checks `cpu`, and warns of a wrong context.
    unsafe { __finelock_interrupt(cpu) }
}
