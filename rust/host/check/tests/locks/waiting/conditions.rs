// SPDX-License-Identifier: GPL-2.0

//! Exclusion, Synchrony and Progress, as section 4 of "The Granularity of Waiting" defines them.
//!
//! Each predicate is one bit of the data, and a critical section may write any data.

use super::{explore, fails, holds, queue::Queue, task::Task};
use crate::slots_for;
use finelock_check::client::{Client, Role, Role::*};
use finelock_check::explore::{Model, Options, Program, Report, Stores, View};
use finelock_check::mutation::Trial;
use finelock_check::trace::{Failure, Flaw};
use finelock_core::algorithms::prelude::*;
use finelock_core::algorithms::waiting::{ByHandle, Conditional, Exclusion, Flags, Levels, Retry};
use finelock_core::algorithms::{Nested, OneBit, Tree};
use std::ops::Range;

const MOST_BITS: usize = 5;

/// A way to wait, and the lock beneath it.
trait Solution {
    type Waits: Conditional;
    type Lock: Algorithm;

    fn try_lock<M: Machine>(_: &M, _: &<Self::Lock as Algorithm>::Handle<'_, M::Memory>) -> bool {
        unreachable!("only a `TaskLock` is tried")
    }

    fn withdraw<M: Machine>(_: &M, _: &<Self::Waits as Conditional>::Handle<'_, M::Memory>) {}
}

impl<C: Conditional, A: Algorithm> Solution for (C, A) {
    type Waits = C;
    type Lock = A;
}

/// `Flags` as the kernel's `TaskLock` uses it.
struct TaskLock<A>(A);

impl<A: Trusted> Solution for TaskLock<A> {
    type Waits = Flags;
    type Lock = A;

    fn try_lock<M: Machine>(m: &M, me: &A::Handle<'_, M::Memory>) -> bool {
        A::try_lock(m, me)
    }

    fn withdraw<M: Machine>(m: &M, me: &<Flags as Conditional>::Handle<'_, M::Memory>) {
        assert!(Flags::withdraw(m, me).is_ok());
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Section {
    Outside,
    Entry,
    Try,
    Withdraw,
    Inside { by_try: bool },
    Exit,
}

/// Where a process is, how it asks, and how often it still may.
type Call = (Section, Role, Option<u8>);

struct Problem {
    client: Client,
    sleeps: bool,
    /// The bits of the data. A user whose bit is beyond them waits for nothing but the lock.
    bits: usize,
    /// Only this process's predicate holds at first, and a critical section makes them all hold.
    opener: Option<usize>,
    /// Look for races on this process's stack, where its predicate lives, and not on the data.
    stack_of: Option<usize>,
    /// Follow these random schedules, and not all.
    seeds: Option<Range<u64>>,
}

fn spinning(client: Client) -> Problem {
    Problem {
        bits: client.users().count().min(MOST_BITS),
        opener: None,
        client,
        sleeps: false,
        stack_of: None,
        seeds: None,
    }
}

impl Problem {
    fn is_enabled(&self, data: u32, process: usize) -> bool {
        let bit = self.client.users().filter(|&(p, _)| p < process).count() % MOST_BITS;
        bit >= self.bits || data >> bit & 1 == 1
    }

    fn check<S: Solution>(&self, options: Options) -> Result<Report, Failure> {
        let (memory, client) = (Model::default(), &self.client);
        let locks = S::Lock::handles(&memory, client.roles.len()).unwrap();
        let handles = S::Waits::handles(&memory, client.roles.len()).unwrap();
        let tasks = Task::each(&memory, client.roles.len()).unwrap();
        let data = memory.common_cell("data", 1 << self.opener.unwrap_or(0));
        let data = data.unwrap();

        let mut program = Program::new(&memory);
        for (me, &role) in client.roles.iter().enumerate() {
            let first: Call = (Section::Outside, role, client.rounds);
            program.process(first, move |m, (section, mut role, mut rounds)| {
                let (task, handle) = (&tasks[me].on(m, self.sleeps), &handles[me]);
                let lock = &ByHandle::<S::Lock, _>(&locks[me]);
                // The touch shows up a predicate that runs beside a critical section, or too late.
                let holds = |p| {
                    if self.stack_of.is_none_or(|waiter| waiter == p) {
                        m.touch();
                    }
                    self.is_enabled(m.load(data, Relaxed), p)
                };
                let next = match section {
                    Section::Outside if role == Absent || rounds == Some(0) => m.halt(),
                    Section::Outside => {
                        m.rest();
                        rounds = rounds.map(|rounds| rounds - 1);
                        if self.stack_of == Some(me) {
                            m.touch();
                        }
                        [Section::Entry, Section::Try][usize::from(role.tries(m))]
                    }
                    Section::Entry => {
                        let enter = || S::Waits::enter(task, handle, lock, holds);
                        let entered = role.asks(m, || enter().is_ok());
                        [Section::Withdraw, Section::Inside { by_try: false }][usize::from(entered)]
                    }
                    Section::Try if S::try_lock(task, &locks[me]) => {
                        Section::Inside { by_try: true }
                    }
                    Section::Try => Section::Outside,
                    Section::Withdraw => {
                        S::withdraw(task, handle);
                        Section::Outside
                    }
                    Section::Inside { by_try } => {
                        if client.may_linger {
                            m.rest();
                        }
                        m.require(holds(me) || by_try, "Synchrony");
                        let written = match self.opener {
                            Some(_) => u32::MAX,
                            None => m.choose(1 << self.bits).into(),
                        };
                        m.store(data, written, Relaxed);
                        Section::Exit
                    }
                    Section::Exit => {
                        m.forgetful(|| S::Waits::leave(task, handle, lock, holds))
                            .unwrap();
                        Section::Outside
                    }
                };
                (next, role, rounds)
            });
        }

        let inside = |s: &View<'_, Call>| {
            let is_inside = |call: &Call| matches!(call.0, Section::Inside { .. });
            s.calls().filter(is_inside).count()
        };
        program.invariant("Exclusion", move |s| inside(s) <= 1);
        for (p, _) in client.users() {
            let is_in = move |section| move |s: &View<'_, Call>| s.call(p).0 == section;
            let name = format!("Progress of p{p}");
            program.leads_to(&name, is_in(Section::Entry), move |s| {
                let is_excused = client.may_linger && inside(s) > 0;
                is_excused || !is_in(Section::Entry)(s) || !self.is_enabled(s.value(data), p)
            });
            for section in [Section::Exit, Section::Withdraw] {
                let name = format!("p{p} finishes {section:?}");
                program.leads_to(&name, is_in(section), move |s| !is_in(section)(s));
            }
        }
        explore(&program, options, self.seeds.clone())
    }

    fn is_solved_by<S: Solution>(&self, name: &str, stores: Stores) -> Report {
        let how = if self.sleeps { "asleep" } else { "spinning" };
        let what = format!("{name} over {}, {} {how}", S::Lock::ABOUT.name, self.client);
        holds(&what, Options::with(stores), |o| self.check::<S>(o))
    }

    fn is_solved_over<A: Algorithm>(&self, stores: Stores) {
        self.is_solved_by::<(Retry, A)>("retry", stores);
        self.is_solved_by::<(Flags, A)>("flags", stores);
        self.is_solved_by::<(Levels, A)>("levels", stores);
    }
}

#[test]
fn a_lone_process_waits_for_its_predicate() {
    spinning(Client::new(1)).is_solved_over::<Nested>(Stores::Sc);
}

#[test]
fn two_processes() {
    let problem = spinning(Client::new(2));
    problem.is_solved_by::<(Retry, Queue)>("retry", Stores::Weak);
    problem.is_solved_by::<(Flags, Queue)>("flags", Stores::Weak);
    // With stale loads it has over ten million states.
    problem.is_solved_by::<(Levels, Queue)>("levels", Stores::Pso);
    problem.is_solved_by::<TaskLock<Nested>>("flags", Stores::Weak);
}

#[test]
fn three_processes() {
    let problem = spinning(Client::new(3));
    problem.is_solved_by::<(Retry, Queue)>("retry", Stores::Sc);
    problem.is_solved_by::<(Flags, Queue)>("flags", Stores::Sc);
    spinning(Client::new(3).rounds(1)).is_solved_by::<(Levels, Queue)>("levels", Stores::Sc);
}

#[test]
#[ignore = "deep"]
fn two_that_sleep() {
    let mut problem = spinning(Client::new(2).rounds(1));
    problem.sleeps = true;
    problem.is_solved_over::<Queue>(Stores::Sc);
}

#[test]
fn up_to_five_at_random() {
    for (processes, sleeps) in [(3, false), (3, true), (5, false)] {
        let mut problem = spinning(Client::new(processes));
        (problem.sleeps, problem.seeds) = (sleeps, Some(0..20));
        problem.is_solved_over::<Nested>(Stores::Tso);
    }
}

#[test]
fn the_last_two_of_ten_at_random() {
    let mut problem = spinning(Client::sparse(10, &[8, 9], Locks).rounds(3));
    problem.seeds = Some(0..8);
    problem.is_solved_over::<Queue>(Stores::Weak);
}

/// With no predicate to hold them back, all ten fill the levels, and one arrives as another is inside.
#[test]
fn a_crowd_of_ten_at_random() {
    let mut problem = spinning(Client::new(10).rounds(2));
    (problem.client.may_linger, problem.bits, problem.seeds) = (true, 0, Some(0..4));
    problem.is_solved_over::<Queue>(Stores::Weak);
}

/// Every other one sleeps. In half, the races are those on a waiter's stack.
fn sample_mixes(seeds: Range<u64>) {
    for seed in seeds {
        let at_random = |slots, roles| Problem {
            sleeps: seed % 2 == 1,
            seeds: Some(2 * seed..2 * seed + 2),
            ..spinning(Client::random(slots, roles, seed).rounds(3))
        };
        let mut problem = at_random(slots_for(seed), &[Locks, Aborts, Quits, TriesOrAborts]);
        problem.stack_of =
            (problem.client.users().last()).and_then(|(p, _)| (seed % 4 < 2).then_some(p));
        problem.is_solved_by::<TaskLock<Nested>>("flags", Stores::Weak);
        problem.is_solved_by::<TaskLock<Tree>>("flags", Stores::Weak);
        at_random(slots_for(seed), &[Locks]).is_solved_by::<(Retry, Queue)>("retry", Stores::Weak);
        // An entry takes the lock once for each slot, and reads every slot each time.
        let few = slots_for(seed).div_ceil(2).max(3);
        at_random(few, &[LocksOnce]).is_solved_by::<(Levels, Queue)>("levels", Stores::Weak);
    }
}

#[test]
fn random_mixes_of_up_to_twenty() {
    sample_mixes(0..8);
}

#[test]
#[ignore = "deep"]
fn many_random_mixes_of_up_to_twenty() {
    sample_mixes(8..80);
}

#[test]
#[ignore = "deep"]
fn every_mix_of_try_and_timeout_in_a_task_lock() {
    let two = spinning(Client::of(&[TriesOrAborts; 2]).rounds(2));
    two.is_solved_by::<TaskLock<Nested>>("flags", Stores::Pso);
    let mut three = spinning(Client::of(&[TriesOrAborts; 3]).rounds(1));
    three.bits = 2;
    three.is_solved_by::<TaskLock<Tree>>("flags", Stores::Sc);
}

/// A waiter that is killed or times out, while a leaver may be running its predicate.
fn giving_up() -> Problem {
    let mut problem = spinning(Client::of(&[Aborts, Locks]));
    // A guard may be forgotten.
    (problem.client.may_linger, problem.bits, problem.stack_of) = (true, 1, Some(0));
    problem
}

pub fn trial() -> Trial<'static> {
    let weak = Options::with(Stores::Weak);
    Trial::exploring("a waiter that gives up", Some(Flaw::Race), move |mutant| {
        giving_up().check::<TaskLock<Nested>>(Options { mutant, ..weak })
    })
}

#[test]
fn no_predicate_runs_once_its_waiter_has_withdrawn() {
    let mut problem = giving_up();
    problem.is_solved_by::<TaskLock<Nested>>("flags", Stores::Weak);

    // Sleepers have too many states to visit.
    (problem.sleeps, problem.seeds) = (true, Some(0..200));
    problem.is_solved_by::<TaskLock<Nested>>("flags", Stores::Weak);
}

#[test]
fn a_waiter_that_is_killed_blocks_nobody() {
    let mut problem = giving_up();
    problem.client.roles[0] = Quits;
    problem.is_solved_by::<TaskLock<Nested>>("flags", Stores::Sc);
}

/// Only the leaver can enter at first, so its one exit may find both of the others waiting.
pub fn check_one_exit_among_two_waiters(leaver: usize, quitter: usize) {
    let options = Options {
        races: false,
        ..Options::default()
    };
    let mut problem = spinning(Client::new(3).rounds(1));
    (problem.opener, problem.client.roles[quitter]) = (Some(leaver), Quits);
    let what = format!("flags over tree, {}, p{leaver} first", problem.client);
    holds(&what, options, |o| problem.check::<TaskLock<Tree>>(o));
}

#[test]
fn a_waiter_that_just_returns_has_its_stack_used() {
    let result = giving_up().check::<(Flags, Nested)>(Options::default());
    fails(result, Flaw::Race, "");
}

#[test]
fn progress_needs_a_starvation_free_lock() {
    for check in [
        Problem::check::<(Retry, OneBit)>,
        Problem::check::<(Flags, OneBit)>,
        Problem::check::<(Levels, OneBit)>,
    ] {
        let result = check(&spinning(Client::new(2)), Options::default());
        fails(result, Flaw::Cycle, "Progress of p1");
    }
}

/// `Flags`, with a leaver that sets no flag, or with a waiter that does not look for itself.
struct Broken<const FORGETS: bool>;

impl<const FORGETS: bool> Conditional for Broken<FORGETS> {
    type Handle<'m, M: Memory> = <Flags as Conditional>::Handle<'m, M>;

    fn handles<M: Memory>(
        memory: &M,
        processes: usize,
    ) -> Result<&[Self::Handle<'_, M>], BuildError> {
        Flags::handles(memory, processes)
    }

    fn enter<M: Machine>(
        m: &M,
        me: &Self::Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        Flags::enter(m, me, lock, |p| !FORGETS || holds(p))
    }

    fn leave<M: Machine>(
        m: &M,
        _: &Self::Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        _: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        lock.unlock(m);
        Ok(())
    }
}

#[test]
fn the_check_catches_a_broken_solution() {
    let (problem, options) = (spinning(Client::new(2)), Options::default());
    let forgetful = problem.check::<(Broken<true>, Queue)>(options);
    fails(forgetful, Flaw::Stuck, "Progress");
    let blind = problem.check::<(Broken<false>, Queue)>(options);
    fails(blind, Flaw::Invariant, "Synchrony");
}
