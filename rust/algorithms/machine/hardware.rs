// SPDX-License-Identifier: GPL-2.0

//! The machine made of real instructions, the same in the kernel and in a native thread.
//!
//! Cells are touched from Rust alone, so `core`'s atomics do not mix with the kernel's memory
//! model. They inline to the instructions of `READ_ONCE()`, `smp_load_acquire()` and their kin,
//! where the kernel crate's atomics are calls into C.

use super::{remote::fence_remotely, Cell, Machine, Memory, Order, Update, Value};
use core::sync::atomic::{compiler_fence, AtomicU32, Ordering};

/// How long [`Machine::backoff`] takes, in a chain of multiplications: about 2,000 cycles.
///
/// A clock may be slow to read or stand still, a `pause` takes from 3 to 140 cycles, and an empty
/// loop runs at half speed beside a busy SMT sibling.
const BACKOFF_PRODUCTS: u32 = 700;

/// What real hardware needs from its surroundings.
pub trait Platform {
    /// Where the cells live.
    type Memory: Memory<Word = AtomicU32>;

    /// Why a wait gave up.
    type Abort;

    /// Runs between two looks of a waiting process, and may end the wait.
    fn relax(&self) -> Result<(), Self::Abort>;

    /// Returns once the CPU that runs `process` has executed a full fence, or has been seen in a
    /// state that it cannot leave without one.
    fn interrupt(&self, process: usize) -> Result<(), Self::Abort>;

    /// Runs at each light fence, and makes it a full one if this CPU cannot be interrupted.
    #[inline(always)]
    fn fence_unless_interruptible(&self) {}

    /// Waits out the bound of a timed algorithm. A platform that runs none has no bound.
    fn delay(&self) {}
}

/// Real loads, stores and fences, on the platform `P`.
pub struct Hardware<P>(pub P);

/// The instruction of the kernel's `smp_mb()`.
///
/// On x86-64 some compilers turn `fence(SeqCst)` into `mfence`, which costs several times as much.
#[inline(always)]
pub fn full_fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: The word below the stack pointer is mapped and this thread's, and adding zero leaves
    // it as it was, so a red zone is safe. Without `nostack` each caller would align its stack.
    unsafe {
        core::arch::asm!("lock add dword ptr [rsp - 4], 0", options(nostack))
    };
    #[cfg(not(target_arch = "x86_64"))]
    core::sync::atomic::fence(Ordering::SeqCst);
}

/// Passes the time of so many multiplications in a chain, and touches no memory.
#[inline(always)]
pub fn idle(products: u32) {
    let mut product = 1usize;
    for _ in 0..products {
        product = product.wrapping_mul(product);
        // SAFETY: It is empty.
        unsafe { core::arch::asm!("/* {} */", inout(reg) product, options(nomem, nostack)) };
    }
}

impl Order {
    /// The part of this order that a load can have.
    #[inline(always)]
    pub fn for_load(self) -> Ordering {
        match self {
            Self::Acquire | Self::AcqRel => Ordering::Acquire,
            Self::Relaxed | Self::Release => Ordering::Relaxed,
        }
    }

    /// The part of this order that a store can have.
    #[inline(always)]
    pub fn for_store(self) -> Ordering {
        match self {
            Self::Release | Self::AcqRel => Ordering::Release,
            Self::Relaxed | Self::Acquire => Ordering::Relaxed,
        }
    }

    /// This order, for a read-modify-write.
    #[inline(always)]
    pub fn for_update(self) -> Ordering {
        match self {
            Self::Relaxed => Ordering::Relaxed,
            Self::Acquire => Ordering::Acquire,
            Self::Release => Ordering::Release,
            Self::AcqRel => Ordering::AcqRel,
        }
    }
}

impl<P: Platform> Machine for Hardware<P> {
    type Memory = P::Memory;
    type Abort = P::Abort;

    #[inline(always)]
    fn load<V: Value>(&self, cell: &Cell<P::Memory, V>, order: Order) -> V {
        V::from_word(cell.word().load(order.for_load()))
    }

    #[inline(always)]
    fn store<V: Value>(&self, cell: &Cell<P::Memory, V>, value: V, order: Order) {
        cell.word().store(value.to_word(), order.for_store());
    }

    #[inline(always)]
    fn update(&self, cell: &Cell<P::Memory, u32>, update: Update, order: Order) -> u32 {
        let (word, order) = (cell.word(), order.for_update());
        match update {
            Update::Swap(new) => word.swap(new, order),
            Update::Add(step) => word.fetch_add(step, order),
            Update::CompareSwap(old, new) => word
                .compare_exchange(old, new, order, Ordering::Relaxed)
                .unwrap_or_else(|found| found),
        }
    }

    #[inline(always)]
    fn fence(&self) {
        full_fence();
    }

    #[inline(always)]
    fn light_fence(&self) {
        compiler_fence(Ordering::SeqCst);
        self.0.fence_unless_interruptible();
    }

    #[inline(always)]
    fn remote_fence(&self, process: usize) -> Result<(), P::Abort> {
        fence_remotely(self, || self.0.interrupt(process))
    }

    #[inline(always)]
    fn delay(&self) {
        self.0.delay();
    }

    #[inline(always)]
    fn backoff(&self) {
        idle(BACKOFF_PRODUCTS);
    }

    #[inline(always)]
    fn wait_for<V: Value>(
        &self,
        cell: &Cell<P::Memory, V>,
        order: Order,
        wanted: impl Fn(V) -> bool,
    ) -> Result<V, P::Abort> {
        loop {
            let value = self.load(cell, order);
            if wanted(value) {
                return Ok(value);
            }
            self.0.relax()?;
        }
    }

    #[inline(always)]
    fn retry(&self, attempt: impl Fn() -> Result<bool, P::Abort>) -> Result<(), P::Abort> {
        while !attempt()? {
            self.0.relax()?;
        }
        Ok(())
    }
}
