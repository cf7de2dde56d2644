// SPDX-License-Identifier: GPL-2.0

//! The workloads that wait for a condition. Each needs only a number to wait on.

mod buffer;
mod semaphore;
mod termination;

pub use semaphore::Permits;

use super::task::SleepingLock;
use super::{Ended, Outcome, Run, System, Worker};
use crate::algorithms::machine::{Memory, Placement};
use crate::algorithms::waiting::{
    Conditional, Counter, CounterHandle, Counting, Flags, Levels, Retry, ALWAYS,
};
use crate::lab::request::{Cond, Refusal, Workload};
use core::ops::{Deref, RangeInclusive};

/// A number that the threads share, and can wait on.
pub trait Monitor<S: System>: Sync {
    /// [`Counter::when`], for `worker`.
    fn when(
        &self,
        worker: &Worker<'_, S>,
        wanted: RangeInclusive<u32>,
        step: &mut dyn FnMut(u32) -> u32,
    ) -> Result<(), Ended>;
}

/// A portable algorithm, with `C` to wait for a condition.
struct Portable<'m, C: Conditional, S: System> {
    lock: &'m dyn SleepingLock<S>,
    handles: &'m [CounterHandle<'m, C, S::Memory>],
}

impl<C: Conditional, S: System> Monitor<S> for Portable<'_, C, S> {
    fn when(
        &self,
        worker: &Worker<'_, S>,
        wanted: RangeInclusive<u32>,
        step: &mut dyn FnMut(u32) -> u32,
    ) -> Result<(), Ended> {
        let (handle, lock) = (self.handles.get(worker.index).ok_or(Ended)?, self.lock);
        worker.as_task(|machine| {
            Counting {
                machine,
                handle,
                lock,
            }
            .when(wanted, step)
        })
    }
}

/// One thread that uses a [`Monitor`].
struct MonitorUser<'a, 'm, S: System> {
    monitor: &'a dyn Monitor<S>,
    worker: &'a Worker<'m, S>,
}

impl<S: System> Counter for MonitorUser<'_, '_, S> {
    type Error = Ended;

    fn when(
        &mut self,
        wanted: RangeInclusive<u32>,
        step: &mut dyn FnMut(u32) -> u32,
    ) -> Result<(), Ended> {
        // The control of the buffer and of the semaphore. The observer's is its own.
        let plan = self.worker.plan;
        let ignores = plan.cond == Some(Cond::Broken) && plan.workload != Workload::Termination;
        let wanted = if ignores { ALWAYS } else { wanted };
        self.monitor.when(self.worker, wanted, step)?;
        self.worker.record.steps.add(1);
        Ok(())
    }
}

impl<'m, S: System> Run<'m, S> {
    /// Runs the plan's conditional workload. `build` makes a monitor that starts at a given number.
    pub fn workload<M: Deref<Target: Monitor<S> + Sized>>(
        &self,
        build: impl Fn(u32) -> Result<M, Refusal<'static>>,
    ) -> Result<Outcome<'m>, Refusal<'static>> {
        let monitor = build(self.plan.permits.unwrap_or(0))?;
        let monitor: &dyn Monitor<S> = &*monitor;
        match self.plan.workload {
            Workload::Buffer => self.buffer(monitor),
            Workload::Termination => self.termination(monitor, &*build(0)?),
            _ => self.semaphore(&monitor),
        }
    }

    pub(super) fn portable_workload(&self) -> Result<Outcome<'m>, Refusal<'static>> {
        match self.plan.cond {
            Some(Cond::Retry) => self.workload(|initial| self.monitor::<Retry>(initial)),
            Some(Cond::Levels) => self.workload(|initial| self.monitor::<Levels>(initial)),
            _ => self.workload(|initial| self.monitor::<Flags>(initial)),
        }
    }

    fn monitor<C: Conditional>(
        &self,
        initial: u32,
    ) -> Result<&'m Portable<'m, C, S>, Refusal<'static>> {
        let monitor = Portable {
            lock: self.sleeping_lock()?,
            handles: CounterHandle::each(self.memory, self.plan.slots, initial)?,
        };
        Ok(self.memory.place(Placement::Anywhere, monitor)?)
    }
}
