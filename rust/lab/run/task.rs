// SPDX-License-Identifier: GPL-2.0

//! A portable algorithm, for threads that may sleep or wait long, and so are never pinned.
//!
//! It is reached through `dyn`, so that each algorithm is compiled once for all the workloads.

use super::faults::Faulty;
use super::hammer::Seats;
use super::{Contender, Ended, Host, Run, Worker};
use crate::algorithms::machine::{BuildError, Hardware, Memory, Placement};
use crate::algorithms::waiting::{Exclusion, Sleeping};
use crate::algorithms::{self, Algorithm, Visitor};
use crate::lab::request::{Cond, Key, Refusal};

/// The machine of such a thread.
pub(super) type Task<'a, 'm, H> = Faulty<Sleeping<'a, Hardware<&'a Worker<'m, H>>, Worker<'m, H>>>;

impl<'m, H: Host> Worker<'m, H> {
    pub(super) fn as_task<T>(&self, work: impl FnOnce(&Task<'_, 'm, H>) -> T) -> T {
        let sleeping = Sleeping {
            machine: &Hardware(self),
            scheduler: self,
            berth: self.parkers.wait_slots.get(self.index),
        };
        work(&Faulty(sleeping, self.plan.memory))
    }
}

/// The seats of any algorithm that waits only by `await`.
pub(super) trait TaskLock<H: Host>: Sync {
    fn lock(&self, m: &Task<'_, '_, H>) -> Result<(), Ended>;
    fn unlock(&self, m: &Task<'_, '_, H>);
}

impl<A: Algorithm, H: Host> TaskLock<H> for Seats<'_, A, H::Memory> {
    fn lock(&self, m: &Task<'_, '_, H>) -> Result<(), Ended> {
        A::lock(m, self.0.get(m.0.scheduler.index).ok_or(Ended)?)
    }

    fn unlock(&self, m: &Task<'_, '_, H>) {
        if let Some(seat) = self.0.get(m.0.scheduler.index) {
            A::unlock(m, seat);
        }
    }
}

impl<H: Host> Exclusion<Task<'_, '_, H>> for &dyn TaskLock<H> {
    fn lock(&self, m: &Task<'_, '_, H>) -> Result<(), Ended> {
        TaskLock::lock(*self, m)
    }

    fn unlock(&self, m: &Task<'_, '_, H>) {
        TaskLock::unlock(*self, m);
        // Only a waiter by `retry` takes the lock again and again in vain.
        let Worker { plan, record, .. } = *m.0.scheduler;
        record.steps.add((plan.cond != Some(Cond::Retry)).into());
    }
}

impl<H: Host> Contender<H> for &dyn TaskLock<H> {
    fn hold(&self, worker: &Worker<'_, H>, inside: impl FnOnce()) -> Result<(), Ended> {
        worker.as_task(|m| {
            self.lock(m)?;
            inside();
            self.unlock(m);
            Ok(())
        })
    }
}

impl<'m, H: Host> Run<'m, H> {
    /// Builds a lock of the plan's algorithm.
    pub(super) fn task_lock(&self) -> Result<&'m dyn TaskLock<H>, Refusal<'static>> {
        let built = algorithms::visit(self.plan.algo.name, Build(self)).flatten();
        let busy =
            Refusal::Meaningless(Key::Algo, self.plan.algo.name, "it does not wait by await");
        Ok(built.ok_or(busy)??)
    }
}

struct Build<'r, 'm, H: Host>(&'r Run<'m, H>);

impl<'m, H: Host> Visitor for Build<'_, 'm, H> {
    type Output = Option<Result<&'m dyn TaskLock<H>, BuildError>>;

    fn visit<A: Algorithm>(self) -> Self::Output {
        // As a constant, it keeps the other algorithms from being compiled for this machine.
        if const { !A::ABOUT.only_awaits } {
            return None;
        }
        let Run { memory, plan, .. } = *self.0;
        let seats = A::seats(memory, plan.slots).map(Seats::<A, H::Memory>);
        let placed = seats.and_then(|seats| memory.place(Placement::Anywhere, seats));
        Some(placed.map(|seats| -> &'m dyn TaskLock<H> { seats }))
    }
}
