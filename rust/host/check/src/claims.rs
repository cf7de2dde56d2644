// SPDX-License-Identifier: GPL-2.0

//! Finds what a lock really guarantees, to set beside what it claims.

use crate::client::{Client, Role};
use crate::explore::{Options, Report, Stores};
use crate::lock::{Lock, ENTERS, EXCLUSION};
use crate::mutant::Mutant;
use crate::trace::{Failure, Flaw};
use finelock_core::algorithms::{Class, Guarantee};
use std::collections::BTreeSet;

/// The locks that count their entries, so that their states never repeat, and the rounds they get.
const UNBOUNDED: [(&str, u8); 2] = [("ticket", 3), ("bakery", 2)];

/// The longest delay that is tried for a timed lock.
const LONGEST_DELAY: u8 = 16;

/// The best guarantee that a lock keeps on one machine.
pub struct Finding {
    /// `None` after a race or a search that gave up, which no guarantee describes.
    pub guarantee: Option<Guarantee>,
    /// The run that rules out a better one, or what was covered if there is none better.
    pub evidence: Result<Report, Failure>,
}

impl Lock {
    /// `client`, with a bound on its rounds if this lock needs one.
    pub fn bounded(&self, mut client: Client) -> Client {
        let bound = UNBOUNDED.iter().find(|(name, _)| *name == self.about.name);
        client.rounds = client.rounds.or(bound.map(|&(_, rounds)| rounds));
        client
    }

    /// A machine with `stores`, and for a timed lock the shortest delay that is safe on it.
    pub fn machine(&self, client: &Client, stores: Stores) -> Options {
        let with_delay = |delay| Options {
            delay,
            ..Options::with(stores)
        };
        if self.about.class != Class::Timed {
            return with_delay(None);
        }
        let is_safe = |&ticks: &u8| {
            let safety = Options {
                progress: false,
                ..with_delay(Some(ticks))
            };
            self.check(client, safety).is_ok()
        };
        with_delay((0..LONGEST_DELAY).find(is_safe).or(Some(LONGEST_DELAY)))
    }

    /// Every way to weaken an ordering that two or three processes come to.
    pub fn mutants(&self) -> BTreeSet<Mutant> {
        let role = match self.is_trusted {
            true => Role::LocksOrTries,
            false => Role::Locks,
        };
        let sizes = 2..=self.about.most_processes.min(3);
        let clients = sizes.map(|processes| Client::of(&vec![role; processes]));
        clients.flat_map(|client| self.mutants_in(client)).collect()
    }

    /// Every way to weaken an ordering that `client` comes to: on random schedules, past two
    /// processes.
    pub fn mutants_in(&self, client: Client) -> BTreeSet<Mutant> {
        let client = self.bounded(client);
        let options = Options {
            races: false,
            progress: false,
            ..self.machine(&client, Stores::Sc)
        };
        let report = match client.roles.len() {
            ..=2 => self.check(&client, options),
            _ => self.sample(&client, options, 0..20),
        };
        report.map(|report| report.mutants()).unwrap_or_default()
    }

    /// Explores the lock, and names what it finds.
    pub fn examine(&self, client: &Client, options: Options) -> Finding {
        let mut evidence = self.check(client, options);
        let mut guarantee = guarantee_shown(&evidence);
        if guarantee.is_none() && evidence.as_ref().is_err_and(|f| f.flaw == Flaw::Race) {
            // A lock that lets two in also races, and sooner. The graver fault is the one to show.
            let races = false;
            let unraced = self.check(client, Options { races, ..options });
            if guarantee_shown(&unraced) == Some(Guarantee::NoExclusion) {
                (guarantee, evidence) = (Some(Guarantee::NoExclusion), unraced);
            }
        }
        if guarantee == Some(Guarantee::MayDeadlock) && client.may_halt {
            let restless = Client {
                may_halt: false,
                ..client.clone()
            };
            if self.check(&restless, options).is_ok() {
                guarantee = Some(Guarantee::NeedsPeer);
            }
        }
        Finding {
            guarantee,
            evidence,
        }
    }
}

/// The best guarantee that the result of [`Lock::check`] leaves possible.
pub fn guarantee_shown(result: &Result<Report, Failure>) -> Option<Guarantee> {
    let Err(failure) = result else {
        return Some(Guarantee::StarvationFree);
    };
    match failure.flaw {
        Flaw::Invariant if failure.property == EXCLUSION => Some(Guarantee::NoExclusion),
        Flaw::Stuck => Some(Guarantee::MayDeadlock),
        Flaw::Cycle if failure.property.ends_with(ENTERS) => Some(Guarantee::DeadlockFree),
        Flaw::Cycle => Some(Guarantee::MayLivelock),
        Flaw::Invariant | Flaw::Race | Flaw::TooLarge => None,
    }
}
