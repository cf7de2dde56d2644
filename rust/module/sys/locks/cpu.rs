// SPDX-License-Identifier: GPL-2.0

//! Which CPUs there are, and in what context this one runs.

use kernel::cpu::{nr_cpu_ids, CpuId};
use kernel::{bindings, cpumask::Cpumask, prelude::*};

extern "C" {
    fn __finelock_may_sleep() -> bool;
    fn __finelock_yield();
    fn __finelock_in_nmi() -> bool;
    fn __finelock_irqs_disabled() -> bool;
}

/// `raw_smp_processor_id()`, without a call.
#[inline(always)]
pub(crate) fn this_cpu() -> CpuId {
    // SAFETY: A running CPU's number is a valid one.
    unsafe { CpuId::from_u32_unchecked(super::arch::this_cpu()) }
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

/// Whether the caller may sleep, as far as the kernel keeps count.
pub(crate) fn may_sleep() -> bool {
    // SAFETY: It only reads the caller's state.
    unsafe { __finelock_may_sleep() }
}

/// Waits for something that other CPUs do with preemption off. This may sleep.
pub(crate) fn yield_until(is_done: impl Fn() -> bool) {
    loop {
        // SAFETY: The kernel reports a caller that may not sleep.
        unsafe { __finelock_yield() };
        if is_done() {
            return;
        }
    }
}

pub(crate) fn in_nmi() -> bool {
    // SAFETY: It only reads the caller's state.
    unsafe { __finelock_in_nmi() }
}

pub(crate) fn irqs_disabled() -> bool {
    // SAFETY: It only reads the caller's state.
    unsafe { __finelock_irqs_disabled() }
}
