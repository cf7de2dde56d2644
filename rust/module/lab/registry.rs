// SPDX-License-Identifier: GPL-2.0

//! The locks that the module can run beside the portable algorithms.

use super::sys::operations::Table;
use super::sys::table::{finelock_lab_lock, FAIR, SLEEPS};
use super::{baselines, public};
use crate::algorithms::{About, Class, Guarantee};
use crate::lab::request::{Catalogue, Context, Refusal, SystemLock};
use kernel::prelude::*;

/// Few enough for a refusal to name them all.
const MOST_REGISTERED: usize = 32;

/// The system's locks, and the tables of those that have one.
#[derive(Default)]
pub(super) struct Registry {
    locks: KVec<SystemLock>,
    tables: KVec<Table>,
}

impl Registry {
    pub(super) fn new() -> Result<Self> {
        let mut registry = Self::default();
        registry.locks.push(public::FINE_SPINLOCK, GFP_KERNEL)?;
        registry.locks.push(public::PER_CPU, GFP_KERNEL)?;
        for table in Table::public() {
            registry.tables.push(table, GFP_KERNEL)?;
        }
        (registry.locks).extend_from_slice(&baselines::WRAPPED, GFP_KERNEL)?;
        Table::of_kernel().try_for_each(|table| registry.push(table, Class::Baseline))?;
        registry.push(Table::control(), Class::Flawed)?;
        Ok(registry)
    }

    fn push(&mut self, table: Table, class: Class) -> Result {
        self.tables.reserve(1, GFP_KERNEL)?;
        self.locks.push(describe(table, class), GFP_KERNEL)?;
        Ok(self.tables.push(table, GFP_KERNEL)?)
    }

    pub(super) fn catalogue(&self) -> Catalogue<'_> {
        Catalogue::of_kernel(&self.locks)
    }

    pub(super) fn table_of(&self, about: &About) -> Option<Table> {
        let mut tables = self.tables.iter().copied();
        tables.find(|table| table.texts().0 == about.name)
    }

    pub(super) fn add(&mut self, table: Table) -> Result<(), Refusal<'static>> {
        let about = describe(table, Class::Registered).about;
        let registered = self.locks.iter().filter(|it| it.about.class == about.class);
        let faults = [
            (!table.can_write(), "it has no write operation"),
            (
                table.flags() & !(SLEEPS | FAIR) != 0,
                "it has an unknown flag",
            ),
            (
                registered.count() >= MOST_REGISTERED,
                "32 locks are registered already",
            ),
        ];
        let fault = faults.into_iter().find_map(|(has, why)| has.then_some(why));
        if let Some(why) = Catalogue::fault_in(&about).or(fault) {
            return Err(Refusal::BadLock(about.name, why));
        }
        if self.catalogue().find(about.name).is_some() {
            return Err(Refusal::NameTaken(about.name));
        }
        (self.push(table, about.class)).map_err(|_| Refusal::OutOfMemory)
    }

    /// A table that `module` has left here.
    ///
    /// # Safety
    ///
    /// `module` must be a valid `struct module`.
    pub(super) unsafe fn left_by(&self, module: *const c_void) -> Option<*const finelock_lab_lock> {
        // SAFETY: By the caller's promise.
        (self.tables.iter()).find_map(|table| unsafe { table.if_of(module) })
    }

    /// Forgets the lock of this table, if there is one.
    pub(super) fn remove(&mut self, address: *const finelock_lab_lock) {
        if let Some(&table) = self.tables.iter().find(|table| table.is_at(address)) {
            self.locks.retain(|lock| lock.about.name != table.texts().0);
            self.tables.retain(|table| !table.is_at(address));
        }
    }
}

fn describe(table: Table, class: Class) -> SystemLock {
    let ((name, summary), sleeps) = (table.texts(), table.flags() & SLEEPS != 0);
    let most = baselines::SPINLOCK.most_processes;
    SystemLock {
        about: About {
            name,
            summary,
            class,
            most_processes: table.max_threads().unwrap_or(most).min(most),
            guarantee: match class {
                Class::Flawed => Guarantee::NoExclusion,
                _ if table.flags() & FAIR != 0 => Guarantee::StarvationFree,
                _ => Guarantee::DeadlockFree,
            },
            ..baselines::SPINLOCK
        },
        hogs_cpu: !sleeps,
        strictest: if sleeps { Context::Task } else { Context::Irq },
        shares_reads: table.can_read(),
        workloads: &[],
    }
}
