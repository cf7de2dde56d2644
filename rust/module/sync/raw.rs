// SPDX-License-Identifier: GPL-2.0

//! A lock over a set of CPUs, without data or guard: what the Rust and C interfaces share.

use super::algorithms::door::{NO_DOOR, OPEN};
use super::algorithms::machine::{at, Hardware};
use super::algorithms::Trusted;
use super::slot::Slot;
use super::spinning::Spinning;
use super::sys::{self, Arena, Backing, LockClass, LockError, LockKind, LockdepMap, PerCpuPtr};
use core::sync::atomic::{compiler_fence, Ordering::SeqCst};
use core::{marker::PhantomData, mem::ManuallyDrop, ptr};
use kernel::{cpu::CpuId, cpumask::Cpumask, prelude::*};

/// One CPU's way into a lock of any algorithm. C's `struct finelock *` points to these.
#[repr(C, align(64))]
pub(crate) struct SharedSlot {
    pub(crate) slot: Slot,
    /// An `A::Seat`, or null if this CPU is not in the set.
    seat: *const c_void,
    /// What C calls `A`.
    pub(crate) kind: c_int,
    machine: Hardware<Spinning>,
    /// The same in every slot, and dropped once, by `destroy`.
    backing: ManuallyDrop<Backing>,
}

/// Algorithm `A` with a seat for each of a set of CPUs.
///
/// # Invariants
///
/// Every possible CPU has a slot, made for `A`, and no two have the same seat. A CPU has a door
/// only if `A` placed it there. The lock owns the backing, which owns the slots and the seats.
pub(crate) struct RawLock<A: Trusted>(PerCpuPtr<SharedSlot>, PhantomData<fn() -> A>);

// SAFETY: Only a slot's own CPU touches more of it than the door, and any task may free it.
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
        if cpus.len() > A::ABOUT.most_processes {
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
                    slot: Slot::new(NO_DOOR, LockdepMap::unnamed()),
                    seat: ptr::null(),
                    kind,
                    machine: Hardware::spinning(identity, Some(home_cpu)),
                    backing: ManuallyDrop::new(ptr::read(&backing)),
                });
                (*slot).slot.map.init(class, LockKind::RawSpinlock);
            }
        }
        if A::DOOR != NO_DOOR {
            // SAFETY: A slot begins with a `Core` that nothing refers to, and `Trusted` vouches
            // for the calls of `place_door`.
            unsafe { arena.keep_doors_in_per_cpu_memory() };
        }
        let seats = A::seats(arena, cpus.len())?;
        // INVARIANT: `cpus` has no repeats.
        for (process, &cpu) in cpus.iter().enumerate() {
            if let Some(slot) = slots.of(cpu) {
                // SAFETY: It is written above, and nothing refers to this field.
                unsafe { (*slot).seat = ptr::from_ref(at(seats, process)?).cast() };
            }
        }
        core::mem::forget(backing);
        Ok(Self(slots, PhantomData))
    }

    /// Gives the lock away, until [`destroy`].
    pub(crate) fn into_slots(self) -> PerCpuPtr<SharedSlot> {
        ManuallyDrop::new(self).0
    }

    /// The slot of `cpu`.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to `cpu` for as long as it uses the slot.
    #[inline(always)]
    pub(crate) unsafe fn slot(&self, cpu: CpuId) -> &SharedSlot {
        // SAFETY: A running CPU is a possible one, so by the invariant it has a slot.
        unsafe { &*self.0.of_running(cpu) }
    }

    /// Takes the lock, and returns the slot to release it by. A try fails on meeting a rival.
    ///
    /// # Safety
    ///
    /// The caller must be pinned to `cpu` until it has released the lock.
    #[inline(always)]
    pub(crate) unsafe fn acquire(
        &self,
        cpu: CpuId,
        is_try: bool,
    ) -> Result<&SharedSlot, LockError> {
        // SAFETY: The caller is pinned.
        let this = unsafe { self.slot(cpu) };
        let entered = this.slot.claim(
            #[inline(always)]
            || match A::DOOR {
                // SAFETY: The slot is made for `A`, and is claimed.
                NO_DOOR => unsafe { this.enter_claimed::<A>(is_try) },
                open if this.slot.knock(open, is_try) => Ok(()),
                // SAFETY: Likewise.
                _ => unsafe { this.enter_out_of_line::<A>(is_try) },
            },
        );
        entered.map(|()| this)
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

impl SharedSlot {
    /// Whether `inside` belongs to the algorithm. If not, it only says that the seat is in use.
    #[inline(always)]
    pub(crate) fn has_door<A: Trusted>(&self) -> bool {
        A::DOOR != NO_DOOR && !self.slot.door().is_missing(&self.machine)
    }

    /// # Safety
    ///
    /// The slot must be made for `A`.
    #[inline(always)]
    unsafe fn seat<A: Trusted>(&self) -> Option<&A::Seat<'static, Arena>> {
        // SAFETY: It is null or such a seat, which lives as long as the slot.
        unsafe { self.seat.cast::<A::Seat<'static, Arena>>().as_ref() }
    }

    /// Runs the algorithm's entry section. Afterwards `inside` is up if it succeeded.
    ///
    /// # Safety
    ///
    /// The slot must be made for `A`. The caller must be pinned to its CPU. It must have claimed a
    /// slot that has a door, and have raised `inside` in one that has none.
    #[inline(always)]
    pub(crate) unsafe fn enter<A: Trusted>(&self, is_try: bool) -> Result<(), LockError> {
        let (door, map, m) = (self.slot.door(), &self.slot.map, &self.machine);
        let has_door = self.has_door::<A>();
        if has_door && A::DOOR == OPEN {
            sys::acknowledge();
        }
        // SAFETY: The caller vouches for `A`.
        let entered = match unsafe { self.seat::<A>() } {
            None => Err(LockError::Outsider),
            Some(seat) if A::interrupts_home(seat) && !sys::may_interrupt() => {
                Err(LockError::Context)
            }
            Some(seat) if is_try => m.try_enter(
                map,
                #[inline(always)]
                |m| A::try_lock(m, seat),
            ),
            Some(seat) => {
                m.enter(
                    map,
                    #[inline(always)]
                    |m| A::lock(m, seat),
                );
                return Ok(());
            }
        };
        if entered.is_err() && !has_door {
            door.leave(m);
        }
        entered
    }

    /// # Safety
    ///
    /// The slot must be made for `A`, and the caller must have claimed it.
    #[inline(always)]
    unsafe fn enter_claimed<A: Trusted>(&self, is_try: bool) -> Result<(), LockError> {
        if !self.has_door::<A>() {
            self.slot.door().raise(&self.machine);
            // Pairs with the load of `inside` in an interrupt that takes the lock from C.
            compiler_fence(SeqCst);
        }
        // SAFETY: By the caller's promise, and the above.
        unsafe { self.enter::<A>(is_try) }
    }

    /// # Safety
    ///
    /// As for `enter_claimed`.
    #[cold]
    #[inline(never)]
    unsafe fn enter_out_of_line<A: Trusted>(&self, is_try: bool) -> Result<(), LockError> {
        // SAFETY: By the caller's promise.
        unsafe { self.enter_claimed::<A>(is_try) }
    }

    /// Runs the exit section of a CPU that has no door. `inside` stays up.
    ///
    /// # Safety
    ///
    /// The slot must be made for `A`, and the caller must hold the lock by it.
    #[inline(always)]
    pub(crate) unsafe fn exit<A: Trusted>(&self) {
        // SAFETY: The caller vouches for `A`, and a holder has a seat.
        let seat = unsafe { self.seat::<A>().unwrap_unchecked() };
        A::unlock(&self.machine, seat);
    }

    /// Releases the lock.
    ///
    /// # Safety
    ///
    /// As for `exit`.
    #[inline(always)]
    pub(crate) unsafe fn release<A: Trusted>(&self) {
        self.slot.map.release();
        // Under `fast`, whoever has a seat has a door.
        if A::DOOR == NO_DOOR || (A::DOOR == OPEN && !self.has_door::<A>()) {
            // SAFETY: By the caller's promise.
            unsafe { self.exit::<A>() };
        }
        self.slot.door().leave(&self.machine);
    }
}
