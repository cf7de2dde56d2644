// SPDX-License-Identifier: GPL-2.0

//! Other tasks, for a case to meet.

use core::sync::atomic::{AtomicBool, Ordering::*};
use kernel::{bindings, error::from_err_ptr, error::to_result, prelude::*};
use kernel::{cpu::CpuId, cpumask::CpumaskVar};
use kernel::{sync::aref::ARef, task::Task};

struct Job<'b> {
    body: &'b (dyn Fn() -> Result + Sync),
    has_started: AtomicBool,
}

pub(crate) fn nap(ms: u32) {
    // SAFETY: It touches no memory of ours.
    unsafe { bindings::msleep(ms) };
}

/// Runs `theirs` in a kthread and `mine` here, then stops the kthread and waits for it.
pub(crate) fn beside(theirs: impl Fn() -> Result + Sync, mine: impl FnOnce() -> Result) -> Result {
    let job = Job {
        body: &theirs,
        has_started: AtomicBool::new(false),
    };
    let (data, name) = (
        core::ptr::from_ref(&job).cast_mut().cast(),
        c"finelock_waits",
    );
    // SAFETY: `job` outlives the thread, which is stopped below, and the name takes no arguments.
    let task = unsafe {
        bindings::kthread_create_on_node(Some(run), data, -1, name.to_bytes_with_nul().as_ptr())
    };
    // SAFETY: The thread has not been woken, so it cannot have exited. `Task` wraps its type.
    let task = ARef::from(unsafe { &*from_err_ptr(task)?.cast::<Task>() });
    task.wake_up();
    while !job.has_started.load(Relaxed) {
        nap(1);
    }
    let mine = mine();
    // SAFETY: The task is a kthread that we hold a reference to, and only this stops it.
    to_result(unsafe { bindings::kthread_stop(task.as_ptr()) }).and(mine)
}

/// Runs `body` in three tasks at once.
pub(crate) fn three_of(body: impl Fn() -> Result + Sync) -> Result {
    beside(&body, || beside(&body, &body))
}

pub(crate) enum Priority {
    Low,
    High,
}

/// Makes the calling kthread a `SCHED_FIFO` task of `cpu`.
pub(crate) fn become_real_time(cpu: CpuId, priority: Priority) -> Result {
    let set_policy = match priority {
        Priority::Low => bindings::sched_set_fifo_low,
        Priority::High => bindings::sched_set_fifo,
    };
    let mut mask = CpumaskVar::new_zero(GFP_KERNEL)?;
    mask.set(cpu);
    let me = current!().as_ptr();
    // SAFETY: The task and the mask are valid.
    to_result(unsafe { bindings::set_cpus_allowed_ptr(me, mask.as_raw()) })?;
    // SAFETY: The task is valid.
    unsafe { set_policy(me) };
    Ok(())
}

/// # Safety
///
/// `job` must point to a `Job` that outlives the call.
unsafe extern "C" fn run(job: *mut c_void) -> c_int {
    // SAFETY: The caller vouches for `job`.
    let job = unsafe { &*job.cast::<Job<'_>>() };
    job.has_started.store(true, Relaxed);
    (job.body)().map_or_else(Error::to_errno, |()| 0)
}
