// SPDX-License-Identifier: GPL-2.0

//! CPUs: which there are, staying on one, and interrupting another.

use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::{bindings, cpumask::Cpumask, prelude::*, types::NotThreadSafe};

extern "C" {
    fn __finelock_pin() -> c_uint;
    fn __finelock_unpin();
    fn __finelock_pin_bh() -> c_uint;
    fn __finelock_unpin_bh();
    fn __finelock_pin_irq() -> c_uint;
    fn __finelock_unpin_irq();
    fn __finelock_may_interrupt() -> bool;
    fn __finelock_may_sleep() -> bool;
    fn __finelock_interrupt(cpu: c_uint);
    fn __finelock_fence_quietly(cpu: c_uint);
    fn __finelock_acknowledge();
}

/// A way to keep the caller on its CPU, for as long as the value lives.
///
/// # Safety
///
/// `pin` must turn preemption off until the value is dropped, and return the caller's CPU. The type
/// must be neither `Send` nor `Sync`.
pub unsafe trait Pinning: Sized {
    /// Pins the caller.
    fn pin() -> (Self, CpuId);
}

macro_rules! pinning {
    ($(#[$doc:meta])* $name:ident: $pin:ident, $unpin:ident) => {
        $(#[$doc])*
        pub struct $name(NotThreadSafe);

        // SAFETY: Each helper turns preemption off, and returns `smp_processor_id()`.
        unsafe impl Pinning for $name {
            #[inline(always)]
            fn pin() -> (Self, CpuId) {
                // SAFETY: `drop` undoes the call, and a running CPU's number is a valid one.
                (Self(NotThreadSafe), unsafe { CpuId::from_u32_unchecked($pin()) })
            }
        }

        impl Drop for $name {
            #[inline(always)]
            fn drop(&mut self) {
                // SAFETY: It undoes the call in `pin`, on the same CPU, as `Self` is not `Send`.
                unsafe { $unpin() }
            }
        }
    };
}

pinning! {
    /// Preemption is off.
    Preempt: __finelock_pin, __finelock_unpin
}
pinning! {
    /// Preemption and bottom halves are off.
    BottomHalf: __finelock_pin_bh, __finelock_unpin_bh
}
pinning! {
    /// Preemption and interrupts are off. These nest, and may be dropped in any order, among
    /// themselves and with the guards of the kernel's `SpinLockIrq`.
    Irqsave: __finelock_pin_irq, __finelock_unpin_irq
}

/// Every CPU that can ever be online. A lock over these can be taken anywhere.
pub fn possible_cpus() -> &'static Cpumask {
    // SAFETY: The mask is a static of the kernel's, and `Cpumask` wraps its type.
    unsafe { &*(&raw const bindings::__cpu_possible_mask).cast() }
}

/// The CPUs that are online. Hotplug changes it at any time.
pub fn online_cpus() -> &'static Cpumask {
    // SAFETY: Likewise, and `Cpumask` allows for its changing.
    unsafe { &*(&raw const bindings::__cpu_online_mask).cast() }
}

/// The numbers of the CPUs in `mask`, in rising order.
pub(crate) fn cpus_in(mask: &Cpumask) -> Result<KVVec<u32>> {
    let mut cpus = KVVec::new();
    for cpu in (0..nr_cpu_ids()).filter_map(CpuId::from_u32) {
        if mask.test(cpu) {
            cpus.push(cpu.as_u32(), GFP_KERNEL)?;
        }
    }
    Ok(cpus)
}

/// Whether the caller is a task with interrupts on, as [`interrupt`] requires.
pub(crate) fn may_interrupt() -> bool {
    // SAFETY: It only reads the caller's state.
    unsafe { __finelock_may_interrupt() }
}

/// Whether the caller may sleep, as far as the kernel keeps count.
pub(crate) fn may_sleep() -> bool {
    // SAFETY: It only reads the caller's state.
    unsafe { __finelock_may_sleep() }
}

/// Returns once `cpu` has executed a full fence, or at once if it is offline.
pub(crate) fn interrupt(cpu: u32) {
    // SAFETY: The kernel checks `cpu`, and warns of a wrong context.
    unsafe { __finelock_interrupt(cpu) }
}

/// As [`interrupt`], but spares a CPU that is idle or in user mode, or that acknowledges in time.
pub(crate) fn fence_quietly(cpu: u32) {
    // SAFETY: As in `interrupt`.
    unsafe { __finelock_fence_quietly(cpu) }
}

/// Fences, and says so to a visitor that is waiting to spare this CPU an interrupt.
pub(crate) fn acknowledge() {
    // SAFETY: It touches only its own per-CPU variables, and warns if the caller is not pinned.
    unsafe { __finelock_acknowledge() }
}
