// SPDX-License-Identifier: GPL-2.0

//! One search of one lock.

use crate::client::{Client, Purpose};
use crate::kernel::{Kernel, Lock};
use crate::program::{Findings, Threads, FEW_INSTRUCTIONS, FEW_THREAD_STATES};
use crate::sharing::Sharing;
use finelock_check::explore::{Options, Stores};
use finelock_check::trace::{Failure, Flaw};
use std::cell::RefCell;

pub const RANDOM_SCHEDULES: u64 = 500;
const MOST_BYTES: usize = 1_200_000_000;

const MISSING_ORDER: &str = "Nothing orders the last step after the visit to the data before it: a release or an acquire is missing.";

pub enum Ending {
    /// It visited this many states, and there are no more.
    Whole(usize),
    /// It gave up, at this bound.
    Stopped(String),
    Fault(Failure),
}

/// What the searches of one lock share.
pub struct Searcher<'l> {
    pub lock: &'l Lock,
    pub findings: RefCell<Findings>,
    sharing: RefCell<Sharing>,
}

impl<'l> Searcher<'l> {
    pub fn new(lock: &'l Lock) -> Self {
        let (findings, sharing) = Default::default();
        Self {
            lock,
            findings,
            sharing,
        }
    }

    /// What was shared among other threads need not be among the next.
    pub fn forget_sharing(&self) {
        self.sharing.take();
    }

    pub fn search(
        &self,
        kernel: &Kernel<'_>,
        client: &Client,
        stores: Stores,
        most_states: usize,
    ) -> Ending {
        self.sharing.borrow_mut().has_timestamps |= kernel.has_read_clock;
        let options = Options {
            livelock: self.lock.is_fair,
            kernel_releases: true,
            races: matches!(client.purpose, Purpose::Entries | Purpose::Sampling),
            most_states,
            most_bytes: MOST_BYTES,
            ..Options::with(stores)
        };
        let is_bound = |it: &Failure| {
            it.flaw == Flaw::TooLarge
                || [FEW_INSTRUCTIONS, FEW_THREAD_STATES].contains(&&*it.property)
        };
        let mut failure = match self.explore(kernel, client, options) {
            Ok(states) => return Ending::Whole(states),
            Err(failure) if is_bound(&failure) => return Ending::Stopped(failure.property),
            Err(failure) => failure,
        };
        if failure.flaw == Flaw::Race {
            // Two inside at once is plainer to read than the race that comes before it.
            let options = Options {
                races: false,
                progress: false,
                ..options
            };
            match self.explore(kernel, client, options) {
                Err(other) if other.flaw == Flaw::Invariant && !is_bound(&other) => failure = other,
                _ => failure.ending.push(MISSING_ORDER.into()),
            }
        }
        failure.steps.retain(|it| !it.text.is_empty());
        failure.cycle.retain(|it| !it.text.is_empty());
        Ending::Fault(failure)
    }

    fn explore(
        &self,
        kernel: &Kernel<'_>,
        client: &Client,
        options: Options,
    ) -> Result<usize, Failure> {
        loop {
            let is_followed = || self.findings.borrow().unseen.is_empty();
            let was_followed = is_followed();
            let options = Options {
                // A thread that cannot be followed stands still, and others may wait for it.
                progress: options.progress && was_followed,
                ..options
            };
            let threads = Threads::new(kernel, self.lock, &self.sharing, &self.findings, client);
            let result = match client.purpose {
                Purpose::Sampling => threads.program().sample(options, 0..RANDOM_SCHEDULES),
                _ => threads.program().check(options),
            };
            if !self.sharing.borrow().is_stale && was_followed == is_followed() {
                return result.map(|report| report.states);
            }
        }
    }
}
