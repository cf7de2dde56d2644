// SPDX-License-Identifier: GPL-2.0

//! The program of the mutual exclusion problem: processes that enter and leave a lock for ever.

use crate::client::{Client, Role};
use crate::explore::{Model, Options, Program, Report, Stepper, View};
use crate::lkmm::Suite;
use crate::trace::Failure;
use finelock_core::algorithms::machine::{Machine, Memory, Update};
use finelock_core::algorithms::{self, About, Algorithm, Trusted, Visitor};
use std::{fmt, ops::Range};

/// The name of the invariant that a lock is for.
pub const EXCLUSION: &str = "at most one process is inside";
/// The name of deadlock freedom.
pub const SOME_ENTER: &str = "if some process asks, some process enters";
/// How the name of each process's starvation freedom ends.
pub const ENTERS: &str = "enters if it asks";
/// The name of what [`Client::last_tries`] requires.
pub const LEFT_FREE: &str = "a try succeeds once all others have gone";

/// The parts of a process's loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Section {
    Outside,
    Entry,
    Try,
    Inside,
    Exit,
    Done,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Call {
    section: Section,
    role: Role,
    rounds_left: Option<u8>,
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.section.fmt(f)
    }
}

type TryLock<A> = for<'m> fn(&Stepper<'_>, &<A as Algorithm>::Handle<'m, Model>) -> bool;
type Check = fn(&Client, Options, Option<Range<u64>>) -> Result<Report, Failure>;

/// An algorithm, ready to be checked.
#[derive(Clone, Copy)]
pub struct Lock {
    /// Its name and claims.
    pub about: About,
    /// Whether it is [`Trusted`], and so has a `try_lock`.
    pub is_trusted: bool,
    check: Check,
    litmus: fn(&Client) -> Suite,
}

impl Lock {
    /// The algorithm `A`, which need not be in the table.
    pub fn of<A: Algorithm>() -> Self {
        Self {
            about: A::ABOUT,
            is_trusted: false,
            check: |client, options, seeds| check::<A>(None, client, options, seeds),
            litmus: |client| litmus::<A>(None, client),
        }
    }

    /// The same, with its `try_lock`.
    pub fn trusted<A: Trusted>() -> Self {
        Self {
            about: A::ABOUT,
            is_trusted: true,
            check: |client, options, seeds| {
                check::<A>(Some(|m, me| A::try_lock(m, me)), client, options, seeds)
            },
            litmus: |client| litmus::<A>(Some(|m, me| A::try_lock(m, me)), client),
        }
    }

    /// The algorithm that the table calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        struct Wrap;
        impl Visitor for Wrap {
            type Output = Lock;

            fn visit<A: Algorithm>(self) -> Lock {
                Lock::of::<A>()
            }

            fn visit_trusted<A: Trusted>(self) -> Lock {
                Lock::trusted::<A>()
            }
        }
        algorithms::visit(name, Wrap)
    }

    /// Every algorithm in the table.
    pub fn all() -> impl Iterator<Item = Self> {
        let names = algorithms::ALL.iter().map(|about| about.name);
        names.filter_map(Self::named)
    }

    /// Checks exclusion, then that exits end, then deadlock freedom, then starvation freedom.
    pub fn check(&self, client: &Client, options: Options) -> Result<Report, Failure> {
        (self.check)(client, options, None)
    }

    /// The litmus tests of a client with two users, and one round unless it says more.
    pub fn litmus(&self, client: &Client) -> Suite {
        (self.litmus)(client)
    }

    /// As [`Program::sample`].
    pub fn sample(
        &self,
        client: &Client,
        options: Options,
        seeds: Range<u64>,
    ) -> Result<Report, Failure> {
        (self.check)(client, options, Some(seeds))
    }
}

fn litmus<A: Algorithm>(try_lock: Option<TryLock<A>>, client: &Client) -> Suite {
    let memory = Model::default();
    let handles =
        A::handles(&memory, client.roles.len()).expect("the lock takes that many processes");
    let users: [_; 2] = Vec::from_iter(client.users())
        .try_into()
        .expect("there are two users");
    let [first, second] = users.map(|(process, role)| {
        let rounds = client.rounds.filter(|_| role != Role::LocksOnce);
        move |m: &Stepper<'_>| {
            for _ in 0..rounds.unwrap_or(1) {
                let entered = match role.tries(m) {
                    true => try_lock.expect("it is trusted")(m, &handles[process]),
                    false => A::lock(m, &handles[process]).is_ok(),
                };
                if entered {
                    m.touch();
                    A::unlock(m, &handles[process]);
                }
            }
        }
    });
    Suite::new(&memory, [&first, &second])
}

fn check<A: Algorithm>(
    try_lock: Option<TryLock<A>>,
    client: &Client,
    options: Options,
    seeds: Option<Range<u64>>,
) -> Result<Report, Failure> {
    let memory = Model::default();
    let handles =
        A::handles(&memory, client.roles.len()).expect("the lock takes that many processes");
    let try_lock = |m: &Stepper<'_>, handle| try_lock.expect("it is trusted")(m, handle);
    let unfinished = memory.common_cell("unfinished", client.users().count() as u32);
    let unfinished = unfinished.expect("there is room");
    let mut program = Program::new(&memory);
    for (handle, &role) in handles.iter().zip(&client.roles) {
        let first = Call {
            section: match role {
                Role::Absent => Section::Done,
                _ => Section::Outside,
            },
            role,
            rounds_left: client.rounds,
        };
        program.process(first, move |m, mut call| {
            let section = call.section;
            call.section = match section {
                Section::Outside if call.role == Role::Absent || call.rounds_left == Some(0) => {
                    if client.last_tries {
                        m.fence();
                        let is_last = m.ghost(unfinished, Update::Add(u32::MAX)) == 1;
                        m.fence();
                        m.require(!is_last || try_lock(m, handle), LEFT_FREE);
                    }
                    Section::Done
                }
                Section::Done => m.halt(),
                Section::Outside => set_out(m, client, &mut call),
                Section::Entry if call.role.asks(m, || A::lock(m, handle).is_ok()) => {
                    Section::Inside
                }
                // Its remote fence may time out.
                Section::Try if m.abortable(|| try_lock(m, handle)) => Section::Inside,
                Section::Entry | Section::Try => Section::Outside,
                Section::Inside => {
                    if client.may_linger {
                        m.rest();
                    }
                    m.touch();
                    Section::Exit
                }
                Section::Exit => {
                    A::unlock(m, handle);
                    Section::Outside
                }
            };
            call
        });
    }
    require(&mut program, client);
    match seeds {
        Some(seeds) => program.sample(options, seeds),
        None => program.check(options),
    }
}

fn set_out(m: &Stepper<'_>, client: &Client, call: &mut Call) -> Section {
    call.rounds_left = call.rounds_left.map(|rounds| rounds - 1);
    if client.may_halt {
        m.rest();
    }
    match call.role.tries(m) {
        true => Section::Try,
        false => Section::Entry,
    }
}

fn require(program: &mut Program<'_, Call>, client: &Client) {
    let processes = client.roles.len();
    let is_in = |s: &View<'_, Call>, p, section| s.call(p).section == section;
    let count = |s: &View<'_, Call>, section| s.calls().filter(|c| c.section == section).count();
    // One that may give up has no claim to enter, but its wait must still end.
    let asks =
        move |s: &View<'_, Call>, p| is_in(s, p, Section::Entry) && !s.call(p).role.may_abort();

    program.invariant(EXCLUSION, move |s| count(s, Section::Inside) <= 1);
    for (p, _) in client.users() {
        let is_leaving = move |s: &View<'_, Call>| is_in(s, p, Section::Exit);
        let name = format!("p{p} finishes its exit");
        program.leads_to(&name, is_leaving, move |s| !is_leaving(s));
    }
    program.leads_to(
        SOME_ENTER,
        move |s| (0..processes).any(|p| asks(s, p)),
        move |s| count(s, Section::Inside) > 0,
    );
    for (p, _) in client.users() {
        let is_asking =
            move |s: &View<'_, Call>| is_in(s, p, Section::Entry) || is_in(s, p, Section::Try);
        program.leads_to(&format!("p{p} {ENTERS}"), is_asking, move |s| !is_asking(s));
    }
}
