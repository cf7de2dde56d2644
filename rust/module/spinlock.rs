// SPDX-License-Identifier: GPL-2.0

//! The spinlock in the kernel: what all spinlocks share, how long a waiter pauses, and the two
//! functions behind `include/finelock_spinlock.h`.

use super::sys::locks::{self, Arena, Backing, LockKind};
use super::sys::waiter;
use crate::algorithms::locks::spinlock::{self, attempt::Attempts, queue::Queues, Caller};
use crate::algorithms::machine::{idle, Hardware, Memory, Padded, Placement, Platform};
use crate::algorithms::Tree;
use core::cell::{Cell, UnsafeCell};
use core::sync::atomic::{AtomicU16, AtomicU8, AtomicUsize};
use core::{convert::Infallible, hint, mem, ptr};
use kernel::{error::from_result, prelude::*};

/// The start of a `fine_spinlock_t`.
type Spinlock = spinlock::Spinlock<AtomicU16, AtomicU8>;

/// The slots of a CPU fill one cache line.
const DEPTH: usize = 8;

const _: () = {
    assert!(mem::offset_of!(Spinlock, locked) == 0 && mem::offset_of!(Spinlock, tail) == 4);
    assert!(spinlock::ABOUT.most_processes * DEPTH <= 1 << u16::BITS);
};

/// The trees that guard the queues. Each takes about 300 bytes for each CPU.
const GUARDS: usize = 4;

/// The pauses before a waiter queues, in multiplications. The first outlasts a short critical
/// section. The others let a holder that comes straight back keep the cache line for a while, since
/// a change of hands under pressure often ends in a race, and a race in a scan.
const PAUSES: [u32; 4] = [32, 1024, 1024, 2048];

/// The pause between the later tries of a waiter that puts off queueing.
const LATE_PAUSE: u32 = 128;

/// A longer step of the clock means that the host had paused this CPU, and does not count. So
/// patience stretches with the host's load, as does the time that a queue takes to empty.
const LONGEST_STEP_NS: u64 = 100_000;

struct Shared {
    attempts: Attempts<'static, AtomicUsize, DEPTH>,
    queues: Queues<'static, Arena, Tree>,
    _backing: Backing,
}

/// Filled for as long as there is a [`Setup`].
#[repr(align(64))]
struct Global(UnsafeCell<mem::MaybeUninit<Shared>>);

// SAFETY: It is written only while no spinlock is in use, and `Shared` refers only to atomics.
unsafe impl Sync for Global {}

static SHARED: Global = Global(UnsafeCell::new(mem::MaybeUninit::uninit()));

#[inline(always)]
fn shared() -> &'static Shared {
    // SAFETY: Only the laboratory and dependent modules take a lock, so `Setup` is alive.
    unsafe { (*SHARED.0.get()).assume_init_ref() }
}

/// Keeps what the spinlocks share, for as long as the module is loaded.
pub(crate) struct Setup(());

impl Setup {
    /// Builds it for so many `cpus`.
    ///
    /// # Safety
    ///
    /// There must be no other `Setup`, every CPU's number must be less than `cpus`, and the result
    /// must outlive every use of a spinlock.
    pub(crate) unsafe fn new(cpus: u32) -> Result<Self> {
        if cpus as usize > spinlock::ABOUT.most_processes {
            return Err(E2BIG);
        }
        let mut numbers = KVVec::new();
        (0..cpus).try_for_each(|cpu| numbers.push(cpu, GFP_KERNEL))?;
        // SAFETY: What is built in the arena is kept beside the backing, and dropped with it.
        let (backing, arena) = unsafe { Backing::new(&numbers) }?;
        // Side by side, so that a scan reads them in order.
        let slots = arena.table(
            Placement::Anywhere,
            numbers.len(),
            |_| Ok(Padded::default()),
        )?;
        let shared = Shared {
            attempts: Attempts(slots),
            queues: Queues::new(arena, numbers.len(), GUARDS)?,
            _backing: backing,
        };
        // SAFETY: There is no other `Setup`, so nothing refers to it.
        unsafe { (*SHARED.0.get()).write(shared) };
        Ok(Self(()))
    }
}

impl Drop for Setup {
    fn drop(&mut self) {
        // SAFETY: `new` built it, and by the promise to `new` no spinlock is in use.
        unsafe { (*SHARED.0.get()).assume_init_drop() }
    }
}

/// [`Setup::new`] for `make bench-kernel`, which times machines of several sizes.
///
/// # Safety
///
/// As for `Setup::new`, with `finelock_spin_teardown` as the drop.
#[no_mangle]
unsafe extern "C" fn finelock_spin_setup(cpus: c_uint) -> c_int {
    // SAFETY: By the caller's promise.
    from_result(|| unsafe { Setup::new(cpus) }.map(mem::forget).map(|()| 0))
}

/// # Safety
///
/// It must follow a `finelock_spin_setup` that succeeded.
#[no_mangle]
unsafe extern "C" fn finelock_spin_teardown() {
    drop(Setup(()));
}

struct Kernel;

const MACHINE: &Hardware<Kernel> = &Hardware(Kernel);

impl Platform for Kernel {
    type Memory = Arena;
    type Abort = Infallible;

    #[inline(always)]
    fn relax(&self) -> Result<(), Infallible> {
        hint::spin_loop();
        Ok(())
    }

    /// Neither the spinlock nor a tree has a remote fence.
    fn interrupt(&self, _: usize) -> Result<(), Infallible> {
        Ok(())
    }
}

struct Waiter {
    cpu: usize,
    /// For how long it has put off queueing, and when it last looked at the clock.
    waited_ns: Cell<u64>,
    last_ns: Cell<u64>,
}

impl Caller<Hardware<Kernel>> for Waiter {
    fn cpu(&self) -> usize {
        self.cpu
    }

    #[inline(always)]
    fn pause(&self, _: &Hardware<Kernel>, failures: u32) -> bool {
        if let Some(&products) = PAUSES.get(failures as usize) {
            idle(products);
            return true;
        }
        let patience = waiter::patience_ns();
        if patience == 0 {
            return false;
        }
        let now = waiter::clock_ns();
        let step = now.wrapping_sub(self.last_ns.replace(now));
        let waited = (self.waited_ns.get()).saturating_add(step.min(LONGEST_STEP_NS));
        self.waited_ns.set(waited);
        if waited >= patience {
            return false;
        }
        idle(LATE_PAUSE);
        // A hypervisor takes this as the sign to run another CPU.
        hint::spin_loop();
        true
    }

    fn is_maskable(&self) -> bool {
        !locks::in_nmi()
    }

    #[inline(always)]
    fn without_interrupts<T>(&self, _: &Hardware<Kernel>, section: impl FnOnce() -> T) -> T {
        waiter::without_interrupts(section)
    }
}

/// # Safety
///
/// The caller must run on `cpu`, with preemption off.
#[no_mangle]
unsafe extern "C" fn __fine_spin_lock(lock: &Spinlock, cpu: c_uint) {
    if !lock.lock_fast(MACHINE, &shared().attempts, cpu as usize) {
        lock_slow(lock, cpu);
    }
}

#[cold]
#[inline(never)]
extern "C" fn lock_slow(lock: &Spinlock, cpu: c_uint) {
    let address = ptr::from_ref(lock).cast();
    let waiter = Waiter {
        cpu: cpu as usize,
        waited_ns: Cell::new(0),
        last_ns: Cell::new(0),
    };
    locks::contention_begin(address, LockKind::RawSpinlock, true);
    let Ok(()) = lock.lock_slow(MACHINE, &shared().attempts, &shared().queues, &waiter);
    locks::contention_end(address, Ok(()));
}

/// # Safety
///
/// The caller must run on `cpu`, with preemption off.
#[no_mangle]
unsafe extern "C" fn __fine_spin_trylock(lock: &Spinlock, cpu: c_uint) -> bool {
    lock.try_lock(MACHINE, &shared().attempts, cpu as usize)
}
