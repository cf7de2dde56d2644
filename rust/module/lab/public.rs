// SPDX-License-Identifier: GPL-2.0

//! The public locks for `via=rust`: through their types and guards, as a module takes them.

use super::baselines::{boxed, SPINLOCK, SPINLOCK_CONTEXT};
use crate::algorithms::{self, About, Algorithm, Class, Guarantee, Trusted, Visitor};
use crate::algorithms::{locks::spinlock, machine::Padded};
use crate::lab::request::{Context, Refusal, SystemLock};
use crate::lab::run::{Contender, Ended, Outcome, Run, System, Worker};
use crate::module::sync::{lock_class, FineLock, FineSpinLock, PerCpuLock};
use kernel::{cpu::CpuId, cpumask::CpumaskVar, prelude::*};

/// The spinlock. It needs the kernel's CPUs and contexts, so it is no algorithm of the table.
pub(super) const FINE_SPINLOCK: SystemLock = SystemLock {
    about: spinlock::ABOUT,
    hogs_cpu: true,
    strictest: SPINLOCK_CONTEXT,
    shares_reads: false,
    workloads: &[],
};

/// How the spinlock's waiters wait just now, if `about` is the spinlock.
pub(super) fn mode_of(about: &About) -> Option<&'static str> {
    #[cfg(CONFIG_PREEMPT_RT)]
    let mode = "rt-mutex";
    #[cfg(not(CONFIG_PREEMPT_RT))]
    let mode = match crate::module::sys::waiter::patience_ns() {
        0 => "queue-at-once",
        _ => "queue-late",
    };
    (*about == FINE_SPINLOCK.about).then_some(mode)
}

/// The per-CPU lock, which is none either.
pub(super) const PER_CPU: SystemLock = SystemLock {
    about: About {
        name: "per-cpu",
        summary: "The per-CPU lock: the first thread is at home, and the others visit it",
        class: Class::Safe,
        guarantee: Guarantee::StarvationFree,
        ..SPINLOCK
    },
    hogs_cpu: true,
    strictest: Context::Task,
    shares_reads: false,
    workloads: &[],
};

type Ran<'m> = Result<Outcome<'m>, Refusal<'static>>;

/// Carries out `run`, if its lock is a public one.
pub(super) fn carry_out<'m, S: System>(run: &Run<'m, S>) -> Option<Ran<'m>> {
    if run.plan.algo == FINE_SPINLOCK.about {
        let (name, key) = match run.plan.timer_ns {
            Some(_) => lock_class!("finelock fine spinlock, in interrupts"),
            None => lock_class!("finelock fine spinlock"),
        };
        let lock = boxed(FineSpinLock::new(Padded(()), name, key));
        return Some(lock.and_then(|lock| run.hammer(&*lock)));
    }
    match run.plan.algo == PER_CPU.about {
        true => Some(
            Visited::new(run.plan.cpus)
                .map_err(not_made)
                .and_then(|lock| run.hammer(&lock)),
        ),
        false => algorithms::visit(run.plan.algo.name, Public(run)).flatten(),
    }
}

/// What it means for a run that its lock could not be made.
pub(super) fn not_made(error: Error) -> Refusal<'static> {
    match error == ENOMEM {
        true => Refusal::OutOfMemory,
        false => Refusal::LockFailed("init", error.to_errno().saturating_neg()),
    }
}

fn failed<S: System>(worker: &Worker<'_, S>, error: Error) -> Ended {
    worker.fail(error.to_errno().unsigned_abs())
}

struct Public<'r, 'm, S: System>(&'r Run<'m, S>);

impl<'m, S: System> Visitor for Public<'_, 'm, S> {
    type Output = Option<Ran<'m>>;

    fn visit<A: Algorithm>(self) -> Self::Output {
        None
    }

    fn visit_trusted<A: Trusted>(self) -> Self::Output {
        let class = match self.0.plan.timer_ns {
            Some(_) => lock_class!("finelock laboratory, in interrupts"),
            None => lock_class!("finelock laboratory"),
        };
        let lock = mask_of(self.0.plan.cpus)
            .and_then(|cpus| KBox::pin_init(FineLock::<(), A>::new((), &cpus, class), GFP_KERNEL));
        Some(
            lock.map_err(not_made)
                .and_then(|lock| self.0.hammer(&*lock)),
        )
    }
}

fn mask_of(cpus: &[u32]) -> Result<CpumaskVar> {
    let mut mask = CpumaskVar::new_zero(GFP_KERNEL)?;
    (cpus.iter().filter_map(|&cpu| CpuId::from_u32(cpu))).for_each(|cpu| mask.set(cpu));
    Ok(mask)
}

impl<S: System, A: Trusted> Contender<S> for FineLock<(), A> {
    #[inline]
    fn hold(&self, worker: &Worker<'_, S>, _: bool, inside: impl FnOnce()) -> Result<(), Ended> {
        worker.masked(|| {
            let _guard = self.lock().map_err(|error| failed(worker, error))?;
            inside();
            Ok(())
        })
    }
}

struct Visited {
    lock: PerCpuLock<()>,
    home: CpuId,
}

impl Visited {
    fn new(cpus: &[u32]) -> Result<Self> {
        Ok(Self {
            lock: PerCpuLock::new(|_| Ok(()), lock_class!("finelock laboratory, per CPU"))?,
            home: cpus
                .first()
                .and_then(|&cpu| CpuId::from_u32(cpu))
                .ok_or(EINVAL)?,
        })
    }
}

impl<S: System> Contender<S> for Visited {
    #[inline]
    fn hold(&self, worker: &Worker<'_, S>, _: bool, inside: impl FnOnce()) -> Result<(), Ended> {
        if worker.index > 0 {
            let _guard = (self.lock.visit(self.home)).map_err(|error| failed(worker, error))?;
            inside();
            return Ok(());
        }
        let _guard = self.lock.local().map_err(|error| failed(worker, error))?;
        // A thread that has been moved holds another CPU's lock.
        (CpuId::current() == self.home)
            .then(inside)
            .ok_or_else(|| failed(worker, ENXIO))
    }
}
