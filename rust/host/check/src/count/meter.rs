// SPDX-License-Identifier: GPL-2.0

//! One process of the counting machine, and the caches between the processes.

use super::Ledger;
use crate::step::updated;
use corosensei::Yielder;
use finelock_core::algorithms::machine::{
    Cell, Machine, Order, Placement, Update, Value, CACHE_LINE,
};
use hashbrown::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::{cell::RefCell, convert::Infallible, ptr};

/// The turns in the delay of a timed algorithm: ample for a short critical section.
const DELAY: u32 = 24;

/// What one process has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Loads. A waiter makes one at each turn.
    pub loads: u64,
    /// Stores.
    pub stores: u64,
    /// Read-modify-writes.
    pub updates: u64,
    /// Full fences. A light fence costs nothing.
    pub fences: u64,
    /// Remote fences, each of which is an interrupt.
    pub remote_fences: u64,
    /// Reads of a line that its cache lacks, and writes of one that it does not hold alone.
    pub remote_cached: u64,
    /// Accesses outside the memory whose [`Placement`] it is.
    pub remote_uncached: u64,
    /// Those of them that a `wait_for` or a `retry` made in vain.
    pub remote_spins: u64,
}

/// A process's counts, and the spin that is not yet among them.
#[derive(Clone, Copy, Default)]
pub(super) struct Account {
    counts: Counts,
    /// The turn since which it has been spinning, and whether on remote memory.
    spin: Option<(u64, bool)>,
}

impl Account {
    /// The counts as of `turn`.
    pub fn settle(&mut self, turn: u64) -> &mut Counts {
        if let Some((since, is_remote)) = &mut self.spin {
            let looks = turn - std::mem::replace(since, turn);
            self.counts.loads += looks;
            self.counts.remote_uncached += looks * u64::from(*is_remote);
            self.counts.remote_spins += looks * u64::from(*is_remote);
        }
        &mut self.counts
    }
}

struct Line {
    placement: Placement,
    /// The processes that have it in their caches, in rising order.
    holders: Vec<usize>,
    /// Those that spin on it. They are not run until it is written, only charged.
    spinners: Vec<usize>,
}

/// What the processes share.
#[derive(Default)]
pub(super) struct Bus {
    lines: HashMap<usize, Line>,
    pub accounts: Vec<Account>,
    pub turn: u64,
    /// The spinners whose line has been written in this turn.
    pub woken: Vec<usize>,
}

/// Why a process gives way.
pub(super) enum Pause {
    UntilNextTurn,
    UntilWoken,
}

/// The [`Machine`] of a process in a [`Simulation`](super::Simulation).
pub struct Meter<'a> {
    pub(super) process: usize,
    pub(super) ledger: &'a Ledger,
    pub(super) bus: &'a RefCell<Bus>,
    pub(super) yielder: &'a Yielder<(), Pause>,
}

impl Meter<'_> {
    /// This process's number.
    pub fn process(&self) -> usize {
        self.process
    }

    /// Lets `turns` pass without an access.
    pub fn idle(&self, turns: u32) {
        (0..turns).for_each(|_| self.yielder.suspend(Pause::UntilNextTurn));
    }

    fn count<T>(&self, change: impl FnOnce(&mut Counts) -> T) -> T {
        change(&mut self.bus.borrow_mut().accounts[self.process].counts)
    }

    /// Takes a turn, and brings the line of `word` into this process's cache.
    fn access(&self, word: &AtomicU32, writes: bool) {
        self.idle(1);
        let bus = &mut *self.bus.borrow_mut();
        let line = bus.lines.entry(line_of(word)).or_insert_with(|| Line {
            placement: self.ledger.placement(ptr::from_ref(word).addr()),
            holders: Vec::new(),
            spinners: Vec::new(),
        });
        let counts = &mut bus.accounts[self.process].counts;
        counts.remote_uncached += u64::from(line.placement != Placement::Process(self.process));
        if writes && line.holders != [self.process] {
            line.holders.clear();
            bus.woken.append(&mut line.spinners);
        }
        if let Err(place) = line.holders.binary_search(&self.process) {
            line.holders.insert(place, self.process);
            counts.remote_cached += 1;
        }
    }

    /// Spins on `word`, just read, until its line is written.
    fn spin(&self, word: &AtomicU32) {
        {
            let bus = &mut *self.bus.borrow_mut();
            let line = bus.lines.get_mut(&line_of(word)).expect("it was read");
            line.spinners.push(self.process);
            let is_remote = line.placement != Placement::Process(self.process);
            let account = &mut bus.accounts[self.process];
            account.counts.remote_spins += u64::from(is_remote);
            account.spin = Some((bus.turn, is_remote));
        }
        self.yielder.suspend(Pause::UntilWoken);
        let bus = &mut *self.bus.borrow_mut();
        bus.accounts[self.process].settle(bus.turn);
        bus.accounts[self.process].spin = None;
    }
}

fn line_of(word: &AtomicU32) -> usize {
    ptr::from_ref(word).addr() / CACHE_LINE
}

impl Machine for Meter<'_> {
    type Memory = Ledger;
    type Abort = Infallible;

    fn load<V: Value>(&self, cell: &Cell<Ledger, V>, _: Order) -> V {
        self.access(cell.word(), false);
        self.count(|counts| counts.loads += 1);
        V::from_word(cell.word().load(Relaxed))
    }

    fn store<V: Value>(&self, cell: &Cell<Ledger, V>, value: V, _: Order) {
        self.access(cell.word(), true);
        self.count(|counts| counts.stores += 1);
        cell.word().store(value.to_word(), Relaxed);
    }

    fn update(&self, cell: &Cell<Ledger, u32>, update: Update, _: Order) -> u32 {
        // Even one that fails takes the line.
        self.access(cell.word(), true);
        self.count(|counts| counts.updates += 1);
        let old = cell.word().load(Relaxed);
        cell.word()
            .store(updated(old, update).unwrap_or(old), Relaxed);
        old
    }

    fn fence(&self) {
        self.count(|counts| counts.fences += 1);
    }

    fn light_fence(&self) {}

    fn remote_fence(&self, _: usize) -> Result<(), Self::Abort> {
        self.count(|counts| counts.remote_fences += 1);
        Ok(())
    }

    fn delay(&self) {
        self.idle(DELAY);
    }

    fn wait_for<V: Value>(
        &self,
        cell: &Cell<Ledger, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, Infallible> {
        loop {
            let value = self.load(cell, order);
            if wanted(value) {
                return Ok(value);
            }
            self.spin(cell.word());
        }
    }

    fn retry(&self, attempt: impl Fn() -> Result<bool, Infallible>) -> Result<(), Infallible> {
        let of_use = |counts: &mut Counts| counts.remote_uncached - counts.remote_spins;
        loop {
            let before = self.count(of_use);
            if attempt()? {
                return Ok(());
            }
            self.count(|counts| counts.remote_spins += of_use(counts).saturating_sub(before));
        }
    }
}
