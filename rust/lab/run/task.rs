// SPDX-License-Identifier: GPL-2.0

//! A portable algorithm, for threads that may sleep or wait long, and so are never pinned.
//!
//! It is reached through `dyn`, so that each algorithm is compiled once for all the workloads.

use super::faults::Faulty;
use super::hammer::Handles;
use super::{Contender, Ended, Run, System, Worker};
use crate::algorithms::machine::{BuildError, Hardware, Memory, Placement};
use crate::algorithms::waiting::{Exclusion, Sleeping};
use crate::algorithms::{self, Algorithm, Visitor};
use crate::lab::request::{Cond, Key, Refusal};

/// The machine of such a thread.
pub(super) type Task<'a, 'm, S> = Faulty<Sleeping<'a, Hardware<&'a Worker<'m, S>>, Worker<'m, S>>>;

impl<'m, S: System> Worker<'m, S> {
    pub(super) fn as_task<T>(&self, work: impl FnOnce(&Task<'_, 'm, S>) -> T) -> T {
        let sleeping = Sleeping {
            machine: &Hardware(self),
            scheduler: self,
            wait_slot: self.parkers.wait_slots.get(self.index),
        };
        work(&Faulty(sleeping, self.plan.memory))
    }
}

/// The handles of any algorithm that waits only by `await`.
pub(super) trait SleepingLock<S: System>: Sync {
    fn lock(&self, m: &Task<'_, '_, S>) -> Result<(), Ended>;
    fn unlock(&self, m: &Task<'_, '_, S>);
}

impl<A: Algorithm, S: System> SleepingLock<S> for Handles<'_, A, S::Memory> {
    fn lock(&self, m: &Task<'_, '_, S>) -> Result<(), Ended> {
        A::lock(m, self.0.get(m.0.scheduler.index).ok_or(Ended)?)
    }

    fn unlock(&self, m: &Task<'_, '_, S>) {
        if let Some(handle) = self.0.get(m.0.scheduler.index) {
            A::unlock(m, handle);
        }
    }
}

impl<S: System> Exclusion<Task<'_, '_, S>> for &dyn SleepingLock<S> {
    fn lock(&self, m: &Task<'_, '_, S>) -> Result<(), Ended> {
        SleepingLock::lock(*self, m)
    }

    fn unlock(&self, m: &Task<'_, '_, S>) {
        SleepingLock::unlock(*self, m);
        // Only a waiter by `retry` takes the lock again and again in vain.
        let Worker { plan, record, .. } = *m.0.scheduler;
        record.steps.add((plan.cond != Some(Cond::Retry)).into());
    }
}

impl<S: System> Contender<S> for &dyn SleepingLock<S> {
    fn hold(&self, worker: &Worker<'_, S>, _: bool, inside: impl FnOnce()) -> Result<(), Ended> {
        worker.as_task(|m| {
            self.lock(m)?;
            inside();
            self.unlock(m);
            Ok(())
        })
    }
}

impl<'m, S: System> Run<'m, S> {
    /// Builds a lock of the plan's algorithm.
    pub(super) fn sleeping_lock(&self) -> Result<&'m dyn SleepingLock<S>, Refusal<'static>> {
        let built = algorithms::visit(self.plan.algo.name, Build(self)).flatten();
        let busy =
            Refusal::Meaningless(Key::Algo, self.plan.algo.name, "it does not wait by await");
        Ok(built.ok_or(busy)??)
    }
}

struct Build<'r, 'm, S: System>(&'r Run<'m, S>);

impl<'m, S: System> Visitor for Build<'_, 'm, S> {
    type Output = Option<Result<&'m dyn SleepingLock<S>, BuildError>>;

    fn visit<A: Algorithm>(self) -> Self::Output {
        // As a constant, it keeps the other algorithms from being compiled for this machine.
        if const { !A::ABOUT.only_awaits } {
            return None;
        }
        let Run { memory, plan, .. } = *self.0;
        let handles = A::handles(memory, plan.slots).map(Handles::<A, S::Memory>);
        let placed = handles.and_then(|handles| memory.place(Placement::Anywhere, handles));
        Some(placed.map(|handles| -> &'m dyn SleepingLock<S> { handles }))
    }
}
