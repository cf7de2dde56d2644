// SPDX-License-Identifier: GPL-2.0

//! The laboratory on native threads: the same requests and results as the kernel module's.
//!
//! A thread cannot turn preemption off, so the scheduler shows in the tail of the latencies, and
//! can break a timed algorithm.

use crate::{cpus, Futex, Heap};
use finelock_core::lab::report::{self, Json, Report, Site, Text};
use finelock_core::lab::request::{Catalogue, Context, Cpus, Location, Plan, Refusal, Request};
use finelock_core::lab::run::{Ending, Outcome, Progress, Run, System};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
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

/// Plans `request` for this process's CPUs, and lends the plan to `then`.
///
/// A request gets the CPUs that the process was started on, unless it names others of its cpuset.
pub fn with_plan<'t, T>(
    request: &'t str,
    then: impl Fn(&Plan<'_>) -> Result<T, Refusal<'static>>,
) -> Result<T, Refusal<'t>> {
    let request = Request::parse(request.as_bytes())?.ok_or(Refusal::NotAPair(request))?;
    let plan_on = |usable: io::Result<Vec<usize>>| -> Result<T, Refusal<'t>> {
        let usable = usable.map_err(|error| no_thread(0, &error))?;
        let mut online: Vec<u32> = usable.into_iter().map(|cpu| cpu as u32).collect();
        let cpus = Cpus {
            last: online.last().copied().unwrap_or(0),
            online: &mut online,
            locate: cpus::locate,
        };
        then(&Plan::new(&request, Catalogue::PORTABLE, cpus)?)
    };
    match plan_on(cpus::allowed()) {
        Err(Refusal::CpuOffline(..) | Refusal::NoSuchCpu(..)) => {
            plan_on(cpus::in_cpuset()).map_err(with_true_cause)
        }
        planned => planned,
    }
}

/// The planner sees only the CPUs that it may use, and takes the rest to be offline or missing.
fn with_true_cause(refusal: Refusal<'_>) -> Refusal<'_> {
    let (word, cpu) = match refusal {
        Refusal::CpuOffline(word, cpu) => (word, cpu),
        Refusal::NoSuchCpu(word, cpu, _) => (word, cpu as u32),
        _ => return refusal,
    };
    match cpus::is_online(cpu) {
        Some(true) => Refusal::OutsideCpuset(word, cpu),
        Some(false) => Refusal::CpuOffline(word, cpu),
        None => refusal,
    }
}

fn no_thread(cpu: u32, error: &io::Error) -> Refusal<'static> {
    Refusal::NoThread(cpu, error.raw_os_error().unwrap_or(0))
}

/// Runs `request` on this process's CPUs, until it ends or `stop` is raised.
pub fn run<'t>(request: &'t str, stop: &AtomicBool) -> Result<Rendered, Refusal<'t>> {
    run_watched(request, stop, &|_| {})
}

/// As [`run`], and shows `watch` its progress: about every 10 ms, and at its end.
pub fn run_watched<'t>(
    request: &'t str,
    stop: &AtomicBool,
    watch: &(dyn Fn(Progress) + Sync),
) -> Result<Rendered, Refusal<'t>> {
    with_plan(request, |plan| {
        let epoch = Instant::now();
        carry_out(plan, &Threads { epoch, stop, watch })
    })
}

fn carry_out(plan: &Plan<'_>, system: &Threads<'_>) -> Result<Rendered, Refusal<'static>> {
    loop {
        let run = Run {
            system,
            memory: &Heap::default(),
            plan,
        };
        let outcome = run.algorithm()?;
        if !report::is_worth_repeating(&outcome, system) {
            return Ok(render(&outcome));
        }
    }
}

fn render(outcome: &Outcome<'_>) -> Rendered {
    let uname = rustix::system::uname();
    let kernel = uname.release().to_string_lossy();
    let site = Site {
        version: env!("CARGO_PKG_VERSION"),
        kernel: &kernel,
        platform: report::platform(),
        variant: Some("native"),
    };
    let report = Report {
        outcome,
        site: &site,
    };
    Rendered {
        text: Text(report).to_string(),
        json: Json(report).to_string(),
    }
}

/// A system made of this process's threads.
struct Threads<'s> {
    epoch: Instant,
    stop: &'s AtomicBool,
    watch: &'s (dyn Fn(Progress) + Sync),
}

impl System for Threads<'_> {
    type Memory = Heap;
    type Pinned = ();
    type Masked = ();
    type Parker = Futex;

    fn with_threads(
        &self,
        cpus: &[u32],
        body: &(dyn Fn(usize) + Sync),
        meanwhile: &mut dyn FnMut(),
    ) -> Result<(), Refusal<'static>> {
        thread::scope(|scope| {
            // A thread that bound itself to a CPU that is taken would not come back to say so.
            let spawn = |index: usize, cpu: u32| {
                let ((tell, told), (go, gate)) = (mpsc::channel(), mpsc::channel());
                thread::Builder::new()
                    .name(format!("finelock/{cpu}"))
                    .spawn_scoped(scope, move || {
                        if tell.send(rustix::thread::gettid()).is_ok() && gate.recv().is_ok() {
                            body(index);
                            // Its id must stay its own for as long as the spawner may use it.
                            let _ = gate.recv();
                        }
                    })?;
                let id = told.recv().map_err(io::Error::other)?;
                cpus::bind(id, cpu as usize).map(|()| (id, go))
            };
            let mut threads = Vec::new();
            for (index, &cpu) in cpus.iter().enumerate() {
                threads.push(spawn(index, cpu).map_err(|error| no_thread(cpu, &error))?);
            }
            for (_, go) in &threads {
                // Cannot fail: the thread is listening.
                let _ = go.send(());
            }
            meanwhile();
            for &(id, _) in &threads {
                // If this CPU has just been lost, the thread stays where it is.
                let _ = cpus::bind(id, rustix::thread::sched_getcpu());
            }
            Ok(())
        })
    }

    fn nap(&self, ms: u32, progress: Progress) -> ControlFlow<()> {
        (self.watch)(progress);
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

    fn thread_delay_ns(&self) -> Option<u64> {
        cpus::thread_delay_ns()
    }

    fn pin(&self) {}

    fn mask(&self, _: Context) {}

    fn is_on(&self, cpu: u32) -> bool {
        rustix::thread::sched_getcpu() == cpu as usize
    }

    fn locate(cpu: u32) -> Location {
        cpus::locate(cpu)
    }

    fn why_moved(&self, cpu: u32) -> Ending {
        match cpus::is_online(cpu) {
            Some(true) => Ending::CpusetChanged,
            _ => Ending::CpuLost,
        }
    }

    fn reschedule(&self) {}

    fn interrupt(&self, _: u32) {
        cpus::fence_all_threads();
    }
}
