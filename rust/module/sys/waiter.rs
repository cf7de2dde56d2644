// SPDX-License-Identifier: GPL-2.0

//! What a spinlock's waiter asks of the kernel. The C side is `spinlock.c`.

use kernel::prelude::*;

extern "C" {
    fn __finelock_spin_choose_mode();
    fn __finelock_spin_is_same_page(mine: usize, theirs: usize) -> bool;
    fn __finelock_spin_patience_ns() -> u64;
    fn __finelock_spin_clock_ns() -> u64;
    fn __finelock_spin_irq_save() -> c_ulong;
    fn __finelock_spin_irq_restore(flags: c_ulong);
}

/// Finds out what the kernel's own spinlock does on this machine, for [`patience_ns`].
pub(crate) fn choose_mode() {
    // SAFETY: It only reads the CPU's features, and sets a variable of its own.
    unsafe { __finelock_spin_choose_mode() }
}

/// Whether the addresses of two spinlocks lie in the same page of memory.
pub(crate) fn is_same_page(mine: usize, theirs: usize) -> bool {
    // SAFETY: It reads the kernel's page tables, and follows neither address.
    unsafe { __finelock_spin_is_same_page(mine, theirs) }
}

/// How long a waiter puts off queueing, as the parameter `spin_queue_late` has it.
pub(crate) fn patience_ns() -> u64 {
    // SAFETY: It only reads the parameter, the mode and a counter.
    unsafe { __finelock_spin_patience_ns() }
}

/// `sched_clock()`, which is steady on one CPU.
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
