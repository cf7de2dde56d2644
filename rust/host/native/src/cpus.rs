// SPDX-License-Identifier: GPL-2.0

//! The CPUs of the system.

use finelock_core::lab::request::Location;
use rustix::thread::{self, CpuSet, MembarrierCommand, Pid};
use rustix::time::{clock_gettime, ClockId};
use std::{fs, io, path::Path, sync::Once};

/// The CPUs that this thread may run on.
pub fn allowed() -> io::Result<Vec<usize>> {
    let set = thread::sched_getaffinity(None)?;
    Ok((0..CpuSet::MAX_CPU)
        .filter(|&cpu| set.is_set(cpu))
        .collect())
}

/// The online CPUs of this process's cpuset. Unlike [`allowed`], they include the isolated ones.
pub fn in_cpuset() -> io::Result<Vec<usize>> {
    let widest = || {
        let mut all = CpuSet::new();
        (0..CpuSet::MAX_CPU).for_each(|cpu| all.set(cpu));
        thread::sched_setaffinity(None, &all)?;
        allowed()
    };
    let asked = std::thread::Builder::new().spawn(widest)?.join();
    asked.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Whether `cpu` is online, or `None` if there is no such CPU.
pub fn is_online(cpu: u32) -> Option<bool> {
    let folder = format!("/sys/devices/system/cpu/cpu{cpu}");
    // A CPU that cannot go offline has no such file.
    let is_off = fs::read(format!("{folder}/online")).is_ok_and(|it| it.starts_with(b"0"));
    Path::new(&folder).exists().then_some(!is_off)
}

/// Where `cpu` lies. A CPU of which sysfs does not tell is a core of its own, in node 0.
pub fn locate(cpu: u32) -> Location {
    let folder = Path::new("/sys/devices/system/cpu").join(format!("cpu{cpu}"));
    let node = || {
        let mut names = fs::read_dir(&folder)
            .ok()?
            .flatten()
            .map(|it| it.file_name());
        names.find_map(|name| name.to_str()?.strip_prefix("node")?.parse().ok())
    };
    let core = || {
        let siblings = fs::read_to_string(folder.join("topology/thread_siblings_list")).ok()?;
        siblings.split([',', '-', '\n']).next()?.parse().ok()
    };
    Location {
        node: node().unwrap_or(0),
        core: core().unwrap_or(cpu),
    }
}

/// Binds this thread to `cpu`.
pub fn bind_to(cpu: usize) -> io::Result<()> {
    bind(thread::gettid(), cpu)
}

pub(crate) fn bind(thread: Pid, cpu: usize) -> io::Result<()> {
    if cpu >= CpuSet::MAX_CPU {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let mut set = CpuSet::new();
    set.set(cpu);
    Ok(thread::sched_setaffinity(Some(thread), &set)?)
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

/// The time that this thread has waited for a CPU, if the kernel keeps count.
pub fn thread_delay_ns() -> Option<u64> {
    let figures = fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    figures.split_whitespace().nth(1)?.parse().ok()
}

/// The CPU time that this thread has used.
pub fn thread_time_ns() -> u64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}
