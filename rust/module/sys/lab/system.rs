// SPDX-License-Identifier: GPL-2.0

//! Clocks, the scheduler, signals, and what the kernel says of itself.

use kernel::{bindings, prelude::*, time::msecs_to_jiffies, types::NotThreadSafe};

extern "C" {
    fn finelock_cpu_clock() -> u64;
    fn finelock_thread_cpu_time() -> u64;
    fn finelock_thread_delay() -> i64;
    fn finelock_is_interrupted() -> bool;
    fn finelock_reschedule();
    fn finelock_bh_disable();
    fn finelock_bh_enable();
    fn finelock_with_timer(
        pause_ns: u64,
        call: unsafe extern "C" fn(*mut c_void),
        handler: *mut c_void,
        body: *mut c_void,
    );
    fn finelock_cpu_node(cpu: u32) -> u32;
    fn finelock_cpu_core(cpu: u32) -> u32;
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

/// `cond_resched()`, which here also leaves a CPU that is going offline.
pub(crate) fn reschedule() {
    // SAFETY: It touches no memory of ours, and warns of a wrong context.
    unsafe { finelock_reschedule() }
}

/// Bottom halves are off, and on `PREEMPT_RT` preemption is not.
pub(crate) struct BottomHalvesOff(NotThreadSafe);

impl BottomHalvesOff {
    pub(crate) fn new() -> Self {
        // SAFETY: `drop` undoes it, in the same task.
        unsafe { finelock_bh_disable() };
        Self(NotThreadSafe)
    }
}

impl Drop for BottomHalvesOff {
    fn drop(&mut self) {
        // SAFETY: It undoes the call in `new`, and warns of a wrong context.
        unsafe { finelock_bh_enable() }
    }
}

/// Runs `body`, and meanwhile `handler` in an interrupt of this CPU, `pause_ns` after its last.
///
/// # Safety
///
/// `handler` must be fit to run in an interrupt at any point of `body`, or beside it.
pub(crate) unsafe fn with_timer(
    pause_ns: u64,
    mut handler: &mut dyn FnMut(),
    mut body: &mut dyn FnMut(),
) {
    /// # Safety
    ///
    /// `closure` must be one of the two, and not be running.
    unsafe extern "C" fn call(closure: *mut c_void) {
        // SAFETY: By the caller's promise.
        unsafe { (*closure.cast::<&mut dyn FnMut()>())() }
    }
    // SAFETY: A timer does not interrupt itself, and is cancelled before the helper returns.
    unsafe {
        finelock_with_timer(
            pause_ns,
            call,
            (&raw mut handler).cast(),
            (&raw mut body).cast(),
        )
    }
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

/// The NUMA node of `cpu`, and the lowest CPU on its core.
pub(crate) fn node_and_core(cpu: u32) -> (u32, u32) {
    // SAFETY: Both take any number.
    unsafe { (finelock_cpu_node(cpu), finelock_cpu_core(cpu)) }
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

extern "C" {
    fn finelock_log_refusal(text: *const c_char, length: c_int);
    fn finelock_watch_modules(watches: bool);
}

/// Puts a line in the kernel's log, unless there have been too many of late.
pub(crate) fn log_refusal(line: &[u8]) {
    // SAFETY: It reads no more than that length.
    unsafe { finelock_log_refusal(line.as_ptr(), line.len().try_into().unwrap_or(0)) }
}

/// While it lives, the laboratory hears of each module that is unloaded.
pub(crate) struct ModuleWatch(());

impl ModuleWatch {
    /// # Safety
    ///
    /// There must be no other, and the laboratory must outlive it.
    pub(crate) unsafe fn new() -> Self {
        // SAFETY: By the caller's promise.
        unsafe { finelock_watch_modules(true) };
        Self(())
    }
}

impl Drop for ModuleWatch {
    fn drop(&mut self) {
        // SAFETY: It undoes `new`, and waits for a call in progress.
        unsafe { finelock_watch_modules(false) }
    }
}
