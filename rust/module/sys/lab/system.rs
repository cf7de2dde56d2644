// SPDX-License-Identifier: GPL-2.0

//! Clocks, the scheduler, signals, and what the kernel says of itself.

use kernel::{bindings, prelude::*, time::msecs_to_jiffies};

extern "C" {
    fn finelock_cpu_clock() -> u64;
    fn finelock_thread_cpu_time() -> u64;
    fn finelock_thread_delay() -> i64;
    fn finelock_is_interrupted() -> bool;
    fn finelock_reschedule();
    fn finelock_module_version() -> *const c_char;
    fn finelock_kernel_release() -> *const c_char;
    fn finelock_spinlock_variant() -> *const c_char;
}

/// A fast clock that is steady on one CPU, and is no fence.
#[inline]
pub(crate) fn cpu_clock_ns() -> u64 {
    // SAFETY: It may be called in any context.
    unsafe { finelock_cpu_clock() }
}

/// The CPU time that the caller has used. With preemption off it can be a tick behind.
pub(crate) fn thread_cpu_ns() -> u64 {
    // SAFETY: It touches no memory of ours, and schedules only where that is allowed.
    unsafe { finelock_thread_cpu_time() }
}

/// The time that the caller has waited for a CPU, if the kernel keeps count.
pub(crate) fn thread_delay_ns() -> Option<u64> {
    // SAFETY: It only reads a counter of the current task.
    unsafe { finelock_thread_delay() }.try_into().ok()
}

/// `cond_resched()`.
pub(crate) fn reschedule() {
    // SAFETY: It touches no memory of ours, and warns of a wrong context.
    unsafe { finelock_reschedule() }
}

/// Sleeps for `ms`, whatever signals are pending.
pub(crate) fn sleep(ms: u32) {
    // SAFETY: It touches no memory of ours, and warns of a wrong context.
    unsafe { bindings::schedule_timeout_idle(msecs_to_jiffies(ms) as c_long) };
}

/// Whether the caller has a signal that cannot wait for the end of a run.
pub(crate) fn is_interrupted() -> bool {
    // SAFETY: It only reads the current task's signals, under their lock.
    unsafe { finelock_is_interrupted() }
}

/// What `modinfo -F version` prints.
pub(crate) fn module_version() -> &'static str {
    // SAFETY: The helper returns a string literal.
    let version = unsafe { CStr::from_char_ptr(finelock_module_version()) };
    version.to_str().unwrap_or("unknown")
}

/// What `uname -r` prints.
pub(crate) fn kernel_release() -> &'static str {
    // SAFETY: The helper returns a string that lasts, and never changes.
    let release = unsafe { CStr::from_char_ptr(finelock_kernel_release()) };
    release.to_str().unwrap_or("unknown")
}

/// The algorithm behind `spinlock_t` on this boot.
pub(crate) fn spinlock_variant() -> &'static str {
    // SAFETY: The helper returns a string literal.
    let variant = unsafe { CStr::from_char_ptr(finelock_spinlock_variant()) };
    variant.to_str().unwrap_or("unknown")
}
