// SPDX-License-Identifier: GPL-2.0

//! Kernel threads that are bound to CPUs, and may borrow from their creator.

use kernel::{bindings, error::from_err_ptr, prelude::*, sync::aref::ARef, task::Task};

extern "C" {
    fn finelock_move_here(task: *mut c_void);
}

/// Why the threads did not run.
pub(crate) enum SpawnError {
    OutOfMemory,
    /// The thread for this CPU could not be made.
    Thread(u32, Error),
}

struct Job<'b> {
    body: &'b (dyn Fn(usize) + Sync),
    index: usize,
}

/// A thread that is stopped when this is dropped.
///
/// The reference keeps its task valid after it has returned by itself.
struct Thread(ARef<Task>);

impl Drop for Thread {
    fn drop(&mut self) {
        // SAFETY: The task is a kthread that we hold a reference to, and only this stops it.
        unsafe { bindings::kthread_stop(self.0.as_ptr()) };
    }
}

/// Runs `body(i)` in a thread named `finelock/CPU` on each `cpus[i]`, and `meanwhile` here.
///
/// No thread starts unless all could be made. This returns when all have ended. Once `meanwhile`
/// has returned they are moved to the caller's CPU, and one that has not started may never do so.
pub(crate) fn on_cpus(
    cpus: &[u32],
    body: &(dyn Fn(usize) + Sync),
    meanwhile: &mut dyn FnMut(),
) -> Result<(), SpawnError> {
    let mut jobs = KVVec::new();
    for index in 0..cpus.len() {
        jobs.push(Job { body, index }, GFP_KERNEL)
            .map_err(|_| SpawnError::OutOfMemory)?;
    }

    // Declared after `jobs`, so the threads are stopped before their jobs are freed.
    let mut threads =
        KVVec::with_capacity(cpus.len(), GFP_KERNEL).map_err(|_| SpawnError::OutOfMemory)?;
    let spawned = jobs.iter().zip(cpus).try_for_each(|(job, &cpu)| {
        let job = core::ptr::from_ref(job).cast_mut().cast();
        let name = c"finelock/%u".to_bytes_with_nul().as_ptr();
        // SAFETY: `job` outlives the thread, and the name takes the one number that it is given.
        let task = unsafe { bindings::kthread_create_on_cpu(Some(run), job, cpu, name) };
        let task = from_err_ptr(task).map_err(|error| SpawnError::Thread(cpu, error))?;
        // SAFETY: The thread has not been woken, so it cannot have exited. `Task` wraps its type.
        let thread = Thread(ARef::from(unsafe { &*task.cast::<Task>() }));
        threads
            .push(thread, GFP_KERNEL)
            .map_err(|_| SpawnError::OutOfMemory)
    });
    if spawned.is_ok() {
        for thread in &threads {
            thread.0.wake_up();
        }
        meanwhile();
    }

    // `kthread_stop()` cannot be killed, and a real-time task may own a thread's CPU. All move
    // before any is awaited, as one may hold what another waits for.
    for thread in &threads {
        // SAFETY: We hold a reference to the task, and may sleep.
        unsafe { finelock_move_here(thread.0.as_ptr().cast()) };
    }
    spawned
}

/// # Safety
///
/// `job` must point to a `Job` that outlives the call.
unsafe extern "C" fn run(job: *mut c_void) -> c_int {
    // SAFETY: The caller vouches for `job`.
    let job = unsafe { &*job.cast::<Job<'_>>() };
    (job.body)(job.index);
    0
}
