// SPDX-License-Identifier: GPL-2.0

//! One lock and unlock of each public type, for `selftests/host/lean.sh` to read. None is run.

use crate::finelock::{BiasedLock, FastLock, TreeLock, TriangleLock, YangAndersonLock};
use crate::finelock::{FineLock, PerCpuLock};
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
    probe_nested(lock: FineLock<u32>) => *lock.lock()?;
    probe_tree(lock: TreeLock<u32>) => *lock.lock()?;
    probe_yang_anderson(lock: YangAndersonLock<u32>) => *lock.lock()?;
    probe_triangle(lock: TriangleLock<u32>) => *lock.lock()?;
    probe_fast(lock: FastLock<u32>) => *lock.lock()?;
    probe_biased(lock: BiasedLock<u32>) => *lock.lock()?;
    probe_per_cpu(lock: PerCpuLock<u32>) => *lock.local()?;
    probe_nested_try(lock: FineLock<u32>) => *lock.try_lock()?;
    probe_tree_try(lock: TreeLock<u32>) => *lock.try_lock()?;
    probe_yang_anderson_try(lock: YangAndersonLock<u32>) => *lock.try_lock()?;
    probe_triangle_try(lock: TriangleLock<u32>) => *lock.try_lock()?;
    probe_fast_try(lock: FastLock<u32>) => *lock.try_lock()?;
    probe_biased_try(lock: BiasedLock<u32>) => *lock.try_lock()?;
    probe_per_cpu_try(lock: PerCpuLock<u32>) => *lock.try_local()?;
    probe_nested_irqsave(lock: FineLock<u32>) => *lock.lock_irqsave()?;
    probe_per_cpu_bh(lock: PerCpuLock<u32>) => *lock.local_bh()?;
    probe_spinlock(lock: SpinLock<u32>) => *lock.lock();

    // lean.sh must find fault with these.
    probe_bounds_check(both: (FineLock<[u32; 2]>, usize)) => both.0.lock()?[both.1];
    probe_two_pins(both: [PerCpuLock<u32>; 2]) => *(both[0].local()?, both[1].local()?).1;
}
