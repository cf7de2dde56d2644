// SPDX-License-Identifier: GPL-2.0

//! The kernel as the laboratory's host: pinned kthreads, and its own locks as baselines.

use super::sys::kthread::{self, SpawnError};
use super::sys::locks::{self, Arena, Irqsave, Pinning, Preempt};
use super::sys::system;
use crate::algorithms::{machine::Padded, About, Class, Guarantee};
use crate::lab::report::{self, Report, Site};
use crate::lab::request::{Catalogue, HostLock, Plan, Refusal};
use crate::lab::run::{Contender, Ended, Host, Outcome, Progress, Run, Worker};
use core::ops::ControlFlow;
use kernel::sync::lock::{Backend, Lock};
use kernel::sync::{new_mutex, new_spinlock};
use kernel::time::{Instant, Monotonic};
use kernel::{cpu::CpuId, prelude::*};

const SPINLOCK: About = About {
    name: "spinlock",
    summary: "The kernel's spinlock_t; the result names its variant",
    class: Class::Baseline,
    most_processes: 8192,
    // Under a hypervisor it may be test-and-set, which can starve a waiter.
    guarantee: Guarantee::DeadlockFree,
    only_awaits: false,
    survives_flicker: false,
};

const MUTEX: About = About {
    name: "mutex",
    summary: "The kernel's mutex: spins a while, then sleeps",
    guarantee: Guarantee::StarvationFree,
    ..SPINLOCK
};

/// What the module can run.
pub(crate) const CATALOGUE: Catalogue = Catalogue {
    own: &[
        HostLock {
            about: SPINLOCK,
            hogs_cpu: true,
        },
        HostLock {
            about: MUTEX,
            hogs_cpu: false,
        },
    ],
};

/// Follows a run from outside.
pub(crate) trait Supervisor: Sync {
    /// Hears of its progress, in the task that started it. Breaks to stop it.
    fn note(&self, progress: Progress) -> ControlFlow<()>;
}

/// Runs `plan`, and lends its report to `render`.
pub(crate) fn run<T>(
    plan: &Plan<'_>,
    supervisor: &dyn Supervisor,
    render: impl FnOnce(Report<'_>) -> Result<T, Refusal<'static>>,
) -> Result<T, Refusal<'static>> {
    let host = Kernel {
        supervisor,
        epoch: Instant::now(),
    };
    let memory = Arena::new(plan.cpus).map_err(|_| Refusal::OutOfMemory)?;
    let run = Run {
        host: &host,
        memory: &memory,
        plan,
    };
    let (outcome, variant) = match *plan.algo {
        SPINLOCK => (
            hammer_own(run, new_spinlock!(Padded(()), "finelock spinlock"))?,
            Some(system::spinlock_variant()),
        ),
        MUTEX => (
            hammer_own(run, new_mutex!(Padded(()), "finelock mutex"))?,
            None,
        ),
        _ => (run.algorithm()?, None),
    };
    let site = Site {
        kernel: system::kernel_release(),
        platform: report::platform(),
        variant,
    };
    render(Report {
        outcome: &outcome,
        site: &site,
    })
}

/// One of the kernel's locks. The padding gives it a cache line of its own, as ours have.
type OwnLock<B> = Lock<Padded<()>, B>;

fn hammer_own<'m, B: Backend>(
    run: Run<'m, Kernel<'_>>,
    lock: impl PinInit<OwnLock<B>>,
) -> Result<Outcome<'m>, Refusal<'static>> {
    run.hammer(&*KBox::pin_init(lock, GFP_KERNEL).map_err(|_| Refusal::OutOfMemory)?)
}

impl<H: Host, B: Backend> Contender<H> for OwnLock<B> {
    #[inline]
    fn hold(&self, _: &Worker<'_, H>, inside: impl FnOnce()) -> Result<(), Ended> {
        let _guard = self.lock();
        inside();
        Ok(())
    }
}

struct Kernel<'s> {
    supervisor: &'s dyn Supervisor,
    epoch: Instant<Monotonic>,
}

impl Host for Kernel<'_> {
    type Memory = Arena;
    type Pinned = (Option<Irqsave>, Preempt);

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
        system::sleep_interruptible(ms);
        self.supervisor.note(progress)
    }

    fn wall_clock_ms(&self) -> u64 {
        self.epoch.elapsed().as_millis().unsigned_abs()
    }

    #[inline]
    fn cpu_clock_ns(&self) -> u64 {
        system::cpu_clock_ns()
    }

    #[inline]
    fn pin(&self, interrupts_off: bool) -> Self::Pinned {
        (interrupts_off.then(|| Irqsave::pin().0), Preempt::pin().0)
    }

    #[inline]
    fn is_on(&self, cpu: u32) -> bool {
        CpuId::current().as_u32() == cpu
    }

    fn reschedule(&self) {
        system::reschedule();
    }

    fn interrupt(&self, cpu: u32) {
        locks::interrupt(cpu);
    }
}
