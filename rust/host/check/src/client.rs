// SPDX-License-Identifier: GPL-2.0

//! Who uses a lock under check, and how.

use crate::explore::Stepper;
use std::fmt;

/// How a process asks for the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// By `lock`.
    Locks,
    /// By `lock`, once: enough to be starved, in far fewer states.
    LocksOnce,
    /// By `try_lock`, as often as it likes.
    Tries,
    /// By either, as it chooses each time.
    LocksOrTries,
    /// By `lock`, and it may give up at any wait, as after a timeout.
    Aborts,
    /// The same, but it gives up at most once.
    AbortsOnce,
    /// By `lock`, and it may give up at any wait and never ask again, as after a fatal signal.
    Quits,
    /// As `Tries` or as `Aborts`, as it chooses each time. So it does all that any other role can.
    TriesOrAborts,
    /// Never.
    Absent,
}

impl Role {
    pub(crate) fn may_abort(self) -> bool {
        use Role::*;
        matches!(self, Aborts | AbortsOnce | Quits | TriesOrAborts)
    }

    /// Whether it asks by `try_lock` this time.
    pub fn tries(self, m: &Stepper<'_>) -> bool {
        match self {
            Self::LocksOrTries | Self::TriesOrAborts => m.choose(2) == 1,
            role => role == Self::Tries,
        }
    }

    /// Runs `lock`, which says whether it entered, and becomes the role of the next round.
    pub fn asks(&mut self, m: &Stepper<'_>, lock: impl Fn() -> bool) -> bool {
        let entered = m.forgetful(|| match self.may_abort() {
            true => m.abortable(&lock),
            false => lock(),
        });
        *self = match (*self, entered) {
            (Self::AbortsOnce, false) => Self::Locks,
            (Self::Quits, false) | (Self::LocksOnce, true) => Self::Absent,
            (role, _) => role,
        };
        entered
    }
}

/// Who uses the lock, and how.
#[derive(Clone, Debug)]
pub struct Client {
    /// What each process does.
    pub roles: Vec<Role>,
    /// Whether a process may stay outside for ever.
    pub may_halt: bool,
    /// Whether it may stay inside for ever, and so for longer than any delay.
    pub may_linger: bool,
    /// How often each process asks; `None` is without end.
    pub rounds: Option<u8>,
    /// Whether the last process to end its rounds must then find the lock free, by `try_lock`.
    pub last_tries: bool,
}

impl Client {
    /// `processes` that take the lock any number of times.
    pub fn new(processes: usize) -> Self {
        Self::of(&vec![Role::Locks; processes])
    }

    /// Processes with these roles, that ask any number of times.
    pub fn of(roles: &[Role]) -> Self {
        Self {
            roles: roles.into(),
            may_halt: true,
            may_linger: false,
            rounds: None,
            last_tries: false,
        }
    }

    /// A lock of `slots`, of which only those of `users` are taken.
    pub fn sparse(slots: usize, users: &[usize], role: Role) -> Self {
        let mut client = Self::of(&vec![Role::Absent; slots]);
        users.iter().for_each(|&user| client.roles[user] = role);
        client
    }

    /// Three or more of `slots`, and for each one of `roles`, as `seed` has it.
    pub fn random(slots: usize, roles: &[Role], seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        // Mostly a few, who meet more often in each state that they can.
        let users = random.usize(3..=slots).min(random.usize(3..=2 * slots));
        let mut client = Self::sparse(slots, &[], Role::Absent);
        client.roles[..users].fill_with(|| roles[random.usize(..roles.len())]);
        random.shuffle(&mut client.roles);
        client
    }

    /// The processes that are not absent, and their roles.
    pub fn users(&self) -> impl Iterator<Item = (usize, Role)> + '_ {
        let all = self.roles.iter().copied().enumerate();
        all.filter(|&(_, role)| role != Role::Absent)
    }

    /// The same, with each process asking at most `rounds` times.
    pub fn rounds(self, rounds: u8) -> Self {
        let rounds = Some(rounds);
        Self { rounds, ..self }
    }
}

impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} processes", self.roles.len())?;
        if self.roles.iter().any(|&role| role != Role::Locks) {
            let users: Vec<_> = self.users().map(|(p, r)| format!("p{p} {r:?}")).collect();
            write!(f, " [{}]", users.join(", "))?;
        }
        match self.rounds {
            None => Ok(()),
            Some(1) => write!(f, ", 1 round"),
            Some(rounds) => write!(f, ", {rounds} rounds"),
        }
    }
}
