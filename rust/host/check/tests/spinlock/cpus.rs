// SPDX-License-Identifier: GPL-2.0

//! A machine whose CPUs take interrupts, and whose code follows scripts over two spinlocks.
//!
//! Each context of a CPU is a process of the explorer's. Before every step it lets a handler that
//! has been raised on its CPU run to the end. The contexts of a real CPU share a store buffer and
//! these do not, so a program with handlers is explored without buffers.

use finelock_check::explore::{Aborted, Model, Options, Program, Report, Stepper, View};
use finelock_check::spinlock::{new_lock, Shared, Spinlock};
use finelock_check::trace::Failure;
use finelock_core::algorithms::locks::spinlock::Caller;
use finelock_core::algorithms::machine::{Order, Value};
use finelock_core::algorithms::prelude::*;

pub const EXCLUSION: &str = "each lock has at most one holder";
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
        has_freed: bool,
    },
}

impl Call {
    /// The step of its script, and the locks that it holds.
    fn place(self) -> Option<(usize, [bool; 2])> {
        match self {
            Self::At { op, holds } | Self::Slow { op, holds } => Some((op, holds)),
            Self::NotRaised | Self::Done { .. } => None,
        }
    }
}

/// One context's machine.
struct Cpu<'a> {
    m: &'a Stepper<'a>,
    cpu: usize,
    level: Level,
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
        unreachable!("the spinlock has only full fences");
    }

    fn remote_fence(&self, _: usize) -> Result<(), Aborted> {
        unreachable!("the spinlock has only full fences");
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

/// The caller, with a choice of the two rules that keep a CPU from waiting for its own guard.
#[derive(Clone, Copy, PartialEq)]
pub enum Rules {
    Kept,
    InterruptsStayOn,
    NmisQueue,
}

impl<'a> Caller<Cpu<'a>> for (&Cpu<'a>, Rules) {
    fn cpu(&self) -> usize {
        self.0.cpu
    }

    fn pause(&self, _: &Cpu<'a>, _: u32) -> bool {
        false
    }

    fn is_maskable(&self) -> bool {
        self.0.level != Level::Nmi || self.1 == Rules::NmisQueue
    }

    fn without_interrupts<T>(&self, m: &Cpu<'a>, section: impl FnOnce() -> T) -> T {
        m.resumed();
        m.is_masked.set(self.1 != Rules::InterruptsStayOn);
        let result = section();
        m.is_masked.set(false);
        result
    }
}

fn cells(lock: &Spinlock<Model>) -> [&Cell<Model, u32>; 4] {
    [&lock.locked, &lock.y, &lock.x, &lock.tail]
}

/// Checks exclusion, that every step of a script ends, and that a freed lock is left alone.
pub fn explore<Guard: Algorithm>(
    contexts: &[Context],
    rules: Rules,
    options: Options,
) -> Result<Report, Failure> {
    let memory = Model::default();
    let locks = ["[a]", "[b]"].map(|suffix| new_lock(&memory, suffix).unwrap());
    let cpus = contexts.iter().map(|&(cpu, ..)| cpu + 1).max().unwrap();
    let shared = &Shared::<_, Guard>::new(&memory, cpus).unwrap();
    let states = memory.cell_each("handler", contexts.len(), IDLE).unwrap();
    let references = (memory.common_cell("references", contexts.len() as u32)).unwrap();
    let start = Call::At {
        op: 0,
        holds: [false; 2],
    };

    let mut program = Program::new(&memory);
    for (&(cpu, level, script), &state) in contexts.iter().zip(states) {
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
                handlers: &handlers,
                is_masked: false.into(),
            };
            match script.get(op) {
                Some(&Op::Lock(nth)) if matches!(call, Call::Slow { .. }) => {
                    let Shared { attempts, queues } = shared;
                    let wait = || locks[nth].lock_slow(me, attempts, queues, &(me, rules));
                    holds[nth] = m.forgetful(wait).is_ok();
                }
                Some(&Op::Lock(nth)) => match locks[nth].lock_fast(me, &shared.attempts, cpu) {
                    true => holds[nth] = true,
                    false => return Call::Slow { op, holds },
                },
                Some(&Op::Try(nth)) => holds[nth] = locks[nth].try_lock(me, &shared.attempts, cpu),
                Some(&Op::Unlock(nth)) if !holds[nth] => {}
                Some(&Op::Unlock(nth)) => {
                    locks[nth].unlock(me);
                    holds[nth] = false;
                }
                Some(Op::Put) => {
                    let is_last = m.ghost(references, Update::Add(u32::MAX)) == 1;
                    locks[0].unlock(me);
                    if is_last {
                        for cell in cells(locks[0]) {
                            m.store(cell, POISON, Relaxed);
                        }
                        m.fence();
                        return Call::Done { has_freed: true };
                    }
                    holds[0] = false;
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
                    return Call::Done { has_freed: false };
                }
            }
            Call::At { op: op + 1, holds }
        });
    }

    program.invariant(EXCLUSION, |s| {
        let holders = |nth| {
            let holds = |call: &Call| call.place().is_some_and(|(_, holds)| holds[nth]);
            s.calls().filter(holds).count()
        };
        holders(0) <= 1 && holders(1) <= 1
    });
    program.invariant(STAYS_FREED, |s| {
        let is_left_alone = |cell: &Cell<Model, u32>| {
            let mut next = (0..contexts.len()).map(|p| s.next_step(p).action.cell());
            s.value(cell) == POISON && !next.any(|it| it == Some(*cell.word()))
        };
        s.count(Call::Done { has_freed: true }) == 0
            || cells(locks[0]).map(is_left_alone) == [true; 4]
    });
    for (p, &(.., script)) in contexts.iter().enumerate() {
        for (nth, what) in script
            .iter()
            .enumerate()
            .filter(|(_, &it)| it != Op::Repeat)
        {
            let is_at =
                move |s: &View<'_, Call>| s.call(p).place().is_some_and(|(op, _)| op == nth);
            program.leads_to(&format!("p{p} finishes {what:?}"), is_at, move |s| {
                !is_at(s)
            });
        }
    }
    program.check(options)
}
