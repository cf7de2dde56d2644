// SPDX-License-Identifier: GPL-2.0

//! The spinlock in the kernel: what all spinlocks share, how long a waiter pauses, and the
//! functions behind `include/finelock_spinlock.h`.

use super::sys::locks::{self, Arena, Backing, LockKind};
use super::sys::waiter;
use crate::algorithms::locks::spinlock::{self, queue::Queues, Caller, DEPTH};
use crate::algorithms::machine::{idle, Hardware, Memory, Padded, Placement, Platform};
use crate::algorithms::Tree;
use core::cell::{Cell, UnsafeCell};
use core::sync::atomic::{AtomicU16, AtomicU8, AtomicUsize};
use core::{convert::Infallible, hint, mem, ops::RangeInclusive, ptr};
use kernel::{error::from_result, prelude::*};

/// The start of a `fine_spinlock_t`.
type Spinlock = spinlock::Spinlock<AtomicU16, AtomicU8>;

const _: () = {
    use spinlock::{queue, ABOUT, HELD};
    assert!(mem::offset_of!(Spinlock, owner) == 0 && size_of::<Spinlock>() == 8);
    assert!(ABOUT.most_processes <= HELD && ABOUT.most_processes * DEPTH <= 1 << u16::BITS);
    assert!(ABOUT.most_processes * queue::NODES_PER_CPU < queue::OPEN);
};

/// The trees that guard the queues. Each takes about 300 bytes for each CPU.
const GUARDS: usize = 4;

/// The pauses before a waiter queues, in multiplications. The first outlasts a short critical
/// section. A waiter needs the others only if another was there first. They let a holder that comes
/// straight back keep the cache line for a while.
const PAUSES: [u32; 4] = [32, 1024, 1024, 2048];

/// The pause between the later tries of a waiter that puts off queueing.
const LATE_PAUSE: u32 = 128;

/// After a lost race a try pauses for up to 256 multiplications. That doubles with each loss.
const STAGGER_BITS: RangeInclusive<u32> = 8..=12;

struct Shared {
    slots: &'static [Padded<[AtomicUsize; DEPTH]>],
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
        waiter::choose_mode();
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
            slots,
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

/// The code that runs on this CPU.
struct ThisCpu {
    cpu: usize,
    /// For how long it puts off queueing.
    patience_ns: u64,
    /// When it began to.
    since_ns: Cell<Option<u64>>,
    races_lost: Cell<u32>,
}

impl ThisCpu {
    #[inline(always)]
    fn new() -> Self {
        Self {
            cpu: locks::this_cpu().as_u32() as usize,
            patience_ns: 0,
            since_ns: Cell::new(None),
            races_lost: Cell::new(0),
        }
    }

    fn has_patience(&self) -> bool {
        let now = waiter::clock_ns();
        let since = self.since_ns.get().unwrap_or(now);
        self.since_ns.set(Some(since));
        now.wrapping_sub(since) < self.patience_ns
    }
}

impl Caller<Hardware<Kernel>> for ThisCpu {
    type Slot = AtomicUsize;

    #[inline(always)]
    fn cpu(&self) -> usize {
        self.cpu
    }

    #[inline(always)]
    fn slots(&self) -> &[Padded<[AtomicUsize; DEPTH]>] {
        let slots = shared().slots;
        // SAFETY: By the promise to `Setup::new`, every CPU has slots.
        unsafe { hint::assert_unchecked(self.cpu < slots.len()) };
        slots
    }

    fn is_same_page(mine: usize, theirs: usize) -> bool {
        waiter::is_same_page(mine, theirs)
    }

    #[inline(always)]
    fn stagger(&self) {
        let lost = (self.races_lost).replace(self.races_lost.get().wrapping_add(1));
        let bits = (STAGGER_BITS.start().saturating_add(lost)).min(*STAGGER_BITS.end());
        // Fibonacci hashing, which sets the CPUs apart in a new way at each loss.
        let seed = (self.cpu as u32 + 1).wrapping_mul(lost.wrapping_add(1));
        idle(seed.wrapping_mul(0x9e37_79b9) >> (u32::BITS - bits));
    }

    #[inline(always)]
    fn pause(&self, failures: u32) -> bool {
        if let Some(&products) = PAUSES.get(failures as usize) {
            idle(products);
            return true;
        }
        if !self.queues_late() || !self.has_patience() {
            return false;
        }
        idle(LATE_PAUSE);
        // A hypervisor takes this as the sign to run another CPU.
        hint::spin_loop();
        true
    }

    #[inline(always)]
    fn queues_late(&self) -> bool {
        self.patience_ns != 0
    }

    fn is_maskable(&self) -> bool {
        !locks::in_nmi()
    }

    #[inline(always)]
    fn without_interrupts<T>(&self, section: impl FnOnce() -> T) -> T {
        waiter::without_interrupts(section)
    }
}

/// # Safety
///
/// Preemption must be off.
#[no_mangle]
unsafe extern "C" fn __fine_spin_acquire(lock: &Spinlock) {
    if !lock.by(MACHINE, &ThisCpu::new()).lock_again() {
        lock_from_another(lock);
    }
}

/// Apart, so that a repeat saves no register.
#[inline(never)]
extern "C" fn lock_from_another(lock: &Spinlock) {
    if !lock.by(MACHINE, &ThisCpu::new()).lock_from_another() {
        lock_slow(lock);
    }
}

#[cold]
#[inline(never)]
extern "C" fn lock_slow(lock: &Spinlock) {
    let address = ptr::from_ref(lock).cast();
    let waiter = ThisCpu {
        patience_ns: waiter::patience_ns(),
        ..ThisCpu::new()
    };
    locks::contention_begin(address, LockKind::RawSpinlock, true);
    let Ok(()) = lock.by(MACHINE, &waiter).lock_slow(&shared().queues);
    locks::contention_end(address, Ok(()));
}

/// # Safety
///
/// Preemption must be off.
#[no_mangle]
unsafe extern "C" fn __fine_spin_try_acquire(lock: &Spinlock) -> bool {
    lock.by(MACHINE, &ThisCpu::new()).try_lock()
}

/// A caller that is moved to another CPU meanwhile had interrupted no attempt, so either will do.
#[no_mangle]
extern "C" fn __fine_spin_is_locked(lock: &Spinlock) -> bool {
    lock.by(MACHINE, &ThisCpu::new()).is_locked()
}

#[no_mangle]
extern "C" fn __fine_spin_is_contended(lock: &Spinlock) -> bool {
    lock.by(MACHINE, &ThisCpu::new()).is_contended()
}
