// SPDX-License-Identifier: GPL-2.0

//! From the text that a user wrote to a [`Plan`], or to a [`Refusal`] that says what is wrong.

mod cpu_list;
mod keys;
mod number;
mod plan;
mod refusal;
mod waiting;
mod words;

pub use cpu_list::{CpuRanges, Cpus};
pub use keys::{Choice, Cond, Key, MemoryMode, Wait, Workload};
pub use plan::{Length, Plan};
pub use refusal::Refusal;
pub use words::Request;

use crate::algorithms::{self, About};

/// The algorithms that a system can run: the portable ones, and then its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Catalogue {
    /// The system's own locks, such as the kernel's spinlock.
    pub own: &'static [SystemLock],
}

/// A lock that a system provides, and the laboratory does not compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SystemLock {
    /// Its name and claims.
    pub about: About,
    /// Whether its waiters keep their CPU until they enter, beyond the laboratory's reach. If not,
    /// they sleep.
    pub hogs_cpu: bool,
    /// The workloads besides `mutex` that the system can run on it.
    pub workloads: &'static [Workload],
}

impl Catalogue {
    /// For a system with no lock of its own.
    pub const PORTABLE: Self = Self { own: &[] };

    /// Every algorithm, in the order that listings show.
    pub fn iter(&self) -> impl Iterator<Item = &'static About> {
        algorithms::ALL
            .iter()
            .chain(self.own.iter().map(|lock| &lock.about))
    }

    fn own(&self, about: &About) -> Option<&'static SystemLock> {
        self.own.iter().find(|lock| lock.about == *about)
    }
}
