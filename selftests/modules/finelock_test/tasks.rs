// SPDX-License-Identifier: GPL-2.0

//! Other tasks, for a scenario to meet.

use crate::rust_interface::NO_CPU;
use kernel::{bindings, error::from_err_ptr, error::to_result, prelude::*};
use kernel::{cpu::CpuId, cpumask::CpumaskVar};

type Body<'b> = &'b (dyn Fn() -> Result + Sync);

extern "C" {
    fn launch_thread(
        run: unsafe extern "C" fn(*mut c_void) -> c_int,
        data: *mut c_void,
        cpu: c_int,
    ) -> *mut c_void;
}

pub(crate) fn nap(ms: u32) {
    // SAFETY: It touches no memory of ours.
    unsafe { bindings::msleep(ms) };
}

/// Runs `theirs` in a kthread and `mine` here, then stops the kthread and waits for it.
pub(crate) fn beside(theirs: impl Fn() -> Result + Sync, mine: impl FnOnce() -> Result) -> Result {
    beside_on(NO_CPU, &theirs, mine)
}

/// As `beside`, with the kthread bound to `cpu`, which must be online.
pub(crate) fn beside_on(cpu: c_int, mut body: Body<'_>, mine: impl FnOnce() -> Result) -> Result {
    // SAFETY: `body` outlives the thread, which is stopped below.
    let task = unsafe { launch_thread(run, core::ptr::from_mut(&mut body).cast(), cpu) };
    let task = from_err_ptr(task)?;
    let mine = mine();
    // SAFETY: The task is a kthread that we hold a reference to, and only this stops it.
    to_result(unsafe { bindings::kthread_stop_put(task.cast()) }).and(mine)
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
/// `body` must point to a `Body` that outlives the call.
unsafe extern "C" fn run(body: *mut c_void) -> c_int {
    // SAFETY: The caller vouches for `body`.
    let body = unsafe { *body.cast::<Body<'_>>() };
    body().map_or_else(Error::to_errno, |()| 0)
}
