// SPDX-License-Identifier: GPL-2.0

//! The CPUs of the system.

use rustix::thread::{self, CpuSet, MembarrierCommand};
use rustix::time::{clock_gettime, ClockId};
use std::{io, sync::Once};

/// The CPUs that this thread may run on.
pub fn allowed() -> io::Result<Vec<usize>> {
    let set = thread::sched_getaffinity(None)?;
    Ok((0..CpuSet::MAX_CPU)
        .filter(|&cpu| set.is_set(cpu))
        .collect())
}

/// Binds this thread to `cpu`.
pub fn bind_to(cpu: usize) -> io::Result<()> {
    if cpu >= CpuSet::MAX_CPU {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let mut set = CpuSet::new();
    set.set(cpu);
    Ok(thread::sched_setaffinity(None, &set)?)
}

/// Makes every running thread of this process execute a full fence.
///
/// # Panics
///
/// If the kernel has no `membarrier`: to go on without the fence would break exclusion.
pub fn fence_all_threads() {
    static REGISTER: Once = Once::new();
    let run = |command| thread::membarrier(command).expect("the kernel must offer membarrier(2)");
    REGISTER.call_once(|| run(MembarrierCommand::RegisterPrivateExpedited));
    run(MembarrierCommand::PrivateExpedited);
}

/// The CPU time that this thread has used.
pub fn thread_time_ns() -> u64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}
