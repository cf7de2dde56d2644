// SPDX-License-Identifier: GPL-2.0

//! Each thread takes a permit, counts the holders, and gives it back. Taking one is an entry.

use super::{Monitor, MonitorUser};
use crate::algorithms::machine::{Memory, Placement};
use crate::algorithms::waiting::semaphore;
use crate::lab::request::Refusal;
use crate::lab::run::{entry::Entry, Ended, Outcome, Run, System, Worker};
use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// A counting semaphore.
pub trait Permits<S: System>: Sync {
    /// Waits for a permit, and takes it.
    fn down(&self, worker: &Worker<'_, S>) -> Result<(), Ended>;

    /// Gives a permit back.
    fn up(&self, worker: &Worker<'_, S>) -> Result<(), Ended>;
}

impl<S: System> Permits<S> for &dyn Monitor<S> {
    fn down(&self, worker: &Worker<'_, S>) -> Result<(), Ended> {
        let monitor = *self;
        semaphore::down(&mut MonitorUser { monitor, worker })
    }

    fn up(&self, worker: &Worker<'_, S>) -> Result<(), Ended> {
        let monitor = *self;
        semaphore::up(&mut MonitorUser { monitor, worker })
    }
}

/// Holders run side by side, so unlike the hammer's counts these need read-modify-writes.
#[derive(Default)]
struct Census {
    holders: AtomicU32,
    entries: AtomicU64,
}

impl<'m, S: System> Run<'m, S> {
    /// Runs the semaphore workload on `permits`, which starts with as many as the plan says.
    pub fn semaphore(&self, permits: &dyn Permits<S>) -> Result<Outcome<'m>, Refusal<'static>> {
        let census = self.memory.place(Placement::Anywhere, Census::default())?;
        let most = self.plan.permits.unwrap_or(0);
        self.on_each_cpu(&|worker| {
            while let Some(mut entry) = Entry::next(worker, census.entries.load(Relaxed)) {
                permits.down(worker)?;
                let others = census.holders.fetch_add(1, Relaxed);
                let count = census.entries.fetch_add(1, Relaxed);
                entry.enter();
                worker.busy_for(worker.plan.cs_ns);
                census.holders.fetch_sub(1, Relaxed);
                permits.up(worker)?;
                entry.record(count, others >= most)?;
            }
            Ok(())
        })
    }
}
