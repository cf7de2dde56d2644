// SPDX-License-Identifier: GPL-2.0

//! Runs any number of processes side by side, as coroutines on one thread.

use super::meter::{Account, Bus, Counts, Meter, Pause};
use super::Ledger;
use corosensei::{stack::DefaultStack, Coroutine, CoroutineResult};
use std::{cell::RefCell, fmt, marker::PhantomData, rc::Rc};

const STACK_BYTES: usize = 128 << 10;

/// A simulation gives up after this many steps, which take some seconds.
const MOST_STEPS: u64 = 50_000_000;

/// Why there is no count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uncounted {
    /// The table has no such name.
    NoSuchAlgorithm,
    /// The algorithm does not take that many processes.
    ProcessesOutOfRange,
    /// The lock or the stacks did not fit.
    OutOfMemory,
    /// Every process waits, or has ended.
    Stuck,
    /// The processes took too many steps.
    TooLong,
}

impl fmt::Display for Uncounted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoSuchAlgorithm => "no such algorithm",
            Self::ProcessesOutOfRange => "does not take that many processes",
            Self::OutOfMemory => "out of memory",
            Self::Stuck => "waits for ever",
            Self::TooLong => "too many steps to count",
        })
    }
}

impl std::error::Error for Uncounted {}

/// Processes that each make one access a turn, in an order that is random but always the same.
pub struct Simulation<'a> {
    processes: Vec<Coroutine<(), Pause, ()>>,
    ready: Vec<usize>,
    bus: Rc<RefCell<Bus>>,
    random: fastrand::Rng,
    steps: u64,
    borrows: PhantomData<&'a Ledger>,
}

impl<'a> Simulation<'a> {
    /// `processes` that each run `body`, on cells in `ledger`.
    pub fn new(
        ledger: &'a Ledger,
        processes: usize,
        body: &'a dyn Fn(&Meter<'_>),
    ) -> Result<Self, Uncounted> {
        let bus = Rc::new(RefCell::new(Bus::default()));
        bus.borrow_mut().accounts = vec![Account::default(); processes];
        let start = |process| {
            let stack = DefaultStack::new(STACK_BYTES).map_err(|_| Uncounted::OutOfMemory)?;
            let bus = Rc::clone(&bus);
            let run = move |yielder: &_, ()| {
                body(&Meter {
                    process,
                    ledger,
                    bus: &bus,
                    yielder,
                })
            };
            // SAFETY: The coroutine runs only through `self`, which cannot outlive the borrows: its
            // `Drop` keeps them alive while the stack is unwound. If leaked, it never runs again.
            Ok(unsafe { Coroutine::with_stack_unchecked(stack, run) })
        };
        Ok(Self {
            processes: (0..processes).map(start).collect::<Result<_, _>>()?,
            ready: (0..processes).collect(),
            bus,
            random: fastrand::Rng::with_seed(0),
            steps: 0,
            borrows: PhantomData,
        })
    }

    /// Runs whole turns until `done`.
    pub fn run_until(&mut self, mut done: impl FnMut() -> bool) -> Result<(), Uncounted> {
        while !done() {
            self.steps += self.ready.len() as u64;
            if self.ready.is_empty() {
                return Err(Uncounted::Stuck);
            } else if self.steps > MOST_STEPS {
                return Err(Uncounted::TooLong);
            }
            self.random.shuffle(&mut self.ready);
            self.ready.retain(|&process| {
                // Now and then one misses its turn, or those in step would stay so for ever.
                self.random.u8(..8) == 0
                    || matches!(
                        self.processes[process].resume(()),
                        CoroutineResult::Yield(Pause::UntilNextTurn)
                    )
            });
            let mut bus = self.bus.borrow_mut();
            self.ready.append(&mut bus.woken);
            bus.turn += 1;
        }
        Ok(())
    }

    /// What `process` has done since the start, or since the counts were reset.
    pub fn counts(&self, process: usize) -> Counts {
        let bus = &mut *self.bus.borrow_mut();
        *bus.accounts[process].settle(bus.turn)
    }

    /// Sets all counts to zero. The caches stay warm.
    pub fn reset_counts(&mut self) {
        let bus = &mut *self.bus.borrow_mut();
        for account in &mut bus.accounts {
            *account.settle(bus.turn) = Counts::default();
        }
    }
}

impl Drop for Simulation<'_> {
    fn drop(&mut self) {
        self.processes.clear();
    }
}
