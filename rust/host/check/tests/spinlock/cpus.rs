// SPDX-License-Identifier: GPL-2.0

//! A machine whose CPUs take interrupts, and whose code follows scripts over two spinlocks.
//!
//! Each context of a CPU is a process of the explorer's. Before every step it lets a handler that
//! has been raised on its CPU run to the end. The contexts of a real CPU share a store buffer and
//! these do not, so a program with handlers is explored without buffers.
//!
//! Both locks have the same offset in their pages, and each page is mapped twice.

use finelock_check::explore::{Aborted, Model, Options, Program, Report, Stepper, View};
use finelock_check::spinlock::{new_lock, new_slots, Slots, Spinlock};
use finelock_check::trace::Failure;
use finelock_core::algorithms::locks::spinlock::{self, queue::Queues, Caller, PAGE};
use finelock_core::algorithms::machine::{Order, Value, Variable};
use finelock_core::algorithms::prelude::*;

pub const EXCLUSION: &str = "each lock has at most one holder";
pub const SOMEBODY_WINS: &str = "a lock that was tried, and never unlocked, has a holder";
pub const SEEN_LOCKED: &str =
    "of two that each take a lock and then test the other's, one finds it locked";
pub const STAYS_FREED: &str = "nothing touches a lock that has been freed";

/// What a context can interrupt: those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Level {
    Task,
    Interrupt,
    Nmi,
}

/// One step of a script. The number is that of a lock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Lock(usize),
    Try(usize),
    /// Does nothing after a try that failed.
    Unlock(usize),
    /// Ends the script if it finds the lock free.
    Test(usize),
    /// Drops a reference to lock 0 and unlocks it. Each context has one, and the last frees it.
    Put,
    /// Reads lock 0, which is a fault after a `Put`.
    Look,
    /// Starts the script again, or stays here for ever.
    Repeat,
}

/// A CPU, a level, and what runs there. A handler runs at most once, at any step.
pub type Context = (usize, Level, &'static [Op]);

/// The states of a handler.
const IDLE: u32 = 0;
const RAISED: u32 = 1;
const RUNNING: u32 = 2;

/// What the next owner of a freed lock's memory writes there.
const POISON: u32 = 99;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Call {
    NotRaised,
    At {
        op: usize,
        holds: [bool; 2],
    },
    /// In the slow path of a `Lock`. As a call of its own, it forgets why the fast path failed.
    Slow {
        op: usize,
        holds: [bool; 2],
    },
    Done {
        end: End,
        holds: [bool; 2],
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum End {
    OfScript,
    Freed,
    FoundFree,
}

impl Call {
    /// The step of its script.
    fn op(self) -> Option<usize> {
        match self {
            Self::At { op, .. } | Self::Slow { op, .. } => Some(op),
            Self::NotRaised | Self::Done { .. } => None,
        }
    }

    fn holds(self, nth: usize) -> bool {
        match self {
            Self::At { holds, .. } | Self::Slow { holds, .. } | Self::Done { holds, .. } => {
                holds[nth]
            }
            Self::NotRaised => false,
        }
    }

    fn has_ended(self, how: End) -> bool {
        matches!(self, Self::Done { end, .. } if end == how)
    }
}

/// A variable of a lock, by way of one mapping of its page.
struct Mapped<'a>(&'a Cell<Model, u32>, usize);

impl<M: Machine<Memory = Model>> Variable<M> for Mapped<'_> {
    fn load(&self, m: &M, order: Order) -> usize {
        Variable::load(self.0, m, order)
    }

    fn store(&self, m: &M, value: usize, order: Order) {
        Variable::store(self.0, m, value, order);
    }

    fn address(&self) -> usize {
        self.1
    }
}

/// Lock `nth` lies in every other page.
fn mapped(
    lock: &Spinlock<Model>,
    nth: usize,
    mapping: usize,
) -> spinlock::Spinlock<Mapped<'_>, Mapped<'_>> {
    let address = (2 * mapping + nth) * PAGE + 8;
    let [owner, x, repeating, y, tail] = cells(lock).map(|cell| Mapped(cell, address));
    spinlock::Spinlock {
        owner,
        x,
        repeating,
        y,
        tail,
    }
}

/// One context's machine.
struct Cpu<'a> {
    m: &'a Stepper<'a>,
    cpu: usize,
    level: Level,
    rules: Rules,
    slots: Slots<'a, Model>,
    handlers: &'a [(Level, &'a Cell<Model, u32>)],
    is_masked: std::cell::Cell<bool>,
}

impl<'a> Cpu<'a> {
    /// The explorer, once no handler is in the way.
    fn resumed(&self) -> &'a Stepper<'a> {
        for &(level, state) in self.handlers {
            if level == Level::Nmi || !self.is_masked.get() {
                let admit = Update::CompareSwap(RAISED, RUNNING);
                (self.m.retry(|| Ok(self.m.ghost(state, admit) == IDLE))).expect("nothing aborts");
            }
        }
        self.m
    }
}

impl Machine for Cpu<'_> {
    type Memory = Model;
    type Abort = Aborted;

    fn load<V: Value>(&self, cell: &Cell<Model, V>, order: Order) -> V {
        self.resumed().load(cell, order)
    }

    fn store<V: Value>(&self, cell: &Cell<Model, V>, value: V, order: Order) {
        self.resumed().store(cell, value, order);
    }

    fn update(&self, cell: &Cell<Model, u32>, update: Update, order: Order) -> u32 {
        self.resumed().update(cell, update, order)
    }

    fn fence(&self) {
        self.m.fence();
    }

    fn light_fence(&self) {
        self.m.light_fence();
    }

    fn remote_fence(&self, _: usize) -> Result<(), Aborted> {
        unreachable!("the spinlock sends no interrupt");
    }

    fn delay(&self) {
        unreachable!("the spinlock is not timed");
    }

    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Model, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, Aborted> {
        self.resumed().wait_for(cell, order, wanted)
    }

    fn retry(&self, attempt: impl Fn() -> Result<bool, Aborted>) -> Result<(), Aborted> {
        self.m.retry(attempt)
    }
}

/// How a waiter behaves. The last two each break a rule that keeps a CPU from awaiting its own guard.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rules {
    /// It queues at once.
    Kept,
    /// It makes one more attempt, as on bare metal.
    Pauses,
    /// It makes one more attempt, as under a hypervisor.
    QueuesLate,
    InterruptsStayOn,
    NmisQueue,
}

impl Caller<Self> for Cpu<'_> {
    type Slot = Cell<Model, u32>;

    fn cpu(&self) -> usize {
        self.cpu
    }

    fn slots(&self) -> Slots<'_, Model> {
        self.slots
    }

    fn is_same_page(mine: usize, theirs: usize) -> bool {
        mine / PAGE % 2 == theirs / PAGE % 2
    }

    fn stagger(&self) {}

    fn pause(&self, failures: u32) -> bool {
        failures == 0 && matches!(self.rules, Rules::Pauses | Rules::QueuesLate)
    }

    fn queues_late(&self) -> bool {
        self.rules == Rules::QueuesLate
    }

    fn is_maskable(&self) -> bool {
        self.level != Level::Nmi || self.rules == Rules::NmisQueue
    }

    fn without_interrupts<T>(&self, section: impl FnOnce() -> T) -> T {
        self.resumed();
        self.is_masked.set(self.rules != Rules::InterruptsStayOn);
        let result = section();
        self.is_masked.set(false);
        result
    }
}

fn cells(lock: &Spinlock<Model>) -> [&Cell<Model, u32>; 5] {
    [&lock.owner, &lock.x, &lock.repeating, &lock.y, &lock.tail]
}

/// A task on each CPU. CPU 0 begins as the owner of both locks, and an empty script costs nothing.
pub fn tasks(scripts: &[&'static [Op]]) -> Vec<Context> {
    let contexts = scripts
        .iter()
        .enumerate()
        .map(|(cpu, &it)| (cpu, Level::Task, it));
    contexts.filter(|(.., script)| !script.is_empty()).collect()
}

/// Checks the invariants above, that lock 0 orders its data, and that every step of a script ends.
///
/// Tries can lose to each other without end, so one need only be able to end by its own steps.
pub fn explore<Guard: Algorithm>(
    contexts: &[Context],
    rules: Rules,
    options: Options,
) -> Result<Report, Failure> {
    let memory = Model::default();
    let locks = ["[a]", "[b]"].map(|suffix| new_lock(&memory, suffix).unwrap());
    let cpus = contexts.iter().map(|&(cpu, ..)| cpu + 1).max().unwrap();
    let slots = new_slots(&memory, cpus).unwrap();
    let queues = &Queues::<_, Guard>::new(&memory, cpus, 1).unwrap();
    let states = memory.cell_each("handler", contexts.len(), IDLE).unwrap();
    let references = (memory.common_cell("references", contexts.len() as u32)).unwrap();
    let start = Call::At {
        op: 0,
        holds: [false; 2],
    };

    let mut program = Program::new(&memory);
    for (p, (&(cpu, level, script), &state)) in contexts.iter().zip(states).enumerate() {
        let above = (contexts.iter().zip(states)).filter(|(it, _)| it.0 == cpu && it.1 > level);
        let handlers = Vec::from_iter(above.map(|(it, &state)| (it.1, state)));
        let first = match level {
            Level::Task => start,
            _ => Call::NotRaised,
        };
        program.process(first, move |m, call| {
            let (op, mut holds) = match call {
                Call::At { op, holds } | Call::Slow { op, holds } => (op, holds),
                Call::Done { .. } => m.halt(),
                Call::NotRaised => {
                    m.rest();
                    m.ghost(state, Update::Swap(RAISED));
                    m.wait_for(state, Relaxed, |it| it == RUNNING).unwrap();
                    return start;
                }
            };
            let me = &Cpu {
                m,
                cpu,
                level,
                rules,
                slots,
                handlers: &handlers,
                is_masked: false.into(),
            };
            let mapped = [0, 1].map(|nth| mapped(locks[nth], nth, p % 2));
            let lock = |nth: usize| mapped[nth].by(me, me);
            match script.get(op) {
                Some(&Op::Lock(nth)) if matches!(call, Call::Slow { .. }) => {
                    holds[nth] = m.forgetful(|| lock(nth).lock_slow(queues)).is_ok();
                }
                Some(&Op::Lock(nth)) => {
                    match lock(nth).lock_again() || lock(nth).lock_from_another() {
                        true => holds[nth] = true,
                        false => return Call::Slow { op, holds },
                    }
                }
                Some(&Op::Try(nth)) => holds[nth] = lock(nth).try_lock(),
                Some(&Op::Unlock(nth)) if !holds[nth] => {}
                Some(&Op::Unlock(nth)) => {
                    if nth == 0 && options.races {
                        m.touch();
                    }
                    lock(nth).unlock();
                    holds[nth] = false;
                }
                Some(&Op::Test(nth)) if !lock(nth).is_locked() => {
                    let end = End::FoundFree;
                    return Call::Done { end, holds };
                }
                Some(Op::Test(_)) => {}
                Some(Op::Put) => {
                    let is_last = m.ghost(references, Update::Add(u32::MAX)) == 1;
                    lock(0).unlock();
                    holds[0] = false;
                    if is_last {
                        for cell in cells(locks[0]) {
                            m.store(cell, POISON, Relaxed);
                        }
                        m.fence();
                        let end = End::Freed;
                        return Call::Done { end, holds };
                    }
                }
                Some(Op::Look) => drop(m.load(&locks[0].tail, Relaxed)),
                Some(Op::Repeat) => {
                    m.rest();
                    return start;
                }
                None => {
                    if level != Level::Task {
                        m.ghost(state, Update::Swap(IDLE));
                    }
                    let end = End::OfScript;
                    return Call::Done { end, holds };
                }
            }
            Call::At { op: op + 1, holds }
        });
    }

    let holders = |s: &View<'_, Call>, nth| s.calls().filter(|it| it.holds(nth)).count();
    let ended = |s: &View<'_, Call>, how| s.calls().filter(|it| it.has_ended(how)).count();
    program.invariant(EXCLUSION, move |s| holders(s, 0) <= 1 && holders(s, 1) <= 1);
    program.invariant(SEEN_LOCKED, move |s| ended(s, End::FoundFree) <= 1);
    if contexts
        .iter()
        .all(|(.., script)| script.last() == Some(&Op::Try(0)))
    {
        let is_over = |s: &View<'_, Call>| s.calls().all(|it| it.op().is_none());
        program.invariant(SOMEBODY_WINS, move |s| !is_over(s) || holders(s, 0) == 1);
    }
    program.invariant(STAYS_FREED, move |s| {
        let is_left_alone = |cell: &Cell<Model, u32>| {
            let mut next = (0..contexts.len()).map(|p| s.next_step(p).action.cell());
            s.value(cell) == POISON && !next.any(|it| it == Some(*cell.word()))
        };
        ended(s, End::Freed) == 0 || cells(locks[0]).into_iter().all(is_left_alone)
    });
    for (p, &(.., script)) in contexts.iter().enumerate() {
        for (nth, what) in script
            .iter()
            .enumerate()
            .filter(|(_, &it)| it != Op::Repeat)
        {
            let is_at = move |s: &View<'_, Call>| s.call(p).op() == Some(nth);
            let name = format!("p{p} finishes {what:?}");
            match what {
                Op::Try(_) => program.leads_to_with_luck(&name, p, is_at, move |s| !is_at(s)),
                _ => program.leads_to(&name, is_at, move |s| !is_at(s)),
            }
        }
    }
    program.check(options)
}
