// SPDX-License-Identifier: GPL-2.0

//! The kernel as the laboratory's system: pinned kthreads, and its own locks as baselines.

use super::locks::{self, Arena, Irqsave, Pinning, Preempt, Signals};
use super::sys::kthread::{self, SpawnError};
use super::sys::operations::{Instance, Table};
use super::sys::system::{self, BottomHalvesOff};
use super::{baselines, public};
use crate::algorithms::{self, About};
use crate::lab::report::{self, Report, Site};
use crate::lab::request::{Context, Location, Plan, Refusal, Via};
use crate::lab::run::{Contender, Ended, Outcome, Parker, Progress, Run, System, Worker};
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use kernel::cpu::CpuId;
use kernel::time::{Instant, Monotonic};

/// Follows a run from outside.
pub(crate) trait Supervisor: Sync {
    /// Hears of its progress.
    fn note(&self, progress: Progress);

    /// Breaks to stop it. It is asked in the task that started the run.
    fn go_on(&self) -> ControlFlow<()>;
}

/// Runs `plan`, whose lock may have a `table`, and lends its report to `render`.
pub(crate) fn run<T>(
    plan: &Plan<'_>,
    table: Option<Table>,
    supervisor: &dyn Supervisor,
    render: impl FnOnce(Report<'_>) -> Result<T, Refusal<'static>>,
) -> Result<T, Refusal<'static>> {
    let system = Kernel {
        supervisor,
        epoch: Instant::now(),
        algo: &plan.algo,
        mode: public::mode_of(&plan.algo),
        has_changed_mode: AtomicBool::new(false),
    };
    loop {
        let memory = Arena::new(plan.cpus).map_err(|_| Refusal::OutOfMemory)?;
        let run = Run {
            system: &system,
            memory: &memory,
            plan,
        };
        let (outcome, variant) = carry_out(run, table)?;
        if !report::is_worth_repeating(&outcome, &system) {
            let site = Site {
                version: system::module_version(),
                kernel: system::kernel_release(),
                platform: report::platform(),
                variant: variant.or(system.mode()),
            };
            return render(Report {
                outcome: &outcome,
                site: &site,
            });
        }
    }
}

pub(super) fn locate(cpu: u32) -> Location {
    let (node, core) = system::node_and_core(cpu);
    Location { node, core }
}

/// Also returns which implementation stood behind one of the kernel's locks.
fn carry_out<'m>(
    run: Run<'m, Kernel<'_>>,
    table: Option<Table>,
) -> Result<(Outcome<'m>, Option<&'static str>), Refusal<'static>> {
    let plan = run.plan;
    let from_rust = (plan.via == Via::Rust).then(|| public::carry_out(&run));
    let is_bare = plan.via == Via::Bare && algorithms::ALL.contains(&plan.algo);
    match (from_rust.flatten(), table) {
        (Some(outcome), _) => Ok((outcome?, None)),
        (None, Some(table)) if !is_bare => {
            let lock = table.make(run.memory, plan.cpus, plan.timer_ns.is_some());
            Ok((run.hammer(&lock.map_err(public::not_made)?)?, None))
        }
        _ => baselines::carry_out(run),
    }
}

impl<S: System> Contender<S> for Instance<'_> {
    #[inline]
    fn hold(
        &self,
        worker: &Worker<'_, S>,
        only_reads: bool,
        inside: impl FnOnce(),
    ) -> Result<(), Ended> {
        worker.masked(|| {
            // SAFETY: It was made for this run, whose plan allows the context. A thread shares its
            // number only with its timer, which it has shut out.
            unsafe { Instance::hold(self, worker.index, only_reads, inside) }
                .map_err(|errno| worker.fail(errno))
        })
    }

    fn show(&self) {
        self.log_state();
    }
}

impl Parker for locks::Parker {
    fn sleep(&self) {
        locks::Parker::park(self, Signals::Ignored, None);
    }

    fn wake(&self) {
        locks::Parker::unpark(self);
    }
}

struct Kernel<'s> {
    supervisor: &'s dyn Supervisor,
    epoch: Instant<Monotonic>,
    algo: &'s About,
    /// The lock's mode when the request came. A module parameter can change it at any time.
    mode: Option<&'static str>,
    has_changed_mode: AtomicBool,
}

impl Kernel<'_> {
    fn mode(&self) -> Option<&'static str> {
        match self.has_changed_mode.load(Relaxed) {
            true => Some("mixed"),
            false => self.mode,
        }
    }
}

impl System for Kernel<'_> {
    type Memory = Arena;
    type Pinned = Preempt;
    type Masked = (Option<Irqsave>, Option<BottomHalvesOff>);
    type Parker = locks::Parker;

    fn with_threads(
        &self,
        cpus: &[u32],
        thread: &(dyn Fn(usize) + Sync),
        meanwhile: &mut dyn FnMut(),
    ) -> Result<(), Refusal<'static>> {
        kthread::on_cpus(cpus, thread, meanwhile).map_err(|error| match error {
            SpawnError::OutOfMemory => Refusal::OutOfMemory,
            SpawnError::Thread(cpu, error) => {
                Refusal::NoThread(cpu, error.to_errno().saturating_neg())
            }
        })
    }

    fn nap(&self, ms: u32, progress: Progress) -> ControlFlow<()> {
        self.supervisor.note(progress);
        system::sleep(ms);
        if public::mode_of(self.algo) != self.mode {
            self.has_changed_mode.store(true, Relaxed);
        }
        self.supervisor.go_on()
    }

    fn wall_clock_ns(&self) -> u64 {
        self.epoch.elapsed().as_nanos().unsigned_abs()
    }

    #[inline]
    fn cpu_clock_ns(&self) -> u64 {
        system::cpu_clock_ns()
    }

    fn thread_cpu_ns(&self) -> u64 {
        system::thread_cpu_ns()
    }

    fn thread_delay_ns(&self) -> Option<u64> {
        system::thread_delay_ns()
    }

    #[inline]
    fn pin(&self) -> Preempt {
        Preempt::pin().0
    }

    #[inline]
    fn mask(&self, context: Context) -> Self::Masked {
        let interrupts = (context == Context::Irq).then(|| Irqsave::pin().0);
        (
            interrupts,
            (context == Context::Bh).then(BottomHalvesOff::new),
        )
    }

    unsafe fn with_timer(&self, pause_ns: u64, mut handler: &dyn Fn(), body: &mut dyn FnMut()) {
        // SAFETY: By the caller's promise.
        unsafe { system::with_timer(pause_ns, &mut handler, body) }
    }

    #[inline]
    fn is_on(&self, cpu: u32) -> bool {
        CpuId::current().as_u32() == cpu
    }

    fn locate(cpu: u32) -> Location {
        locate(cpu)
    }

    fn reschedule(&self) {
        system::reschedule();
    }

    fn interrupt(&self, cpu: u32) {
        locks::interrupt(cpu);
    }
}
