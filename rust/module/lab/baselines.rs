// SPDX-License-Identifier: GPL-2.0

//! The kernel's own locks, as the laboratory's baselines.
//!
//! A waiter for a condition sleeps interruptibly, so the `kthread_stop()` at the end of a stopped
//! run gets it out.

use super::sys::{semaphore::Semaphore, system};
use crate::algorithms::{machine::Padded, About, Class, Guarantee};
use crate::lab::request::{Catalogue, HostLock, Refusal, Workload};
use crate::lab::run::{Contender, Ended, Host, Monitor, Outcome, Permits, Run, Worker};
use core::cmp::Ordering;
use core::ops::RangeInclusive;
use kernel::prelude::*;
use kernel::sync::lock::{Backend, Lock};
use kernel::sync::{new_condvar, new_mutex, new_spinlock, CondVar, Mutex};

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
    summary: "The kernel's mutex: spins a while, then sleeps; with CondVar for a condition",
    guarantee: Guarantee::StarvationFree,
    ..SPINLOCK
};

const SEMAPHORE: About = About {
    name: "semaphore",
    summary: "The kernel's counting semaphore; as a lock it has one permit",
    ..MUTEX
};

/// What the module can run.
pub(crate) const CATALOGUE: Catalogue = Catalogue {
    own: &[
        HostLock {
            about: SPINLOCK,
            hogs_cpu: true,
            workloads: &[],
        },
        HostLock {
            about: MUTEX,
            hogs_cpu: false,
            workloads: &[Workload::Buffer, Workload::Semaphore, Workload::Termination],
        },
        HostLock {
            about: SEMAPHORE,
            hogs_cpu: false,
            workloads: &[Workload::Semaphore],
        },
    ],
};

/// Carries out `run` on a baseline or a portable algorithm. Also returns the baseline's variant.
pub(super) fn carry_out<H: Host>(
    run: Run<'_, H>,
) -> Result<(Outcome<'_>, Option<&'static str>), Refusal<'static>> {
    let plan = run.plan;
    Ok(match (*plan.algo, plan.workload) {
        (SPINLOCK, _) => (
            run.hammer(&*boxed(new_spinlock!(Padded(()), "finelock spinlock"))?)?,
            Some(system::spinlock_variant()),
        ),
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

fn boxed<T>(init: impl PinInit<T>) -> Result<Pin<KBox<T>>, Refusal<'static>> {
    KBox::pin_init(init, GFP_KERNEL).map_err(|_| Refusal::OutOfMemory)
}

/// The padding gives the lock a cache line of its own, as ours have.
impl<H: Host, B: Backend> Contender<H> for Lock<Padded<()>, B> {
    #[inline]
    fn hold(&self, _: &Worker<'_, H>, inside: impl FnOnce()) -> Result<(), Ended> {
        let _guard = self.lock();
        inside();
        Ok(())
    }
}

impl<H: Host> Permits<H> for Semaphore {
    fn down(&self, _: &Worker<'_, H>) -> Result<(), Ended> {
        Semaphore::down(self).map_err(|_| Ended)
    }

    fn up(&self, _: &Worker<'_, H>) -> Result<(), Ended> {
        Semaphore::up(self);
        Ok(())
    }
}

impl<H: Host> Contender<H> for Semaphore {
    fn hold(&self, _: &Worker<'_, H>, inside: impl FnOnce()) -> Result<(), Ended> {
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

impl<H: Host> Monitor<H> for Signalled {
    fn when(
        &self,
        _: &Worker<'_, H>,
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
