// SPDX-License-Identifier: GPL-2.0

//! Ways to stay on one CPU. The C side is `pinning.c`.

use super::this_cpu;
use kernel::{cpu::CpuId, types::NotThreadSafe};

extern "C" {
    fn __finelock_pin_bh();
    fn __finelock_unpin_bh();
    fn __finelock_pin_irq();
    fn __finelock_unpin_irq();
}

/// Where the kernel's own `preempt_disable()` is inline.
#[cfg(all(
    CONFIG_SMP,
    not(CONFIG_DEBUG_PREEMPT),
    not(CONFIG_TRACE_PREEMPT_TOGGLE)
))]
mod preempt {
    use super::super::arch;
    pub(super) use arch::preempt_count_inc as __finelock_pin;

    /// # Safety
    ///
    /// It must undo one `__finelock_pin`.
    #[inline(always)]
    pub(super) unsafe fn __finelock_unpin() {
        extern "C" {
            #[cold]
            fn __finelock_preempt();
        }
        // SAFETY: By the caller's promise. The call checks for itself whether it may reschedule.
        unsafe {
            if arch::preempt_count_dec_and_test() {
                __finelock_preempt();
            }
        }
    }
}

#[cfg(any(not(CONFIG_SMP), CONFIG_DEBUG_PREEMPT, CONFIG_TRACE_PREEMPT_TOGGLE))]
mod preempt {
    extern "C" {
        pub(super) fn __finelock_pin();
        pub(super) fn __finelock_unpin();
    }
}

use preempt::{__finelock_pin, __finelock_unpin};

/// A way to keep the caller on its CPU, for as long as the value lives.
///
/// # Safety
///
/// `pin` must turn preemption off until the value is dropped, and return the caller's CPU. The type
/// must be neither `Send` nor `Sync`.
pub unsafe trait Pinning: Sized {
    /// Whether it turns bottom halves off. On `PREEMPT_RT` a per-CPU lock does only that.
    const DISABLES_BH: bool = false;

    /// Pins the caller.
    fn pin() -> (Self, CpuId);
}

macro_rules! pinning {
    ($(#[$doc:meta])* $name:ident: $pin:ident, $unpin:ident, $disables_bh:literal) => {
        $(#[$doc])*
        pub struct $name(NotThreadSafe);

        // SAFETY: Each of those functions turns preemption off.
        unsafe impl Pinning for $name {
            const DISABLES_BH: bool = $disables_bh;

            #[inline(always)]
            fn pin() -> (Self, CpuId) {
                #[allow(unused_unsafe)] // The inline one is safe.
                // SAFETY: `drop` undoes it.
                unsafe {
                    $pin()
                };
                (Self(NotThreadSafe), this_cpu())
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
    Preempt: __finelock_pin, __finelock_unpin, false
}
pinning! {
    /// Preemption and bottom halves are off.
    BottomHalf: __finelock_pin_bh, __finelock_unpin_bh, true
}
pinning! {
    /// Preemption and interrupts are off. These nest, and may be dropped in any order, among
    /// themselves and with the guards of the kernel's `SpinLockIrq`.
    Irqsave: __finelock_pin_irq, __finelock_unpin_irq, false
}

/// What keeps the holder of a per-CPU lock on its CPU.
#[cfg(not(CONFIG_PREEMPT_RT))]
pub(crate) struct LocalPin<P: Pinning>(P);

#[cfg(not(CONFIG_PREEMPT_RT))]
impl<P: Pinning> LocalPin<P> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(P::pin().0)
    }
}
