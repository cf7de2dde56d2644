// SPDX-License-Identifier: GPL-2.0

//! The locks that a request can name.

use super::number::means;
use super::{Context, Workload};
use crate::algorithms::{self, About, Algorithm, Biased, Class, Trusted, Visitor};

/// The longest name of a lock that a module registers.
const MOST_NAME_BYTES: usize = 32;
const MOST_SUMMARY_BYTES: usize = 120;

/// The algorithms that a system can run: the portable ones, and then its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Catalogue<'k> {
    /// The system's own locks, such as the kernel's spinlock.
    pub own: &'k [SystemLock],
    /// Whether it has the public locks, and can turn interrupts off.
    pub is_kernel: bool,
}

/// A lock that a system provides, and the laboratory does not compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SystemLock {
    /// Its name and claims.
    pub about: About,
    /// Whether its waiters keep their CPU until they enter, beyond the laboratory's reach. If not,
    /// they sleep.
    pub hogs_cpu: bool,
    /// The strictest context that it may be taken in.
    pub strictest: Context,
    /// Whether it has a reader's side, on which several may be inside together.
    pub shares_reads: bool,
    /// The workloads besides `mutex` that the system can run on it.
    pub workloads: &'static [Workload],
}

impl<'k> Catalogue<'k> {
    /// For a process, which has no lock of its own.
    pub const PORTABLE: Self = Self {
        own: &[],
        is_kernel: false,
    };

    /// For a kernel with these locks.
    pub fn of_kernel(own: &'k [SystemLock]) -> Self {
        Self {
            own,
            is_kernel: true,
        }
    }

    /// Every algorithm, in the order that listings show.
    pub fn iter(&self) -> impl Iterator<Item = &'k About> {
        let own = self.own.iter().map(|lock| &lock.about);
        algorithms::ALL.iter().chain(own)
    }

    /// The algorithm that a user means by `word`.
    pub fn find(&self, word: &str) -> Option<About> {
        self.iter().find(|about| means(word, about.name)).copied()
    }

    pub(super) fn own(&self, about: &About) -> Option<SystemLock> {
        self.own.iter().find(|lock| lock.about == *about).copied()
    }

    /// Why a new lock could not be asked for by its name, or shown on one line of a listing.
    pub fn fault_in(about: &About) -> Option<&'static str> {
        let About { name, summary, .. } = *about;
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && (name.bytes()).all(|c| c.is_ascii_alphanumeric() || b"-_".contains(&c));
        let mut groups = Class::ALL.iter().map(|class| class.name()).chain(["all"]);
        if !is_word || name.len() > MOST_NAME_BYTES {
            Some("a name is a letter, and then up to 31 letters, digits, '-' and '_'")
        } else if groups.any(|group| means(name, group)) {
            Some("a sweep takes that name for a whole class of locks")
        } else if summary.len() > MOST_SUMMARY_BYTES || summary.contains(char::is_control) {
            Some("a summary is one line of up to 120 bytes")
        } else {
            None
        }
    }
}

struct MostPublic;

impl Visitor for MostPublic {
    type Output = Option<usize>;

    fn visit<A: Algorithm>(self) -> Option<usize> {
        None
    }

    fn visit_trusted<A: Trusted>(self) -> Option<usize> {
        Some(A::MOST_PUBLIC)
    }
}

/// The most CPUs of the public lock that stands on the algorithm `about`, if there is one.
pub(super) fn most_public(about: &About) -> Option<usize> {
    algorithms::visit(about.name, MostPublic).flatten()
}

/// A visitor waits for its interrupt to be served, which it may not with its own turned off.
pub(super) fn strictest_for(about: &About) -> Context {
    match *about == Biased::ABOUT {
        true => Context::Bh,
        false => Context::Irq,
    }
}

impl SystemLock {
    /// The public lock that stands on the algorithm `about`.
    pub(super) fn public(about: About) -> Self {
        Self {
            about,
            hogs_cpu: true,
            strictest: strictest_for(&about),
            shares_reads: false,
            workloads: &[],
        }
    }
}
