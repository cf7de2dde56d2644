// SPDX-License-Identifier: GPL-2.0

//! The spinlock made of cells, for the checkers. This file does what the kernel does around it.

use finelock_core::algorithms::locks::spinlock::{self, queue::Queues, Caller, DEPTH};
use finelock_core::algorithms::{prelude::*, Tree};
use std::marker::PhantomData;

/// A spinlock.
pub type Spinlock<M> = spinlock::Spinlock<Cell<M, u32>, Cell<M, u32>>;

/// Builds a free spinlock on one cache line. The names of its cells end with `suffix`.
pub fn new_lock<'m, M: Memory>(memory: &'m M, suffix: &str) -> Result<&'m Spinlock<M>, BuildError> {
    let cell = |name| memory.cell(format_args!("{name}{suffix}"), 0);
    let lock = Spinlock {
        owner: cell("owner"),
        x: cell("x"),
        repeating: cell("repeating"),
        y: cell("y"),
        tail: cell("tail"),
    };
    memory.place(Placement::Anywhere, lock)
}

/// The slots of every CPU.
pub type Slots<'m, M> = &'m [Padded<[Cell<M, u32>; DEPTH]>];

/// Builds them for so many `cpus`.
pub fn new_slots<M: Memory>(memory: &M, cpus: usize) -> Result<Slots<'_, M>, BuildError> {
    memory.table(Placement::Anywhere, cpus, |cpu| {
        let slot = |nth| memory.cell(format_args!("slot[{cpu}.{nth}]"), 0);
        Ok(Padded(std::array::from_fn(slot)))
    })
}

/// A task that no interrupt stops, on a machine that maps no lock twice.
pub struct Task<'m, M: Memory> {
    /// Where it runs.
    pub cpu: usize,
    /// Those of the whole machine.
    pub slots: Slots<'m, M>,
    /// How often it tries again before it queues.
    pub pauses: u32,
}

impl<M: Machine> Caller<M> for Task<'_, M::Memory> {
    type Slot = Cell<M::Memory, u32>;

    fn cpu(&self) -> usize {
        self.cpu
    }

    fn slots(&self) -> Slots<'_, M::Memory> {
        self.slots
    }

    fn is_same_page(_: usize, _: usize) -> bool {
        false
    }

    fn stagger(&self) {}

    fn pause(&self, failures: u32) -> bool {
        failures < self.pauses
    }

    fn queues_late(&self) -> bool {
        false
    }

    fn is_maskable(&self) -> bool {
        true
    }

    fn without_interrupts<T>(&self, section: impl FnOnce() -> T) -> T {
        section()
    }
}

/// One spinlock, with a [`Task`] on each CPU.
pub struct OneLock<Guard = Tree, const PAUSES: u32 = 0>(PhantomData<Guard>);

/// One task's view of it.
pub struct Handle<'m, M: Memory, Guard: Algorithm> {
    lock: &'m Spinlock<M>,
    queues: &'m Queues<'m, M, Guard>,
    task: Task<'m, M>,
}

impl<Guard: Algorithm, const PAUSES: u32> Algorithm for OneLock<Guard, PAUSES> {
    const ABOUT: About = spinlock::ABOUT;

    type Handle<'m, M: Memory> = Handle<'m, M, Guard>;

    fn handles<M: Memory>(memory: &M, cpus: usize) -> Result<&[Handle<'_, M, Guard>], BuildError> {
        let lock = new_lock(memory, "")?;
        let slots = new_slots(memory, cpus)?;
        let queues = memory.place(Placement::Anywhere, Queues::new(memory, cpus, 1)?)?;
        memory.table(Placement::Anywhere, cpus, |cpu| {
            let pauses = PAUSES;
            let task = Task { cpu, slots, pauses };
            Ok(Handle { lock, queues, task })
        })
    }

    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory, Guard>) -> Result<(), M::Abort> {
        let lock = me.lock.by(m, &me.task);
        match lock.lock_again() || lock.lock_from_another() {
            true => Ok(()),
            false => lock.lock_slow(me.queues),
        }
    }

    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory, Guard>) {
        me.lock.by(m, &me.task).unlock();
    }
}

// SAFETY: Only an attempt enters, and `attempt.rs` says why two cannot. Each handle is another CPU.
unsafe impl<Guard: Algorithm, const PAUSES: u32> Trusted for OneLock<Guard, PAUSES> {
    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory, Guard>) -> bool {
        me.lock.by(m, &me.task).try_lock()
    }
}
