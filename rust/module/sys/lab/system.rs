// SPDX-License-Identifier: GPL-2.0

//! Clocks, the scheduler, signals, and what the kernel says of itself.

use kernel::{bindings, prelude::*, types::NotThreadSafe};

extern "C" {
    fn finelock_cpu_clock() -> u64;
    fn finelock_thread_cpu_time() -> u64;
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

/// `cond_resched()`.
pub(crate) fn reschedule() {
    // SAFETY: It touches no memory of ours, and warns of a wrong context.
    unsafe { finelock_reschedule() }
}

/// Sleeps for `ms`, or until a signal comes.
pub(crate) fn sleep_interruptible(ms: u32) {
    // SAFETY: It touches no memory of ours, and warns of a wrong context.
    unsafe { bindings::msleep_interruptible(ms) };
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

/// Holds back the signals that only bring news, until it is dropped.
///
/// A shell catches `SIGCHLD` and `SIGWINCH`. Neither a background job that ends nor a window that
/// is resized should end a run that the shell's own `echo` began.
pub(crate) struct HarmlessSignalsBlocked {
    before: bindings::sigset_t,
    _task: NotThreadSafe,
}

impl HarmlessSignalsBlocked {
    pub(crate) fn new() -> Self {
        let (mut harmless, mut before) =
            (bindings::sigset_t::default(), bindings::sigset_t::default());
        let [low_signals, ..] = &mut harmless.sig;
        for signal in [bindings::SIGCHLD, bindings::SIGWINCH, bindings::SIGURG] {
            *low_signals |= 1 << (signal - 1);
        }
        // SAFETY: Both sets are valid for the call.
        unsafe { bindings::sigprocmask(bindings::SIG_BLOCK as c_int, &mut harmless, &mut before) };
        Self {
            before,
            _task: NotThreadSafe,
        }
    }
}

impl Drop for HarmlessSignalsBlocked {
    fn drop(&mut self) {
        let how = bindings::SIG_SETMASK as c_int;
        // SAFETY: The set is valid for the call, and the old one need not be returned.
        unsafe { bindings::sigprocmask(how, &mut self.before, core::ptr::null_mut()) };
    }
}
