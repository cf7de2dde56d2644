// SPDX-License-Identifier: GPL-2.0

//! The lock's client under loom, whose loads may also return stale values.

mod thread;

use crate::client::{Client, Role};
use crate::mutant::Mutant;
use crate::step::{describe, line_of, Action, Step};
use crate::trace::{Event, Failure, Flaw, NO_RACE};
use finelock_core::algorithms::{self, Algorithm, Trusted, Visitor};
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::rc::Rc;
use thread::{Atomics, Log, Thread, LOG};

/// Room to print a panic.
const STACK_WORDS: usize = 32 << 10;

/// The bounds of a check.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// How often in a run a process is stopped while it could go on; `None` for no bound.
    pub preemptions: Option<usize>,
    /// An ordering to take away.
    pub mutant: Option<Mutant>,
    /// The check gives up after this many runs.
    pub most_runs: usize,
}

impl Bounds {
    /// Every run with at most so many `preemptions`.
    pub fn preemptions(preemptions: usize) -> Self {
        Self {
            preemptions: Some(preemptions),
            mutant: None,
            most_runs: usize::MAX,
        }
    }
}

/// What a check that passed covered.
#[derive(Clone, Copy, Debug, Default)]
pub struct Runs {
    /// The executions that loom tried.
    pub tried: usize,
    /// Those in which every process entered in every round.
    pub complete: usize,
}

/// Checks that `client`, which must bound its rounds, has no race on the data in the lock `name`.
pub fn check(name: &str, client: &Client, bounds: Bounds) -> Result<Runs, Failure> {
    struct Check<'a>(&'a Client, Bounds);
    impl Visitor for Check<'_> {
        type Output = Result<Runs, Failure>;

        fn visit<A: Algorithm>(self) -> Self::Output {
            check_with::<A>(None, self.0, self.1)
        }

        fn visit_trusted<A: Trusted>(self) -> Self::Output {
            check_trusted::<A>(self.0, self.1)
        }
    }
    algorithms::visit(name, Check(client, bounds)).expect("the algorithm is in the table")
}

/// As [`check`], for an algorithm that need not be in the table.
pub fn check_trusted<A: Trusted>(client: &Client, bounds: Bounds) -> Result<Runs, Failure> {
    check_with::<A>(Some(|m, me| A::try_lock(m, me)), client, bounds)
}

type TryLock<A> = for<'m> fn(&Thread, &<A as Algorithm>::Handle<'m, Atomics>) -> bool;

fn check_with<A: Algorithm>(
    try_lock: Option<TryLock<A>>,
    client: &Client,
    bounds: Bounds,
) -> Result<Runs, Failure> {
    let (roles, rounds) = (client.roles.clone(), client.rounds.expect("a bound"));
    let execution = move || {
        LOG.with_borrow_mut(|log| {
            (log.entries, log.runs.tried) = (0, log.runs.tried + 1);
            log.labels.clear();
            log.steps.clear();
        });
        let memory = Rc::new(Atomics::default());
        // SAFETY: Each thread that gets a handle also gets a share of the memory, and drops that
        // last.
        let borrowed: &'static Atomics = unsafe { &*Rc::as_ptr(&memory) };
        let handles =
            A::handles(borrowed, roles.len()).expect("the lock takes that many processes");
        let data = Rc::new(loom::cell::UnsafeCell::new(()));
        let all_entries = roles.len() * usize::from(rounds);

        for (process, (handle, &role)) in handles.iter().zip(&roles).enumerate() {
            let (memory, data, mutant) = (Rc::clone(&memory), Rc::clone(&data), bounds.mutant);
            let m = Thread { process, mutant };
            let run = move || {
                for round in 0..rounds {
                    let tries = role == Role::Tries || role == Role::LocksOrTries && round == 0;
                    match try_lock.filter(|_| tries) {
                        Some(try_lock) if !try_lock(&m, handle) => continue,
                        None if role == Role::Absent || A::lock(&m, handle).is_err() => break,
                        _ => m.touch(&data, all_entries),
                    }
                    A::unlock(&m, handle);
                }
                drop(memory);
            };
            spawn(run);
        }
    };

    let mut model = loom::model::Builder::new();
    model.preemption_bound = bounds.preemptions;
    model.max_branches = 10_000;
    // The environment could cut the search short, and that would pass for success.
    model.max_duration = None;
    model.max_permutations = Some(bounds.most_runs.saturating_add(1));
    model.checkpoint_interval = 100;
    LOG.take();
    let outcome = catch_unwind(AssertUnwindSafe(|| model.check(execution)));
    let log = LOG.take();
    match (outcome, log.steps.last()) {
        (Ok(()), _) if log.runs.tried < bounds.most_runs => Ok(log.runs),
        (Ok(()), _) => {
            let limit = format!("there are over {} runs", bounds.most_runs);
            Err(Failure::new(Flaw::TooLarge, limit))
        }
        (Err(_), Some((_, step, _))) if step.action == Action::Touch => Err(race(&log)),
        (Err(panic), _) => resume_unwind(panic),
    }
}

fn spawn(run: impl FnOnce() + 'static) {
    struct Local<F>(F);
    // SAFETY: loom's threads are coroutines on one real thread.
    unsafe impl<F> Send for Local<F> {}

    let run = Local(run);
    let builder = loom::thread::Builder::new().stack_size(STACK_WORDS);
    builder.spawn(move || { run }.0()).expect("loom has room");
}

fn race(log: &Log) -> Failure {
    let event = |&(process, step, found): &(usize, Step, u32)| Event {
        process: Some(process),
        text: describe(step.action, found, &log.labels),
        line: (step.action != Action::Touch).then(|| line_of(step.site)),
    };
    Failure {
        steps: log.steps.iter().map(event).collect(),
        ending: vec!["A read may return an older value than the last one written above.".into()],
        ..Failure::new(Flaw::Race, NO_RACE)
    }
}
