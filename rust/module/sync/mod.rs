// SPDX-License-Identifier: GPL-2.0

//! The locks that kernel code uses. `Documentation/locks.md` is their manual.
//!
//! - [`FineSpinLock`] stands in for `SpinLock`. `Documentation/spinlock.md` is its manual.
//! - [`FineLock`] guards one value, among a set of CPUs.
//! - [`PerCpuLock`] guards a value for each CPU, which that CPU reaches without a fence.
//! - [`TaskLock`] guards one value among tasks, which may sleep and wait for a condition.
//!   `Documentation/waiting.md` is its manual, and that of [`Semaphore`] and [`Termination`].
//!
//! Paths in this folder are relative, because a dependent module compiles it too.

use super::{algorithms, lock_sys as sys};

mod counting;
mod fine_lock;
mod per_cpu;
mod per_cpu_guards;
pub(super) mod raw_fine_lock;
pub(super) mod raw_per_cpu;
mod raw_task_lock;
#[cfg(CONFIG_PREEMPT_RT)]
mod rt_slot;
mod spin_slot;
mod spinlock;
mod spinning;
mod task_lock;

pub use algorithms::waiting::Withdraws;
pub use algorithms::Trusted;
pub use algorithms::{Biased, Fast, Nested, Tree, Triangle, YangAnderson};
pub use counting::{Semaphore, SemaphoreSlot, Termination, TerminationSlot};
pub use fine_lock::{FineLock, FineLockGuard};
#[allow(unused_imports)] // It is for dependent modules.
pub(crate) use per_cpu::static_per_cpu_lock;
pub use per_cpu::{PerCpuLock, PerCpuSlot};
pub use per_cpu_guards::{AllGuard, LocalGuard, ManyGuard, VisitGuard};
pub use raw_task_lock::Wait;
#[allow(unused_imports)] // They are for dependent modules.
pub(crate) use spinlock::{global_fine_lock, new_fine_spinlock};
pub use spinlock::{FineSpinLock, FineSpinLockBackend, FineSpinLockGuard};
#[allow(unused_imports)] // Only a dependent module makes a class of its own.
pub(crate) use sys::lock_class;
pub use sys::Signals;
pub use sys::{online_cpus, possible_cpus, BottomHalf, Irqsave, LockClass, Pinning, Preempt};
pub use task_lock::{Predicate, TaskGuard, TaskLock, TaskSlot};

/// The default [`FineLock`]: memory grows as N, and an entry takes a fence for each level.
pub type TreeLock<T> = FineLock<T, Tree>;

/// A [`FineLock`] for many CPUs, whose waiters spin on their own NUMA node.
pub type YangAndersonLock<T> = FineLock<T, YangAnderson>;

/// A [`FineLock`] that any CPU enters in constant time when it is alone.
pub type TriangleLock<T> = FineLock<T, Triangle>;

/// A [`FineLock`] that costs one fence for a CPU that keeps it in use.
pub type FastLock<T> = FineLock<T, Fast>;

/// A [`FineLock`] that costs its home CPU no fence, and every other CPU an interrupt.
pub type BiasedLock<T> = FineLock<T, Biased>;
