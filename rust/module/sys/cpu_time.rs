// SPDX-License-Identifier: GPL-2.0

//! The scheduler's account of a task.

extern "C" {
    fn finelock_thread_cpu_time() -> u64;
}

/// The CPU time that the caller has used. With preemption off it can be a tick behind.
pub(crate) fn thread_cpu_ns() -> u64 {
    // SAFETY: It touches no memory of ours, and schedules only where that is allowed.
    unsafe { finelock_thread_cpu_time() }
}
