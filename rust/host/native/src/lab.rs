// SPDX-License-Identifier: GPL-2.0

//! The laboratory on native threads: the same requests and results as the kernel module's.
//!
//! A thread cannot turn preemption off, so the scheduler shows in the tail of the latencies, and
//! can break a timed algorithm.

use crate::{cpus, Futex, Heap};
use finelock_core::lab::report::{self, Json, Report, Site, Text};
use finelock_core::lab::request::{Catalogue, Cpus, Plan, Refusal, Request};
use finelock_core::lab::run::{Progress, Run, System};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{mpsc, OnceLock};
use std::time::{Duration, Instant};
use std::{io, thread};

/// A finished run, as the debugfs files `result` and `result.json` would show it.
#[derive(Clone, Debug)]
pub struct Rendered {
    /// For the eye.
    pub text: String,
    /// For a program.
    pub json: String,
}

/// Runs `request` on this process's CPUs, until it ends or `stop` is raised.
///
/// The error is what the debugfs file `error` would say.
pub fn run(request: &str, stop: &AtomicBool) -> Result<Rendered, String> {
    let allowed = cpus::allowed().map_err(|error| format!("cannot list the CPUs: {error}"))?;
    let mut online: Vec<u32> = allowed.into_iter().map(|cpu| cpu as u32).collect();
    let last = online.last().copied().unwrap_or(0);
    let cpus = Cpus {
        online: &mut online,
        last,
    };

    let request = Request::parse(request.as_bytes()).map_err(|refusal| refusal.to_string())?;
    let request = request.ok_or("the request is empty")?;
    let plan =
        Plan::new(&request, Catalogue::PORTABLE, cpus).map_err(|refusal| refusal.to_string())?;

    let (system, memory) = (Threads::new(stop), Heap::default());
    let run = Run {
        system: &system,
        memory: &memory,
        plan: &plan,
    };
    let outcome = run.algorithm().map_err(|refusal| refusal.to_string())?;

    let uname = rustix::system::uname();
    let kernel = uname.release().to_string_lossy();
    let site = Site {
        version: env!("CARGO_PKG_VERSION"),
        kernel: &kernel,
        platform: report::platform(),
        variant: Some("native"),
    };
    let report = Report {
        outcome: &outcome,
        site: &site,
    };
    Ok(Rendered {
        text: Text(report).to_string(),
        json: Json(report).to_string(),
    })
}

/// A system made of this process's threads.
pub struct Threads<'s> {
    epoch: Instant,
    stop: &'s AtomicBool,
}

impl<'s> Threads<'s> {
    /// A system whose run ends when `stop` is raised.
    pub fn new(stop: &'s AtomicBool) -> Self {
        Self {
            epoch: Instant::now(),
            stop,
        }
    }
}

impl System for Threads<'_> {
    type Memory = Heap;
    type Pinned = ();
    type Parker = Futex;

    fn with_threads(
        &self,
        cpus: &[u32],
        body: &(dyn Fn(usize) + Sync),
        meanwhile: &mut dyn FnMut(),
    ) -> Result<(), Refusal<'static>> {
        let all_bound = &OnceLock::new();
        thread::scope(|scope| {
            let spawn = |index: usize, cpu: u32| {
                let (report, bound) = mpsc::channel();
                thread::Builder::new()
                    .name(format!("finelock/{cpu}"))
                    .spawn_scoped(scope, move || {
                        // Cannot fail: the spawner is listening.
                        let _ = report.send(cpus::bind_to(cpu as usize));
                        while all_bound.get().is_none() {
                            thread::yield_now();
                        }
                        if all_bound.get() == Some(&true) {
                            body(index);
                        }
                    })?;
                bound.recv().map_err(io::Error::other)?
            };
            let spawned = cpus.iter().enumerate().try_for_each(|(index, &cpu)| {
                spawn(index, cpu)
                    .map_err(|error| Refusal::NoThread(cpu, error.raw_os_error().unwrap_or(0)))
            });
            all_bound.get_or_init(|| spawned.is_ok());
            spawned.map(|()| meanwhile())
        })
    }

    fn nap(&self, ms: u32, _: Progress) -> ControlFlow<()> {
        thread::sleep(Duration::from_millis(ms.into()));
        match self.stop.load(Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn wall_clock_ns(&self) -> u64 {
        self.epoch.elapsed().as_nanos() as u64
    }

    fn cpu_clock_ns(&self) -> u64 {
        self.epoch.elapsed().as_nanos() as u64
    }

    fn thread_cpu_ns(&self) -> u64 {
        cpus::thread_time_ns()
    }

    fn pin(&self, _: bool) {}

    fn is_on(&self, cpu: u32) -> bool {
        rustix::thread::sched_getcpu() == cpu as usize
    }

    fn reschedule(&self) {}

    fn interrupt(&self, _: u32) {
        cpus::fence_all_threads();
    }
}
