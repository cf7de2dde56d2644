// SPDX-License-Identifier: GPL-2.0

//! The baselines that are written in Rust. The rest are in `sys/lab/baselines.c`.
//!
//! A waiter for a condition sleeps interruptibly, so the `kthread_stop()` at the end of a stopped
//! run gets it out.

use super::sys::{semaphore::Semaphore, system};
use crate::algorithms::{machine::Padded, About, Class, Guarantee};
use crate::lab::request::{Context, Refusal, SystemLock, Workload};
use crate::lab::run::{Contender, Ended, Monitor, Outcome, Permits, Run, System, Worker};
use core::cmp::Ordering;
use core::ops::RangeInclusive;
use kernel::prelude::*;
use kernel::sync::lock::{Backend, Lock};
use kernel::sync::{new_condvar, new_mutex, new_spinlock, CondVar, Mutex};

pub(super) const SPINLOCK: About = About {
    name: "spinlock",
    summary: "The kernel's spinlock_t; the result names its variant",
    class: Class::Baseline,
    most_processes: 8192,
    // Under a hypervisor it may be test-and-set, which can starve a waiter.
    guarantee: Guarantee::DeadlockFree,
    only_awaits: false,
    survives_flicker: false,
    bypass_doubles: false,
};

/// The strictest context that a `spinlock_t` may be taken in.
pub(super) const SPINLOCK_CONTEXT: Context = match cfg!(CONFIG_PREEMPT_RT) {
    true => Context::Bh,
    false => Context::Irq,
};

const MUTEX: About = About {
    name: "mutex",
    summary: "The kernel's mutex: spins a while, then sleeps; with CondVar for a condition",
    guarantee: Guarantee::StarvationFree,
    ..SPINLOCK
};

const SEMAPHORE: About = About {
    name: "semaphore",
    summary: "The kernel's counting semaphore; as a lock it has one permit",
    ..MUTEX
};

/// Those that this file can run.
pub(super) const WRAPPED: [SystemLock; 3] = [
    SystemLock {
        about: SPINLOCK,
        hogs_cpu: true,
        strictest: SPINLOCK_CONTEXT,
        shares_reads: false,
        workloads: &[],
    },
    SystemLock {
        about: MUTEX,
        hogs_cpu: false,
        strictest: Context::Task,
        shares_reads: false,
        workloads: &[Workload::Buffer, Workload::Semaphore, Workload::Termination],
    },
    SystemLock {
        about: SEMAPHORE,
        hogs_cpu: false,
        strictest: Context::Task,
        shares_reads: false,
        workloads: &[Workload::Semaphore],
    },
];

/// Carries out `run` on a baseline or a portable algorithm. Also returns the baseline's variant.
pub(super) fn carry_out<S: System>(
    run: Run<'_, S>,
) -> Result<(Outcome<'_>, Option<&'static str>), Refusal<'static>> {
    let plan = run.plan;
    Ok(match (plan.algo, plan.workload) {
        (SPINLOCK, _) => {
            // To lockdep, a lock that interrupts take is of another class.
            let spinlock = match plan.timer_ns {
                Some(_) => boxed(new_spinlock!(
                    Padded(()),
                    "finelock spinlock, in interrupts"
                )),
                None => boxed(new_spinlock!(Padded(()), "finelock spinlock")),
            }?;
            (run.hammer(&*spinlock)?, Some(system::spinlock_variant()))
        }
        (MUTEX, Workload::Mutex) => (
            run.hammer(&*boxed(new_mutex!(Padded(()), "finelock mutex"))?)?,
            None,
        ),
        (MUTEX, workload) => {
            let build = |initial| boxed(Signalled::new(initial, workload == Workload::Termination));
            (run.workload(build)?, Some("condvar"))
        }
        (SEMAPHORE, Workload::Mutex) => (run.hammer(&*boxed(Semaphore::new(1))?)?, None),
        (SEMAPHORE, _) => {
            let semaphore = boxed(Semaphore::new(plan.permits.unwrap_or(1)))?;
            (run.semaphore(&*semaphore)?, None)
        }
        _ => (run.algorithm()?, None),
    })
}

pub(super) fn boxed<T>(init: impl PinInit<T>) -> Result<Pin<KBox<T>>, Refusal<'static>> {
    KBox::pin_init(init, GFP_KERNEL).map_err(|_| Refusal::OutOfMemory)
}

/// The padding gives the lock a cache line of its own, as ours have.
impl<S: System, B: Backend> Contender<S> for Lock<Padded<()>, B> {
    #[inline]
    fn hold(&self, worker: &Worker<'_, S>, _: bool, inside: impl FnOnce()) -> Result<(), Ended> {
        worker.masked(|| {
            let _guard = self.lock();
            inside();
            Ok(())
        })
    }
}

impl<S: System> Permits<S> for Semaphore {
    fn down(&self, _: &Worker<'_, S>) -> Result<(), Ended> {
        Semaphore::down(self).map_err(|_| Ended)
    }

    fn up(&self, _: &Worker<'_, S>) -> Result<(), Ended> {
        Semaphore::up(self);
        Ok(())
    }
}

impl<S: System> Contender<S> for Semaphore {
    fn hold(&self, _: &Worker<'_, S>, _: bool, inside: impl FnOnce()) -> Result<(), Ended> {
        self.down().map_err(|_| Ended)?;
        inside();
        self.up();
        Ok(())
    }
}

/// The textbook monitor: a mutex, and a condition variable for each way that the number can move.
#[pin_data]
#[repr(align(64))]
struct Signalled {
    #[pin]
    count: Mutex<u32>,
    #[pin]
    rose: CondVar,
    #[pin]
    fell: CondVar,
    /// Whether a step of one can serve many waiters, as the start of a round does.
    serves_all: bool,
}

impl Signalled {
    fn new(initial: u32, serves_all: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            count <- new_mutex!(initial, "finelock monitor"),
            rose <- new_condvar!(),
            fell <- new_condvar!(),
            serves_all,
        })
    }
}

impl<S: System> Monitor<S> for Signalled {
    fn when(
        &self,
        _: &Worker<'_, S>,
        wanted: RangeInclusive<u32>,
        step: &mut dyn FnMut(u32) -> u32,
    ) -> Result<(), Ended> {
        let mut count = self.count.lock();
        while !wanted.contains(&count) {
            let change = if *count < *wanted.start() {
                &self.rose
            } else {
                &self.fell
            };
            if change.wait_interruptible(&mut count) {
                return Err(Ended);
            }
        }
        let (before, after) = (*count, step(*count));
        *count = after;
        drop(count);

        let change = match after.cmp(&before) {
            Ordering::Equal => return Ok(()),
            Ordering::Greater => &self.rose,
            Ordering::Less => &self.fell,
        };
        match self.serves_all || after.abs_diff(before) > 1 {
            true => change.notify_all(),
            false => change.notify_one(),
        }
        Ok(())
    }
}
