// SPDX-License-Identifier: GPL-2.0

//! One lock and unlock of each public type, and each primitive, to be read in a disassembly.

use crate::finelock::machine::{Hardware, Platform};
use crate::finelock::prelude::*;
use crate::finelock::{BiasedLock, FastLock, TreeLock, TriangleLock, YangAndersonLock};
use crate::finelock::{FineLock, Nested, PerCpuLock, Pinning, Preempt};
use core::{alloc::Layout, fmt, ptr::NonNull, sync::atomic::AtomicU32};
use kernel::{error::from_result, prelude::*, sync::SpinLock};

/// The critical section stores this, so that it can be found in a disassembly.
const MARK: u32 = 0x5ec7104;

macro_rules! probes {
    ($($probe:ident($lock:ident: $type:ty) => $place:expr;)*) => {$(
        #[no_mangle]
        #[inline(never)]
        extern "C" fn $probe($lock: &$type) -> c_int {
            from_result(|| {
                $place = MARK;
                Ok(0)
            })
        }
    )*};
}

probes! {
    probe_nested(lock: FineLock<u32, Nested>) => *lock.lock()?;
    probe_tree(lock: TreeLock<u32>) => *lock.lock()?;
    probe_yang_anderson(lock: YangAndersonLock<u32>) => *lock.lock()?;
    probe_triangle(lock: TriangleLock<u32>) => *lock.lock()?;
    probe_fast(lock: FastLock<u32>) => *lock.lock()?;
    probe_biased(lock: BiasedLock<u32>) => *lock.lock()?;
    probe_per_cpu(lock: PerCpuLock<u32>) => *lock.local()?;
    probe_nested_try(lock: FineLock<u32, Nested>) => *lock.try_lock()?;
    probe_tree_try(lock: TreeLock<u32>) => *lock.try_lock()?;
    probe_yang_anderson_try(lock: YangAndersonLock<u32>) => *lock.try_lock()?;
    probe_triangle_try(lock: TriangleLock<u32>) => *lock.try_lock()?;
    probe_fast_try(lock: FastLock<u32>) => *lock.try_lock()?;
    probe_biased_try(lock: BiasedLock<u32>) => *lock.try_lock()?;
    probe_per_cpu_try(lock: PerCpuLock<u32>) => *lock.try_local()?;
    probe_nested_irqsave(lock: FineLock<u32, Nested>) => *lock.lock_irqsave()?;
    probe_per_cpu_bh(lock: PerCpuLock<u32>) => *lock.local_bh()?;
    probe_spinlock(lock: SpinLock<u32>) => *lock.lock();

    // lean.sh must find fault with these.
    probe_bounds_check(both: (FineLock<[u32; 2]>, usize)) => both.0.lock()?[both.1];
    probe_two_pins(both: [PerCpuLock<u32>; 2]) => *(both[0].local()?, both[1].local()?).1;
}

/// Only gives `Hardware` a type of cell. No lock is made in it.
struct Nowhere;

// SAFETY: It hands out no block.
unsafe impl Memory for Nowhere {
    type Word = AtomicU32;

    fn word(&self, _: fmt::Arguments<'_>, initial: u32) -> AtomicU32 {
        AtomicU32::new(initial)
    }

    fn allocate(&self, _: Placement, _: Layout) -> Result<NonNull<u8>, BuildError> {
        Err(BuildError::OutOfMemory)
    }
}

impl Platform for Nowhere {
    type Memory = Self;
    type Abort = ();

    fn relax(&self) -> Result<(), ()> {
        Ok(())
    }

    fn interrupt(&self, _: usize) -> Result<(), Self::Abort> {
        Ok(())
    }
}

/// Each step of the real machine, for `selftests/host/primitives.sh`. No two are the same code.
macro_rules! primitives {
    ($($name:ident: $unique:literal, |$cell:pat_param, $value:pat_param| $step:expr;)*) => {$(
        #[no_mangle]
        extern "C" fn $name($cell: &Cell<Nowhere, u32>, $value: u32) -> u32 {
            $step ^ $unique
        }
    )*};
}

const REAL: Hardware<Nowhere> = Hardware(Nowhere);

primitives! {
    primitive_rust_load: 1, |cell, _| REAL.load(cell, Relaxed);
    primitive_rust_acquire: 2, |cell, _| REAL.load(cell, Acquire);
    primitive_rust_store: 3, |cell, value| (REAL.store(cell, value, Relaxed), value).1;
    primitive_rust_release: 4, |cell, value| (REAL.store(cell, value, Release), value).1;
    primitive_rust_fence: 5, |_, value| (REAL.fence(), value).1;
}

#[no_mangle]
extern "C" fn primitive_rust_pin(word: &mut u32, value: u32) {
    let _pinned = Preempt::pin();
    // SAFETY: It is a valid word.
    unsafe { core::ptr::write_volatile(word, value) };
}
