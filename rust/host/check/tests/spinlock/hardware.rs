// SPDX-License-Identifier: GPL-2.0

//! The lock with the kernel's own widths and machine, and contexts that a test runs step by step.

use corosensei::{stack::DefaultStack, Coroutine, CoroutineResult, Yielder};
use finelock_check::count::Ledger;
use finelock_core::algorithms::locks::spinlock::{self, queue::Queues, Call, Caller, DEPTH};
use finelock_core::algorithms::machine::{Hardware, Order, Padded, Platform, Variable};
use finelock_core::algorithms::Tree;
use std::convert::Infallible;
use std::sync::atomic::{AtomicU16, AtomicU8, AtomicUsize};

/// What a context is about to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Next {
    /// Touch a lock or a slot.
    Access,
    /// Take the lock, having won.
    Hold,
    /// Look again, in a wait.
    Spin,
    /// Nothing: it has returned.
    End,
}

/// A variable before whose every access its context stops, and whether it is a lock's `owner`.
#[derive(Default)]
pub struct Stepped<A>(pub A, bool);

impl<'y, A: Variable<Hardware<Stops<'y>>>> Variable<Hardware<Stops<'y>>> for Stepped<A> {
    fn load(&self, m: &Hardware<Stops<'y>>, order: Order) -> usize {
        m.0.before(Next::Access);
        self.0.load(m, order)
    }

    fn store(&self, m: &Hardware<Stops<'y>>, value: usize, order: Order) {
        let holds = self.1 && value == spinlock::HELD;
        m.0.before(if holds { Next::Hold } else { Next::Access });
        self.0.store(m, value, order);
        assert_eq!(self.0.load(m, order), value, "it does not fit");
    }

    fn address(&self) -> usize {
        self.0.address()
    }
}

/// Without a yielder the context runs straight through, and must never wait.
pub struct Stops<'y>(Option<&'y Yielder<(), Next>>);

impl Stops<'_> {
    fn before(&self, next: Next) {
        match self.0 {
            Some(yielder) => yielder.suspend(next),
            None => assert_ne!(next, Next::Spin, "it waits"),
        }
    }
}

impl Platform for Stops<'_> {
    type Memory = Ledger;
    type Abort = Infallible;

    fn relax(&self) -> Result<(), Infallible> {
        self.before(Next::Spin);
        Ok(())
    }

    fn interrupt(&self, _: usize) -> Result<(), Infallible> {
        unreachable!("the spinlock sends no interrupt")
    }
}

pub type Spinlock = spinlock::Spinlock<Stepped<AtomicU16>, Stepped<AtomicU8>>;

pub fn new_lock() -> Spinlock {
    Spinlock {
        owner: Stepped(AtomicU16::new(0), true),
        x: Stepped::default(),
        repeating: Stepped::default(),
        y: Stepped::default(),
        tail: Stepped::default(),
    }
}

type Slots = Padded<[Stepped<AtomicUsize>; DEPTH]>;

/// What all locks share.
pub struct Computer<'m> {
    slots: Vec<Slots>,
    queues: Queues<'m, Ledger, Tree>,
    /// How often a waiter tries again before it queues.
    pub pauses: u32,
    pub is_late: bool,
}

impl<'m> Computer<'m> {
    pub fn new(memory: &'m Ledger, cpus: usize) -> Self {
        Self {
            slots: Vec::from_iter((0..cpus).map(|_| Padded::default())),
            queues: Queues::new(memory, cpus, 4).unwrap(),
            pauses: 0,
            is_late: false,
        }
    }

    /// Code on `cpu` that nothing stops.
    pub fn on(&self, cpu: usize) -> Cpu<'_, 'm> {
        Cpu(Hardware(Stops(None)), self, cpu)
    }

    /// Code on `cpu` that has not begun.
    pub fn start<'c>(&'c self, cpu: usize, body: impl FnOnce(&Cpu<'_, 'm>) + 'c) -> Context<'c> {
        let stack = DefaultStack::new(64 << 10).unwrap();
        let run = move |yielder: &_, ()| body(&Cpu(Hardware(Stops(Some(yielder))), self, cpu));
        // SAFETY: The context cannot outlive what `run` borrows, and its `Drop` keeps that alive
        // while the stack is unwound.
        let coroutine = unsafe { Coroutine::with_stack_unchecked(stack, run) };
        Context(coroutine, std::marker::PhantomData)
    }
}

pub struct Cpu<'c, 'm>(Hardware<Stops<'c>>, &'c Computer<'m>, usize);

impl<'c> Cpu<'c, '_> {
    pub fn at<'a>(
        &'a self,
        lock: &'a Spinlock,
    ) -> Call<'a, Hardware<Stops<'c>>, Stepped<AtomicU16>, Stepped<AtomicU8>, Self> {
        lock.by(&self.0, self)
    }

    pub fn lock(&self, lock: &Spinlock) {
        let lock = self.at(lock);
        if !lock.lock_again() && !lock.lock_from_another() {
            let Ok(()) = lock.lock_slow(&self.1.queues);
        }
    }
}

impl<'c> Caller<Hardware<Stops<'c>>> for Cpu<'c, '_> {
    type Slot = Stepped<AtomicUsize>;

    fn cpu(&self) -> usize {
        self.2
    }

    fn slots(&self) -> &[Slots] {
        &self.1.slots
    }

    fn is_same_page(_: usize, _: usize) -> bool {
        false
    }

    fn stagger(&self) {}

    fn pause(&self, failures: u32) -> bool {
        failures < self.1.pauses
    }

    fn queues_late(&self) -> bool {
        self.1.is_late
    }

    fn is_maskable(&self) -> bool {
        true
    }

    fn without_interrupts<T>(&self, section: impl FnOnce() -> T) -> T {
        section()
    }
}

pub struct Context<'c>(Coroutine<(), Next, ()>, std::marker::PhantomData<&'c ()>);

impl Context<'_> {
    pub fn step(&mut self) -> Next {
        match (!self.0.done()).then(|| self.0.resume(())) {
            Some(CoroutineResult::Yield(next)) => next,
            _ => Next::End,
        }
    }

    /// Runs it as far as the next thing that is more than an access, which must be `expected`.
    #[track_caller]
    pub fn run_to(&mut self, expected: Next) -> &mut Self {
        let next = std::iter::repeat_with(|| self.step()).find(|&next| next != Next::Access);
        assert_eq!(next, Some(expected));
        self
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        self.0.force_unwind();
    }
}
