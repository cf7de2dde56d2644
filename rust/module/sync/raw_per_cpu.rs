// SPDX-License-Identifier: GPL-2.0

//! A per-CPU lock without data or guard: what the Rust and C interfaces share.
//!
//! A visit waits for its remote fences before it disables or holds anything. So it can turn
//! interrupts off, and a home can wait for it with interrupts off:
//!
//! ```text
//!   begin       closes the fast paths, and fences their homes in one round
//!   pin
//!     acquire   takes the locks, in rising order of CPU
//!     release   frees them, and reopens the fast paths
//!   unpin
//! ```
//!
//! An unlock ends while its caller is still pinned, so an RCU grace period covers it.

use super::algorithms::machine::{remote::fence_remotely, Hardware};
#[cfg(CONFIG_PREEMPT_RT)]
use super::rt_slot::RtSlot as CpuLock;
#[cfg(not(CONFIG_PREEMPT_RT))]
use super::spin_slot::SpinSlot as CpuLock;
use super::sys::{self, Attempt, LocalPin, LockClass, LockError, LockKind, LockdepMap};
use super::sys::{PerCpuPtr, Pinning, Preempt};
use core::{iter::successors, marker::PhantomData};
use kernel::cpu::{nr_cpu_ids, CpuId};

/// `FINELOCK_ALL_CPUS`: as the only number in a list, it stands for every possible CPU.
pub(crate) const ALL_CPUS: u32 = 0x4000_0a11;

/// How many CPUs `visit_each` fences in one round. It keeps a bit for each on the stack.
const ROUND: u32 = 1024;

type Entry = Result<(), LockError>;

/// One CPU's lock: C's `struct finelock_slot`.
#[repr(C)]
pub(crate) struct Slot {
    pub(crate) lock: CpuLock,
    /// lockdep knows a holder by the map of the CPU that it runs on, whichever slots it holds.
    pub(crate) map: LockdepMap,
}

impl Slot {
    /// A free slot for a static. `name` ends with a NUL.
    pub(crate) const fn of_static(name: &'static str) -> Self {
        Self {
            lock: CpuLock::free(),
            map: LockdepMap::of_static_spinlock(name),
        }
    }

    /// Makes a free slot of `class` in place.
    ///
    /// # Safety
    ///
    /// `slot` must be valid for writing, and nothing else may refer to it.
    pub(crate) unsafe fn init(slot: *mut Self, class: LockClass) {
        // SAFETY: By the caller's promise.
        unsafe {
            slot.write(Self::of_static(""));
            (*slot).lock.init();
            (*slot).map.init(class, LockKind::Spinlock);
        }
    }
}

/// A lock for each CPU: C's `struct finelock_percpu *`.
///
/// # Invariants
///
/// For `'l`, every possible CPU has a slot.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct RawPerCpu<'l>(PerCpuPtr<Slot>, PhantomData<&'l Slot>);

impl<'l> RawPerCpu<'l> {
    /// # Safety
    ///
    /// The invariant must hold.
    #[inline(always)]
    pub(crate) unsafe fn new(slots: PerCpuPtr<Slot>) -> Self {
        Self(slots, PhantomData)
    }

    fn slot(self, cpu: u32) -> Option<(CpuId, &'l CpuLock)> {
        // SAFETY: By the invariant.
        CpuId::from_u32(cpu).zip(self.0.of(cpu).map(|slot| unsafe { &(*slot).lock }))
    }

    fn map(self) -> &'l LockdepMap {
        // SAFETY: By the invariant, as a running CPU is a possible one.
        unsafe { &(*self.0.this_cpu()).map }
    }

    /// The slots of `cpus`, each once, in rising order.
    fn slots<'c>(
        self,
        cpus: &'c [u32],
    ) -> impl Iterator<Item = (CpuId, &'l CpuLock)> + Clone + use<'c, 'l> {
        let first_from = move |least: u32| match cpus {
            [ALL_CPUS] => (least < nr_cpu_ids()).then_some(least),
            _ => cpus.iter().copied().filter(|&cpu| cpu >= least).min(),
        };
        successors(first_from(0), move |&cpu| first_from(cpu.checked_add(1)?))
            .filter_map(move |cpu| self.slot(cpu))
    }

    /// Whether the caller holds the lock of each of `cpus`.
    pub(crate) fn is_held(self, cpus: &[u32]) -> bool {
        let (_pinned, here) = Preempt::pin();
        self.are_possible(cpus) && (self.slots(cpus)).all(|(cpu, slot)| slot.is_held_by(cpu, here))
    }

    /// Waits until every unlock has made its last access. This may sleep.
    pub(crate) fn await_unlocks(self) {
        for (_, slot) in self.slots(&[ALL_CPUS]) {
            sys::yield_until(|| slot.is_unused());
        }
    }

    fn are_possible(self, cpus: &[u32]) -> bool {
        cpus == [ALL_CPUS] || (!cpus.is_empty() && cpus.iter().all(|&cpu| self.slot(cpu).is_some()))
    }

    /// Starts a visit to `cpus`. After an error there is nothing to undo.
    pub(crate) fn begin(self, cpus: &[u32], is_try: bool) -> Entry {
        if !self.are_possible(cpus) {
            return Err(LockError::NoSuchCpu);
        }
        if !may_visit_others(is_try) {
            let here = sys::this_cpu();
            if cpus.iter().any(|&cpu| cpu != here.as_u32()) {
                return Err(LockError::Context);
            }
            // Here, and not in `acquire`, so that lockdep does not take it for a deadlock.
            if self.is_held(cpus) {
                return Err(LockError::Reentry);
            }
        }
        let mut begun = Ok(());
        close_and_fence(self.slots(cpus), is_try, |_, error| begun = Err(error));
        // SAFETY: They have just been closed.
        begun.inspect_err(|_| (self.slots(cpus)).for_each(|(_, slot)| unsafe { slot.reopen() }))
    }

    /// Takes the locks of `cpus`. After an error the visit has ended.
    ///
    /// # Safety
    ///
    /// The caller must have begun a visit to `cpus`, and have a `LocalPin` until it has ended.
    pub(crate) unsafe fn acquire(self, cpus: &[u32], attempt: Attempt) -> Entry {
        let here = sys::this_cpu();
        let clock = attempt.is_try.then(|| Hardware::for_visit(true));
        self.map().around(attempt, || {
            (self.slots(cpus).enumerate()).try_for_each(|(taken, (cpu, slot))| {
                // SAFETY: By the caller's promise, and so many are held.
                unsafe {
                    (slot.visit(cpu, here, clock.as_ref())).inspect_err(|_| self.end(cpus, taken))
                }
            })
        })
    }

    /// Frees the locks of `cpus`, and ends the visit.
    ///
    /// # Safety
    ///
    /// The caller must hold them, by `acquire`.
    pub(crate) unsafe fn release(self, cpus: &[u32]) {
        self.map().release();
        // SAFETY: By the caller's promise.
        unsafe { self.end(cpus, usize::MAX) }
    }

    /// # Safety
    ///
    /// The caller must have begun a visit to `cpus`, and hold the first `taken` of them.
    unsafe fn end(self, cpus: &[u32], taken: usize) {
        let here = sys::this_cpu();
        for (nth, (cpu, slot)) in self.slots(cpus).enumerate() {
            // SAFETY: By the caller's promise. A holder is still on the CPU where it entered.
            unsafe {
                if nth < taken {
                    slot.end_visit(cpu, here);
                }
                slot.reopen();
            }
        }
    }

    /// Pins the caller by `P`, and holds the locks of `cpus` until the result is dropped.
    pub(crate) fn hold<P: Pinning, const N: usize>(
        self,
        cpus: [u32; N],
        attempt: Attempt,
    ) -> Result<Held<'l, P, N>, LockError> {
        self.begin(&cpus, attempt.is_try)?;
        // SAFETY: It has just begun.
        unsafe { self.hold_begun(cpus, attempt) }
    }

    /// # Safety
    ///
    /// The caller must have begun a visit to `cpus`, which this takes over.
    unsafe fn hold_begun<P: Pinning, const N: usize>(
        self,
        cpus: [u32; N],
        attempt: Attempt,
    ) -> Result<Held<'l, P, N>, LockError> {
        let _pinned = LocalPin::new();
        // SAFETY: By the caller's promise, and the pin goes in the result.
        unsafe { self.acquire(&cpus, attempt) }.map(|()| Held {
            lock: self,
            cpus,
            _pinned,
        })
    }

    /// Runs `each` under the lock of each CPU that is `wanted`, in turn, pinned by `P`.
    ///
    /// Returns the first error, after all that could be had have had their turn.
    pub(crate) fn visit_each<P: Pinning>(
        self,
        attempt: Attempt,
        wanted: &mut dyn FnMut(CpuId) -> bool,
        each: &mut dyn FnMut(CpuId),
    ) -> Entry {
        if !may_visit_others(attempt.is_try) {
            return Err(LockError::Context);
        }
        let mut result = Ok(());
        for first in (0..nr_cpu_ids()).step_by(ROUND as usize) {
            let chosen = Round::default();
            let all = (first..nr_cpu_ids().min(first + ROUND)).filter_map(|cpu| self.slot(cpu));
            for (cpu, _) in all.clone() {
                let _pinned = Preempt::pin();
                chosen.set(cpu, wanted(cpu));
            }
            let slots = all.filter(|&(cpu, _)| chosen.has(cpu));
            close_and_fence(slots.clone(), attempt.is_try, |(cpu, slot), error| {
                // SAFETY: It has just been closed, and is passed over from here on.
                unsafe { slot.reopen() };
                chosen.set(cpu, false);
                result = result.and(Err(error));
            });
            for (cpu, _) in slots {
                // SAFETY: It has begun above.
                let held = unsafe { self.hold_begun::<P, 1>([cpu.as_u32()], attempt) };
                result = result.and(held.map(|_held| each(cpu)));
            }
        }
        result
    }
}

/// A visit that waits without bound must hold nothing that a home could wait for with interrupts
/// off, and an NMI can send no interrupt.
fn may_visit_others(is_try: bool) -> bool {
    match is_try {
        true => !sys::in_nmi(),
        false => sys::may_sleep(),
    }
}

/// Closes each fast path and fences each home, and tells `failed` of those that did not answer in
/// time.
fn close_and_fence<'l>(
    slots: impl Iterator<Item = (CpuId, &'l CpuLock)> + Clone,
    is_try: bool,
    mut failed: impl FnMut((CpuId, &'l CpuLock), LockError),
) {
    slots.clone().for_each(|(_, slot)| slot.close());
    if !CpuLock::NEEDS_REMOTE_FENCE {
        return;
    }
    let clock = &Hardware::for_visit(is_try);
    // Pairs with the light fence in `FastPath::is_open`.
    fence_remotely(clock, || {
        slots.clone().for_each(|(cpu, _)| clock.ask(cpu));
        for (cpu, slot) in slots {
            (clock.await_answer(cpu)).unwrap_or_else(|error| failed((cpu, slot), error));
        }
    });
}

/// A bit for each CPU of one round.
#[derive(Default)]
struct Round([core::cell::Cell<u64>; ROUND as usize / 64]);

impl Round {
    fn word_and_bit(&self, cpu: CpuId) -> Option<(&core::cell::Cell<u64>, u64)> {
        let nth = cpu.as_u32() % ROUND;
        Some((self.0.get(nth as usize / 64)?, 1 << (nth % 64)))
    }

    fn has(&self, cpu: CpuId) -> bool {
        (self.word_and_bit(cpu)).is_some_and(|(word, bit)| word.get() & bit != 0)
    }

    fn set(&self, cpu: CpuId, is_in: bool) {
        if let Some((word, bit)) = self.word_and_bit(cpu) {
            word.set(word.get() & !bit | if is_in { bit } else { 0 });
        }
    }
}

/// A visit whose locks are held.
///
/// # Invariants
///
/// It holds the locks of `cpus`, by `acquire`.
pub(crate) struct Held<'l, P: Pinning, const N: usize> {
    lock: RawPerCpu<'l>,
    cpus: [u32; N],
    _pinned: LocalPin<P>,
}

impl<P: Pinning, const N: usize> Drop for Held<'_, P, N> {
    fn drop(&mut self) {
        // SAFETY: By the invariant. The pin is dropped after this.
        unsafe { self.lock.release(&self.cpus) };
    }
}
