// SPDX-License-Identifier: GPL-2.0

//! The few instructions of the kernel's that a fast path cannot afford to call.
//!
//! `selftests/host/primitives.sh` compares them with what the C compiler makes of the kernel's own.

use kernel::cpu::CpuId;
pub(super) use native::*;

#[cfg(CONFIG_X86_64)]
#[allow(dead_code)] // A kernel that debugs preemption is pinned by a call.
mod native {
    use core::arch::asm;

    extern "C" {
        static __preempt_count: u8;
        static __finelock_hotplug: u8;
        static cpu_number: u8;
        static this_cpu_off: u8;
    }

    /// `this_cpu_read()`. It stays after any earlier pin or compiler fence, which may write memory.
    #[cfg(CONFIG_SMP)]
    macro_rules! this_cpu_read {
        ($variable:ident, $instruction:literal) => {{
            let value;
            // SAFETY: The variable is a per-CPU one, of the size of the register.
            unsafe {
                asm!($instruction, out(reg) value, sym $variable,
                    options(pure, readonly, nostack, preserves_flags))
            };
            value
        }};
    }

    #[cfg(CONFIG_SMP)]
    #[inline(always)]
    pub(crate) fn this_cpu() -> u32 {
        this_cpu_read!(cpu_number, "mov {:e}, gs:[rip + {}]")
    }

    #[cfg(CONFIG_SMP)]
    #[inline(always)]
    pub(crate) fn this_cpu_offset() -> usize {
        this_cpu_read!(this_cpu_off, "mov {}, gs:[rip + {}]")
    }

    #[cfg(CONFIG_SMP)]
    #[inline(always)]
    pub(crate) fn this_cpu_hotplug() -> u32 {
        this_cpu_read!(__finelock_hotplug, "mov {:e}, gs:[rip + {}]")
    }

    #[cfg(CONFIG_HAS_SEPARATE_PREEMPT_RESCHED_BITS)]
    macro_rules! on_count {
        ($instruction:literal) => {
            concat!($instruction, " qword ptr gs:[rip + {}]")
        };
    }
    #[cfg(not(CONFIG_HAS_SEPARATE_PREEMPT_RESCHED_BITS))]
    macro_rules! on_count {
        ($instruction:literal) => {
            concat!($instruction, " dword ptr gs:[rip + {}]")
        };
    }

    #[inline(always)]
    pub(crate) fn preempt_count_inc() {
        // SAFETY: One instruction changes this CPU's count, as in the kernel.
        unsafe { asm!(on_count!("inc"), sym __preempt_count, options(nostack)) };
    }

    /// Returns whether to reschedule.
    ///
    /// # Safety
    ///
    /// It must undo one `preempt_count_inc`.
    #[inline(always)]
    pub(crate) unsafe fn preempt_count_dec_and_test() -> bool {
        // SAFETY: As above, and by the caller's promise.
        unsafe {
            asm!(on_count!("dec"), "jz {}", sym __preempt_count, label { return true }, options(nostack))
        };
        false
    }
}

#[cfg(CONFIG_ARM64)]
#[allow(dead_code)] // A kernel that debugs preemption is pinned by a call.
mod native {
    use core::arch::asm;
    use core::mem::offset_of;
    use core::sync::atomic::{compiler_fence, Ordering::SeqCst};
    use kernel::bindings::thread_info;

    /// The union that holds the count in its lower half, and the inverted need to reschedule above.
    const PREEMPT: usize = offset_of!(thread_info, __bindgen_anon_1);

    /// The member of `current_thread_info()` at `offset`.
    #[inline(always)]
    fn member<T>(offset: usize) -> *mut T {
        let current: *mut u8;
        // SAFETY: In the kernel this register holds `current`, which begins with a `thread_info`.
        unsafe {
            asm!("mrs {}, sp_el0", out(reg) current, options(pure, nomem, nostack, preserves_flags))
        };
        current.wrapping_add(offset).cast()
    }

    #[inline(always)]
    pub(crate) fn this_cpu() -> u32 {
        // SAFETY: The scheduler writes it only while this task does not run.
        unsafe { member::<u32>(offset_of!(thread_info, cpu)).read_volatile() }
    }

    #[inline(always)]
    pub(crate) fn preempt_count_inc() {
        let count = member::<u32>(PREEMPT);
        // SAFETY: Only this task writes its count, and an interrupt leaves it as it was.
        unsafe { count.write_volatile(count.read_volatile().wrapping_add(1)) };
        // Pairs with a preemption on this CPU.
        compiler_fence(SeqCst);
    }

    /// Returns whether to reschedule.
    ///
    /// # Safety
    ///
    /// It must undo one `preempt_count_inc`.
    #[inline(always)]
    pub(crate) unsafe fn preempt_count_dec_and_test() -> bool {
        let both = member::<u64>(PREEMPT);
        // Pairs with a preemption on this CPU.
        compiler_fence(SeqCst);
        // SAFETY: As above. An interrupt may ask for a reschedule in between, hence the second load.
        unsafe {
            let lowered = both.read_volatile().wrapping_sub(1);
            both.cast::<u32>().write_volatile(lowered as u32);
            lowered == 0 || both.read_volatile() == 0
        }
    }
}

#[cfg(CONFIG_SMP)]
#[inline(always)]
pub(super) fn per_cpu_offset(cpu: CpuId) -> usize {
    let offsets = (&raw const kernel::bindings::__per_cpu_offset).cast::<usize>();
    // SAFETY: The table has an entry for each `CpuId`, and does not change after boot.
    unsafe { *offsets.add(cpu.as_u32() as usize) }
}

#[cfg(not(CONFIG_SMP))]
pub(super) fn per_cpu_offset(_: CpuId) -> usize {
    0
}

#[cfg(not(CONFIG_SMP))]
pub(super) fn this_cpu() -> u32 {
    0
}

#[cfg(not(all(CONFIG_X86_64, CONFIG_SMP)))]
#[inline(always)]
pub(super) fn this_cpu_offset() -> usize {
    // SAFETY: A running CPU's number is a valid one.
    per_cpu_offset(unsafe { CpuId::from_u32_unchecked(this_cpu()) })
}

#[cfg(not(all(CONFIG_X86_64, CONFIG_SMP)))]
#[inline(always)]
pub(super) fn this_cpu_hotplug() -> u32 {
    extern "C" {
        static mut __finelock_hotplug: u32;
    }
    let own = (&raw mut __finelock_hotplug as usize).wrapping_add(this_cpu_offset()) as *const u32;
    // SAFETY: Each CPU has that variable, and only that CPU writes it.
    unsafe { own.read_volatile() }
}
