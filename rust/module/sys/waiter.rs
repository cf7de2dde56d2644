// SPDX-License-Identifier: GPL-2.0

//! What a spinlock's waiter asks of the kernel. The C side is `spinlock.c`.

use kernel::prelude::*;

extern "C" {
    fn __finelock_spin_patience_ns() -> u64;
    fn __finelock_spin_clock_ns() -> u64;
    fn __finelock_spin_irq_save() -> c_ulong;
    fn __finelock_spin_irq_restore(flags: c_ulong);
}

/// How long a waiter puts off queueing, as the parameter `spin_queue_late` has it.
pub(crate) fn patience_ns() -> u64 {
    // SAFETY: It only reads the parameter, the CPU's features and a counter.
    unsafe { __finelock_spin_patience_ns() }
}

/// `local_clock()`.
pub(crate) fn clock_ns() -> u64 {
    // SAFETY: Any context may read that clock.
    unsafe { __finelock_spin_clock_ns() }
}

/// Runs `section` between `local_irq_save()` and `local_irq_restore()`.
#[inline(always)]
pub(crate) fn without_interrupts<T>(section: impl FnOnce() -> T) -> T {
    // SAFETY: Interrupts may be turned off in any context.
    let flags = unsafe { __finelock_spin_irq_save() };
    let result = section();
    // SAFETY: The flags are those from above, and this is the same CPU.
    unsafe { __finelock_spin_irq_restore(flags) };
    result
}
