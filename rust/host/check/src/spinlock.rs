// SPDX-License-Identifier: GPL-2.0

//! The spinlock made of cells, for the checkers. This file does what the kernel does around it.

use finelock_core::algorithms::locks::spinlock::{self, attempt::Attempts, queue::Queues, Caller};
use finelock_core::algorithms::{prelude::*, Tree};
use std::marker::PhantomData;

/// Enough slots for a task, an interrupt and an NMI.
const DEPTH: usize = 3;

/// A spinlock.
pub type Spinlock<M> = spinlock::Spinlock<Cell<M, u32>, Cell<M, u32>>;

/// Builds a free spinlock on one cache line. The names of its cells end with `suffix`.
pub fn new_lock<'m, M: Memory>(memory: &'m M, suffix: &str) -> Result<&'m Spinlock<M>, BuildError> {
    let cell = |name| memory.cell(format_args!("{name}{suffix}"), 0);
    let [locked, y, x, tail] = ["locked", "y", "x", "tail"].map(cell);
    memory.place(Placement::Anywhere, Spinlock { locked, y, x, tail })
}

/// What all spinlocks share. It has one guard, so every two locks meet in it.
pub struct Shared<'m, M: Memory, Guard: Algorithm> {
    /// The slots of each CPU.
    pub attempts: Attempts<'m, Cell<M, u32>, DEPTH>,
    /// The nodes of each CPU, and the guard.
    pub queues: Queues<'m, M, Guard>,
}

impl<'m, Mem: Memory, Guard: Algorithm> Shared<'m, Mem, Guard> {
    /// For a machine of so many `cpus`.
    pub fn new(memory: &'m Mem, cpus: usize) -> Result<Self, BuildError> {
        let slots = memory.table(Placement::Anywhere, cpus, |cpu| {
            let slot = |nth| memory.cell(format_args!("slot[{cpu}.{nth}]"), 0);
            Ok(Padded(std::array::from_fn(slot)))
        })?;
        Ok(Self {
            attempts: Attempts(slots),
            queues: Queues::new(memory, cpus, 1)?,
        })
    }
}

/// A task that no interrupt stops.
pub struct Task {
    /// Where it runs.
    pub cpu: usize,
    /// How often it tries again before it queues.
    pub pauses: u32,
}

impl<M: Machine> Caller<M> for Task {
    fn cpu(&self) -> usize {
        self.cpu
    }

    fn pause(&self, _: &M, failures: u32) -> bool {
        failures < self.pauses
    }

    fn is_maskable(&self) -> bool {
        true
    }

    fn without_interrupts<T>(&self, _: &M, section: impl FnOnce() -> T) -> T {
        section()
    }
}

/// One spinlock, with a [`Task`] on each CPU.
pub struct OneLock<Guard = Tree, const PAUSES: u32 = 0>(PhantomData<Guard>);

/// One task's view of it.
pub struct Handle<'m, M: Memory, Guard: Algorithm> {
    lock: &'m Spinlock<M>,
    shared: &'m Shared<'m, M, Guard>,
    task: Task,
}

impl<Guard: Algorithm, const PAUSES: u32> Algorithm for OneLock<Guard, PAUSES> {
    const ABOUT: About = spinlock::ABOUT;

    type Handle<'m, M: Memory> = Handle<'m, M, Guard>;

    fn handles<M: Memory>(memory: &M, cpus: usize) -> Result<&[Handle<'_, M, Guard>], BuildError> {
        let lock = new_lock(memory, "")?;
        let shared = memory.place(Placement::Anywhere, Shared::new(memory, cpus)?)?;
        memory.table(Placement::Anywhere, cpus, |cpu| {
            let pauses = PAUSES;
            let task = Task { cpu, pauses };
            Ok(Handle { lock, shared, task })
        })
    }

    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory, Guard>) -> Result<(), M::Abort> {
        let Shared { attempts, queues } = me.shared;
        match me.lock.lock_fast(m, attempts, me.task.cpu) {
            true => Ok(()),
            false => me.lock.lock_slow(m, attempts, queues, &me.task),
        }
    }

    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory, Guard>) {
        me.lock.unlock(m);
    }
}

// SAFETY: Only an attempt enters, and `attempt.rs` says why two cannot. Each handle is another CPU.
unsafe impl<Guard: Algorithm, const PAUSES: u32> Trusted for OneLock<Guard, PAUSES> {
    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory, Guard>) -> bool {
        me.lock.try_lock(m, &me.shared.attempts, me.task.cpu)
    }
}
