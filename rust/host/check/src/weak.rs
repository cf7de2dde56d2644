// SPDX-License-Identifier: GPL-2.0

//! The lock's client under loom, whose loads may also return stale values.
//!
//! loom has no remote fence, so both halves of the asymmetric pair are full fences here.

use crate::client::{Client, Role};
use crate::mutant::Mutant;
use crate::step::{describe, Action, CellId, Label, Step};
use crate::trace::{Event, Failure, Flaw, NO_RACE};
use finelock_core::algorithms::machine::{BuildError, Cell, Home, Machine, Memory};
use finelock_core::algorithms::machine::{Order, Update, Value};
use finelock_core::algorithms::{self, Algorithm, Trusted, Visitor};
use finelock_native::Heap;
use loom::sync::atomic::{fence, AtomicU32, Ordering};
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::{alloc::Layout, cell::RefCell, fmt, ptr::NonNull, rc::Rc};

/// The looks or attempts after which a process gives up and ends: loom needs finite runs.
const PATIENCE: usize = 2;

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
            check_with::<A>(Some(|m, me| A::try_lock(m, me)), self.0, self.1)
        }
    }
    algorithms::visit(name, Check(client, bounds)).expect("the algorithm is in the table")
}

type TryLock<A> = for<'m> fn(&Thread, &<A as Algorithm>::Seat<'m, Atomics>) -> bool;

/// What the current execution has done.
#[derive(Default)]
struct Log {
    labels: Vec<Label>,
    steps: Vec<(usize, Step, u32)>,
    entries: usize,
    runs: Runs,
}

thread_local! {
    /// loom runs all its threads on the caller's.
    static LOG: RefCell<Log> = RefCell::default();
}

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
        // SAFETY: Each thread that gets a seat also gets a share of the memory, and drops that last.
        let borrowed: &'static Atomics = unsafe { &*Rc::as_ptr(&memory) };
        let seats = A::seats(borrowed, roles.len()).expect("the lock takes that many processes");
        let data = Rc::new(loom::cell::UnsafeCell::new(()));
        let all_entries = roles.len() * usize::from(rounds);

        for (process, (seat, &role)) in seats.iter().zip(&roles).enumerate() {
            let (memory, data, mutant) = (Rc::clone(&memory), Rc::clone(&data), bounds.mutant);
            let m = Thread { process, mutant };
            let run = move || {
                for round in 0..rounds {
                    let tries = role == Role::Tries || role == Role::LocksOrTries && round == 0;
                    match try_lock.filter(|_| tries) {
                        Some(try_lock) if !try_lock(&m, seat) => continue,
                        None if role == Role::Absent || A::lock(&m, seat).is_err() => break,
                        _ => m.touch(&data, all_entries),
                    }
                    A::unlock(&m, seat);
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
        site: (step.action != Action::Touch).then_some(step.site),
    };
    Failure {
        steps: log.steps.iter().map(event).collect(),
        ending: vec!["A read may return an older value than the last one written above.".into()],
        ..Failure::new(Flaw::Race, NO_RACE)
    }
}

#[derive(Default)]
struct Atomics(Heap);

// SAFETY: The blocks are the heap's, which lives as long as `self`.
unsafe impl Memory for Atomics {
    type Word = (AtomicU32, CellId);

    fn word(&self, name: fmt::Arguments<'_>, initial: u32) -> Self::Word {
        let id = LOG.with_borrow_mut(|log| {
            log.labels.push(Label::new(name));
            log.labels.len() - 1
        });
        (AtomicU32::new(initial), id as CellId)
    }

    fn allocate(&self, home: Home, layout: Layout) -> Result<NonNull<u8>, BuildError> {
        self.0.allocate(home, layout)
    }
}

struct Thread {
    process: usize,
    mutant: Option<Mutant>,
}

impl Thread {
    /// Runs `perform` on what the mutant leaves of `action`, and logs what it found.
    #[track_caller]
    fn step<V: Value>(&self, action: Action, perform: impl FnOnce(Order) -> u32) -> V {
        let step = Step::here(action);
        let step = self.mutant.map_or(step, |mutant| mutant.apply(step));
        let found = perform(step.action.order());
        LOG.with_borrow_mut(|log| {
            if let Some(cell) = action.cell() {
                log.labels[usize::from(cell)].holds::<V>();
            }
            log.steps.push((self.process, step, found));
        });
        V::from_word(found)
    }

    fn touch(&self, data: &loom::cell::UnsafeCell<()>, all_entries: usize) {
        self.step::<u32>(Action::Touch, |_| 0);
        data.with_mut(|_| ());
        LOG.with_borrow_mut(|log| {
            log.entries += 1;
            log.runs.complete += usize::from(log.entries == all_entries);
        });
    }
}

impl Machine for Thread {
    type Memory = Atomics;
    type Abort = ();

    fn load<V: Value>(&self, cell: &Cell<Atomics, V>, order: Order) -> V {
        let (word, id) = cell.word();
        self.step(Action::Load(*id, order), |order| {
            word.load(order.for_load())
        })
    }

    fn store<V: Value>(&self, cell: &Cell<Atomics, V>, value: V, order: Order) {
        let (word, id) = cell.word();
        self.step::<V>(Action::Store(*id, value.to_word(), order), |order| {
            word.store(value.to_word(), order.for_store());
            0
        });
    }

    fn update(&self, cell: &Cell<Atomics, u32>, update: Update, order: Order) -> u32 {
        let (word, id) = cell.word();
        self.step(Action::Update(*id, update, order), |order| {
            let order = order.for_update();
            match update {
                Update::Swap(new) => word.swap(new, order),
                Update::Add(step) => word.fetch_add(step, order),
                Update::CompareSwap(old, new) => {
                    let (Ok(found) | Err(found)) =
                        word.compare_exchange(old, new, order, Ordering::Relaxed);
                    found
                }
            }
        })
    }

    fn fence(&self) {
        let site = std::panic::Location::caller();
        if !self.mutant.is_some_and(|mutant| mutant.drops(site)) {
            fence(Ordering::SeqCst);
        }
        self.step::<u32>(Action::Fence, |_| 0);
    }

    fn light_fence(&self) {
        self.fence();
    }

    fn remote_fence(&self, _: usize) {
        self.fence();
    }

    fn delay(&self) {}

    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Atomics, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, ()> {
        for _ in 0..PATIENCE {
            let value = self.load(cell, order);
            if wanted(value) {
                return Ok(value);
            }
            loom::thread::yield_now();
        }
        Err(())
    }

    fn retry(&self, attempt: impl Fn() -> Result<bool, ()>) -> Result<(), ()> {
        for _ in 0..PATIENCE {
            if attempt()? {
                return Ok(());
            }
            loom::thread::yield_now();
        }
        Err(())
    }
}
