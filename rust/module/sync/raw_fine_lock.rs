// SPDX-License-Identifier: GPL-2.0

//! A lock over a set of CPUs, without data or guard: what the Rust and C interfaces share.

use super::algorithms::fast_path::{NO_FAST_PATH, OPEN};
use super::algorithms::machine::{at, Hardware, Machine};
use super::algorithms::Trusted;
use super::spin_slot::SpinSlot;
use super::spinning::{answer, Spinning};
use super::sys::{self, Arena, Attempt, Backing, LockClass, LockError, LockKind};
use super::sys::{LockdepMap, PerCpuPtr};
use core::{marker::PhantomData, mem::ManuallyDrop, ptr};
use kernel::{cpu::CpuId, cpumask::Cpumask, prelude::*};

/// How long a visitor with interrupts off waits for the home of a biased lock to answer. The home
/// may be waiting, with its own off, for a spinlock that the visitor holds.
const IRQS_OFF_TIMEOUT_US: u64 = 1_000_000;

/// One CPU's way into a lock of any algorithm. C's `struct finelock *` points to these.
#[repr(C, align(64))]
pub(crate) struct SharedSlot {
    pub(crate) slot: SpinSlot,
    map: LockdepMap,
    /// An `A::Handle`, or null if this CPU is not in the set.
    handle: *const c_void,
    /// What C calls `A`.
    pub(crate) kind: c_int,
    machine: Hardware<Spinning>,
    /// The same in every slot, and dropped once, by `destroy`.
    backing: ManuallyDrop<Backing>,
}

/// Algorithm `A` with a handle for each of a set of CPUs.
///
/// # Invariants
///
/// Every possible CPU has a slot, made for `A`, and no two have the same handle. A CPU has a fast
/// path only if `A` placed it there. The lock owns the backing, which owns the slots and the
/// handles.
pub(crate) struct RawLock<A: Trusted>(PerCpuPtr<SharedSlot>, PhantomData<fn() -> A>);

// SAFETY: Only a slot's own CPU touches more of it than the fast path, and any task may free it.
unsafe impl<A: Trusted> Send for RawLock<A> {}
// SAFETY: Likewise.
unsafe impl<A: Trusted> Sync for RawLock<A> {}

impl<A: Trusted> RawLock<A> {
    /// A free lock over `cpus`. Process 0 is `home`, or else the first of them.
    pub(crate) fn new(
        cpus: &Cpumask,
        home: Option<CpuId>,
        kind: c_int,
        class: LockClass,
    ) -> Result<Self> {
        let mut cpus = sys::cpus_in(cpus)?;
        if let Some(home) = home {
            let place = cpus
                .iter()
                .position(|&cpu| cpu == home.as_u32())
                .ok_or(EINVAL)?;
            cpus.get_mut(..=place).ok_or(EINVAL)?.rotate_right(1);
        }
        let &home_cpu = cpus.first().ok_or(EINVAL)?;
        if cpus.len() > A::MOST_PUBLIC {
            return Err(E2BIG);
        }

        // SAFETY: By the invariant the backing outlives every use.
        let (backing, arena) = unsafe { Backing::new(&cpus) }?;
        let slots = arena.per_cpu::<SharedSlot>()?;
        let identity = ptr::from_ref(arena).cast();
        for (_, slot) in slots.each() {
            // SAFETY: The memory is fresh, and fits a slot. The copy of `backing` is never dropped
            // unless the original is forgotten.
            unsafe {
                slot.write(SharedSlot {
                    slot: SpinSlot::with_state(NO_FAST_PATH),
                    map: LockdepMap::unnamed(),
                    handle: ptr::null(),
                    kind,
                    machine: Hardware::spinning(identity, CpuId::from_u32(home_cpu)),
                    backing: ManuallyDrop::new(ptr::read(&backing)),
                });
                (*slot).map.init(class, LockKind::RawSpinlock);
            }
        }
        if A::FAST_PATH != NO_FAST_PATH {
            // SAFETY: A slot begins with a `Core` that nothing refers to, and `Trusted` vouches
            // for the calls of `place_fast_path`.
            unsafe { arena.keep_fast_paths_in_per_cpu_memory() };
        }
        let handles = A::handles(arena, cpus.len())?;
        // INVARIANT: `cpus` has no repeats.
        for (process, &cpu) in cpus.iter().enumerate() {
            if let Some(slot) = slots.of(cpu) {
                // SAFETY: It is written above, and nothing refers to this field.
                unsafe { (*slot).handle = ptr::from_ref(at(handles, process)?).cast() };
            }
        }
        core::mem::forget(backing);
        Ok(Self(slots, PhantomData))
    }

    /// Gives the lock away, until [`destroy`].
    pub(crate) fn into_slots(self) -> PerCpuPtr<SharedSlot> {
        ManuallyDrop::new(self).0
    }

    /// This CPU's slot.
    ///
    /// # Safety
    ///
    /// The caller must be pinned for as long as it uses the slot.
    #[inline(always)]
    pub(crate) unsafe fn slot(&self) -> &SharedSlot {
        // SAFETY: A running CPU is a possible one, so by the invariant it has a slot.
        unsafe { &*self.0.this_cpu() }
    }

    /// Takes the lock, and returns the slot to release it by. A try fails on meeting a rival.
    ///
    /// # Safety
    ///
    /// The caller must be pinned until it has released the lock.
    #[inline(always)]
    pub(crate) unsafe fn acquire(&self, attempt: Attempt) -> Result<&SharedSlot, LockError> {
        // SAFETY: The caller is pinned, and the slot is made for `A`. `SpinSlot::enter` claims it.
        unsafe {
            let this = self.slot();
            let entered = this.slot.enter(
                A::FAST_PATH,
                &this.map,
                attempt,
                #[inline(always)]
                || this.enter::<A>(attempt.is_try),
            );
            entered.map(|()| this)
        }
    }
}

impl<A: Trusted> Drop for RawLock<A> {
    fn drop(&mut self) {
        // SAFETY: By the invariant the slots are ours.
        unsafe { destroy(self.0) }
    }
}

/// Frees a lock.
///
/// # Safety
///
/// `slots` must be those of a `RawLock`, and never be used again.
pub(crate) unsafe fn destroy(slots: PerCpuPtr<SharedSlot>) {
    if let Some((_, slot)) = slots.each().next() {
        // SAFETY: It is moved out of the memory that it frees, and no other copy is dropped.
        drop(ManuallyDrop::into_inner(unsafe {
            ptr::read(&raw const (*slot).backing)
        }));
    }
}

/// Waits until every unlock has made its last access, which is to `inside`. This may sleep.
///
/// # Safety
///
/// `slots` must be those of a `RawLock`.
pub(crate) unsafe fn await_unlocks(slots: PerCpuPtr<SharedSlot>) {
    for (_, slot) in slots.each() {
        // SAFETY: By the caller's promise, and any CPU may read a fast path.
        sys::yield_until(|| !unsafe { &(*slot).slot }.is_held_at_home());
    }
}

impl SharedSlot {
    /// False if this CPU has no fast path. `inside` then only says that its handle is in use.
    #[inline(always)]
    fn has_fast_path<A: Trusted>(&self) -> bool {
        A::FAST_PATH != NO_FAST_PATH && !self.slot.fast_path().is(&self.machine, NO_FAST_PATH)
    }

    /// # Safety
    ///
    /// The slot must be made for `A`.
    #[inline(always)]
    unsafe fn handle<A: Trusted>(&self) -> Option<&A::Handle<'static, Arena>> {
        // SAFETY: It is null or such a handle, which lives as long as the slot.
        unsafe { self.handle.cast::<A::Handle<'static, Arena>>().as_ref() }
    }

    /// Runs the algorithm's entry section. Afterwards `inside` is up only if it succeeded.
    ///
    /// # Safety
    ///
    /// The slot must be made for `A`. The caller must be pinned to its CPU, have found `inside`
    /// free and, if the slot has no fast path, have taken it.
    #[inline(always)]
    pub(crate) unsafe fn enter<A: Trusted>(&self, is_try: bool) -> Result<(), LockError> {
        // SAFETY: By the caller's promise.
        unsafe {
            match A::FAST_PATH {
                NO_FAST_PATH => self.enter_by_handle::<A>(is_try),
                _ => self.enter_slowly::<A>(is_try),
            }
        }
    }

    /// # Safety
    ///
    /// As for `enter`.
    #[cold]
    #[inline(never)]
    unsafe fn enter_slowly<A: Trusted>(&self, is_try: bool) -> Result<(), LockError> {
        self.slot.fast_path().set_waiting(&self.machine);
        if A::FAST_PATH == OPEN {
            answer();
        }
        // SAFETY: By the caller's promise.
        unsafe { self.enter_by_handle::<A>(is_try) }
    }

    /// # Safety
    ///
    /// As for `enter`.
    #[inline(always)]
    unsafe fn enter_by_handle<A: Trusted>(&self, is_try: bool) -> Result<(), LockError> {
        let m = &self.machine;
        // SAFETY: The caller vouches for `A`.
        let entered = match unsafe { self.handle::<A>() } {
            None => Err(LockError::NotInSet),
            Some(handle) if A::interrupts_home(handle) => self.visit::<A>(handle, is_try),
            Some(handle) if is_try => try_lock::<A, _>(m, handle),
            Some(handle) if sys::is_contention_traced() => {
                self.enter_traced::<A>(handle);
                return Ok(());
            }
            Some(handle) => {
                let Ok(()) = A::lock(m, handle);
                return Ok(());
            }
        };
        entered.inspect_err(|_| self.slot.fast_path().leave(m))
    }

    #[cold]
    #[inline(never)]
    fn enter_traced<A: Trusted>(&self, handle: &A::Handle<'static, Arena>) {
        let m = &self.machine;
        let Ok(()) = m.trace(|| A::try_lock(m, handle), || A::lock(m, handle));
    }

    fn visit<A: Trusted>(
        &self,
        handle: &A::Handle<'static, Arena>,
        is_try: bool,
    ) -> Result<(), LockError> {
        if sys::in_nmi() {
            return Err(LockError::Context);
        }
        if is_try {
            return try_lock::<A, _>(&self.machine.bounded(Hardware::for_visit(true)), handle);
        }
        let clock = Hardware::polling(sys::irqs_disabled().then_some(IRQS_OFF_TIMEOUT_US));
        // A visitor always waits, if only for its home to answer.
        (self.machine).trace(|| false, || A::lock(&self.machine.bounded(clock), handle))
    }

    /// Runs the exit section of a CPU that has no fast path. `inside` stays up.
    ///
    /// # Safety
    ///
    /// The slot must be made for `A`, and the caller must hold the lock by it.
    #[inline(always)]
    pub(crate) unsafe fn exit<A: Trusted>(&self) {
        // SAFETY: The caller vouches for `A`, and a holder has a handle.
        let handle = unsafe { self.handle::<A>().unwrap_unchecked() };
        A::unlock(&self.machine, handle);
    }

    /// Out of line, so that the home's way out takes no jump.
    ///
    /// # Safety
    ///
    /// As for `exit`.
    #[cold]
    #[inline(never)]
    unsafe fn exit_slowly<A: Trusted>(&self) {
        // SAFETY: By the caller's promise.
        unsafe { self.exit::<A>() }
    }

    /// Releases the lock.
    ///
    /// # Safety
    ///
    /// As for `exit`.
    #[inline(always)]
    pub(crate) unsafe fn release<A: Trusted>(&self) {
        self.map.release();
        // SAFETY: By the caller's promise. Under `fast`, whoever has a handle has a fast path.
        unsafe {
            match A::FAST_PATH {
                NO_FAST_PATH => self.exit::<A>(),
                OPEN if !self.has_fast_path::<A>() => self.exit_slowly::<A>(),
                _ => {}
            }
        }
        // SAFETY: By the caller's promise.
        unsafe { self.slot.leave_at_home() };
    }
}

#[inline(always)]
fn try_lock<A: Trusted, M: Machine>(
    m: &M,
    handle: &A::Handle<'_, M::Memory>,
) -> Result<(), LockError> {
    A::try_lock(m, handle).then_some(()).ok_or(LockError::Busy)
}
