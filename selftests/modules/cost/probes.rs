// SPDX-License-Identifier: GPL-2.0

//! One lock and unlock of each public type, each in a function of its own.
//!
//! `selftests/host/lean.sh` reads their instructions, and loading the module logs what they cost.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));
}

use finelock::{lock_class, possible_cpus, FineLock, PerCpuLock};
use finelock::{BiasedLock, FastLock, TreeLock, TriangleLock, YangAndersonLock};
use kernel::error::{from_result, to_result};
use kernel::{new_spinlock, prelude::*, sync::SpinLock};

module! {
    type: Cost,
    name: "finelock_cost",
    description: "finelock selftest: what a lock and an unlock cost",
    license: "GPL",
}

extern "C" {
    fn cost_report(name: *const c_char, probe: *const c_void, lock: *const c_void) -> c_int;
    fn cost_report_c() -> c_int;
}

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
    probe_nested_irqsave(lock: FineLock<u32>) => *lock.lock_irqsave()?;
    probe_per_cpu_bh(lock: PerCpuLock<u32>) => *lock.local_bh()?;
    probe_spinlock(lock: SpinLock<u32>) => *lock.lock();

    // Never run: lean.sh must find fault with these.
    probe_bounds_check(both: (FineLock<[u32; 2]>, usize)) => both.0.lock()?[both.1];
    probe_two_pins(both: [PerCpuLock<u32>; 2]) => *(both[0].local()?, both[1].local()?).1;
}

fn report<L>(name: &CStr, probe: extern "C" fn(&L) -> c_int, lock: &L) -> Result {
    let lock = core::ptr::from_ref(lock);
    // SAFETY: It only calls `probe` on `lock`, and keeps neither.
    to_result(unsafe { cost_report(name.as_char_ptr(), probe as *const c_void, lock.cast()) })
}

struct Cost;

impl kernel::Module for Cost {
    fn init(_: &'static ThisModule) -> Result<Self> {
        macro_rules! fine {
            ($name:literal, $probe:ident) => {{
                let lock = FineLock::new(0, possible_cpus(), lock_class!("cost"));
                report($name, $probe, &*KBox::pin_init(lock, GFP_KERNEL)?)
            }};
        }
        fine!(c"rust nested", probe_nested)?;
        fine!(c"rust tree", probe_tree)?;
        fine!(c"rust yang-anderson", probe_yang_anderson)?;
        fine!(c"rust triangle", probe_triangle)?;
        fine!(c"rust fast", probe_fast)?;
        fine!(c"rust biased", probe_biased)?;
        let per_cpu = PerCpuLock::new(|_| Ok(0), lock_class!("cost"))?;
        report(c"rust per-cpu", probe_per_cpu, &per_cpu)?;
        let spinlock = KBox::pin_init(new_spinlock!(0), GFP_KERNEL)?;
        report(c"rust spinlock", probe_spinlock, &*spinlock)?;

        // SAFETY: It needs only a context that may sleep.
        to_result(unsafe { cost_report_c() })?;
        Ok(Self)
    }
}
