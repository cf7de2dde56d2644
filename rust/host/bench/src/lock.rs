// SPDX-License-Identifier: GPL-2.0

//! One face for our algorithms and for the peers, so that the same loops time them all.

use finelock_core::algorithms::Algorithm;
use finelock_native::{Heap, NATIVE};
use std::{
    ops::Deref,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

/// A `T` on a pair of cache lines of its own: some CPUs fetch lines two at a time.
#[derive(Default)]
#[repr(align(128))]
pub struct Apart<T>(pub T);

impl<T> Deref for Apart<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// What a lock guards. Its accesses are plain moves, and a broken lock only spoils the count.
#[derive(Default)]
pub struct Data {
    entries: AtomicU64,
    holder: AtomicU64,
}

impl Data {
    #[inline(always)]
    pub fn count_entry(&self) {
        self.entries.store(self.entries() + 1, Relaxed);
    }

    #[inline(always)]
    pub fn entries(&self) -> u64 {
        self.entries.load(Relaxed)
    }

    /// Notes the holder, and returns whether the last one was another.
    #[inline(always)]
    pub fn change_hands(&self, holder: u64) -> bool {
        let last = self.holder.load(Relaxed);
        self.holder.store(holder, Relaxed);
        last != holder
    }
}

/// A lock with its [`Data`].
pub trait Lock: Sync {
    /// What an entry starts from. For a lock without slots, it is the lock.
    type Seat;

    /// What each thread brings along.
    type Node: Default;

    fn seat(&self, slot: usize) -> &Self::Seat;

    /// Runs `section` with the lock held.
    fn with(&self, seat: &Self::Seat, node: &mut Self::Node, section: impl FnOnce(&Data));
}

/// An algorithm of the table, on the machine that has the kernel's instructions.
pub struct Shipped<'m, A: Algorithm> {
    pub seats: &'m [A::Seat<'m, Heap>],
    pub data: Apart<Data>,
}

impl<'m, A: Algorithm> Lock for Shipped<'m, A> {
    type Seat = A::Seat<'m, Heap>;
    type Node = ();

    #[inline(always)]
    fn seat(&self, slot: usize) -> &Self::Seat {
        &self.seats[slot]
    }

    #[inline(always)]
    fn with(&self, seat: &Self::Seat, (): &mut (), section: impl FnOnce(&Data)) {
        let Ok(()) = A::lock(&NATIVE, seat);
        section(&self.data);
        A::unlock(&NATIVE, seat);
    }
}

// Each crate's lock holds the data as its users would have it: on the line of the lock word.

pub type Spin = spin::mutex::SpinMutex<Data>;
pub type ParkingLot = parking_lot::Mutex<Data>;
pub type McsLock = mcslock::raw::spins::Mutex<Data>;

macro_rules! peer {
    ($lock:ty, $node:ty, |$seat:ident, $own:pat_param, $section:ident| $with:expr) => {
        impl Lock for $lock {
            type Seat = Self;
            type Node = $node;

            #[inline(always)]
            fn seat(&self, _: usize) -> &Self {
                self
            }

            #[inline(always)]
            fn with(&self, $seat: &Self, $own: &mut $node, $section: impl FnOnce(&Data)) {
                $with
            }
        }
    };
}

peer!(Spin, (), |lock, _, section| section(&lock.lock()));
peer!(ParkingLot, (), |lock, _, section| section(&lock.lock()));
peer!(McsLock, mcslock::raw::MutexNode, |lock, node, section| {
    lock.lock_with_then(node, |data| section(data))
});
