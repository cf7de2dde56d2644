// SPDX-License-Identifier: GPL-2.0

//! The functions behind `include/finelock.h`, which documents them, pins, and knocks at the door.
//!
//! A reference among the arguments is a pointer that C must keep valid. A slot is that of the CPU
//! to which the caller is pinned.

use super::sync::raw::{self, RawLock, SharedSlot};
use super::sync::raw_per_cpu::{RawPerCpu, Visit, Visited};
use super::sync::slot::Slot;
use super::sync::{Biased, Fast, LockClass, Nested, Tree, Triangle, YangAnderson};
use super::sync::{BottomHalf, Irqsave, Pinning, Preempt};
use super::sys::locks::{LockError, PerCpuPtr};
use crate::algorithms::door::{NO_DOOR, OPEN};
use crate::algorithms::{machine::Padded, Trusted};
use core::{hint::unreachable_unchecked, mem::ManuallyDrop};
use kernel::{cpu::CpuId, cpumask::Cpumask, prelude::*, sync::LockClassKey};

/// Calls `$function::<A>` for the `A` of an `enum finelock_kind`, or else gives `$otherwise`.
macro_rules! by_kind {
    ($kind:expr, $function:ident $arguments:tt, $otherwise:expr) => {
        match $kind {
            0 => $function::<Nested> $arguments,
            1 => $function::<Tree> $arguments,
            2 => $function::<YangAnderson> $arguments,
            3 => $function::<Triangle> $arguments,
            4 => $function::<Fast> $arguments,
            5 => $function::<Biased> $arguments,
            _ => $otherwise,
        }
    };
}

/// The one kind without a door that is quicker than a spinlock, so it is tried first.
const NESTED: c_int = 0;

/// `FINELOCK_ALL_CPUS`.
const ALL_CPUS: c_uint = 0x4000_0a11;

type Entry = Result<(), LockError>;

fn errno(entry: Entry) -> c_int {
    entry.map_or_else(|error| error as c_int, |()| 0)
}

/// The slots of a lock, unless it is null or an `ERR_PTR()`.
fn if_made<T>(lock: PerCpuPtr<T>) -> Option<PerCpuPtr<T>> {
    let made = kernel::error::from_err_ptr(lock.as_raw()).is_ok_and(|lock| !lock.is_null());
    made.then_some(lock)
}

/// # Safety
///
/// `name` must be a string that outlives the lock.
unsafe fn class(name: *const c_char, key: &'static LockClassKey) -> LockClass {
    // SAFETY: The caller vouches for `name`.
    (unsafe { CStr::from_char_ptr(name) }, Pin::static_ref(key))
}

/// # Safety
///
/// As for `class`.
#[no_mangle]
unsafe extern "C" fn __finelock_create(
    cpus: &Cpumask,
    kind: c_int,
    home: Option<&c_uint>,
    name: *const c_char,
    key: &'static LockClassKey,
) -> *mut SharedSlot {
    fn create<A: Trusted>(
        cpus: &Cpumask,
        home: Option<&c_uint>,
        kind: c_int,
        class: LockClass,
    ) -> Result<PerCpuPtr<SharedSlot>> {
        let home = home.map(|&cpu| CpuId::from_u32(cpu).ok_or(EINVAL));
        RawLock::<A>::new(cpus, home.transpose()?, kind, class).map(RawLock::into_slots)
    }
    // SAFETY: The caller vouches for `name`.
    let class = unsafe { class(name, key) };
    by_kind!(kind, create(cpus, home, kind, class), Err(EINVAL))
        .map_or_else(Error::to_ptr, PerCpuPtr::as_raw)
}

/// # Safety
///
/// `lock` must be null, an `ERR_PTR()`, or unused and from `__finelock_create`.
#[no_mangle]
unsafe extern "C" fn finelock_destroy(lock: PerCpuPtr<SharedSlot>) {
    if let Some(slots) = if_made(lock) {
        // SAFETY: It is neither of the first two.
        unsafe { raw::destroy(slots) }
    }
}

/// Goes on from a knock that failed.
///
/// # Safety
///
/// The slot must be made for `A`. The caller must have found `inside` down and, if the slot has no
/// door, have raised it.
#[inline(always)]
unsafe fn enter<A: Trusted>(this: &SharedSlot, is_try: bool) -> c_int {
    // Out of line, so that the other kinds do not pay for its registers.
    #[inline(never)]
    fn past_door(this: &SharedSlot, has_door: bool, entry: impl Fn() -> Entry) -> c_int {
        if !has_door {
            return errno(entry());
        }
        this.slot.door().leave(&this.slot.machine());
        errno(this.slot.claim(entry))
    }
    // SAFETY: The caller has raised `inside`, or this runs under a claim.
    unsafe {
        match A::DOOR {
            NO_DOOR => errno(this.enter::<A>(is_try)),
            _ => past_door(this, this.has_door::<A>(), move || this.enter::<A>(is_try)),
        }
    }
}

/// # Safety
///
/// As for `enter`.
#[no_mangle]
unsafe extern "C" fn __finelock_enter(this: &SharedSlot) -> c_int {
    /// # Safety
    ///
    /// As for its caller.
    #[inline(never)]
    unsafe extern "C" fn any_kind(this: &SharedSlot) -> c_int {
        // SAFETY: A slot's kind is one of the six, and says what it was made for.
        unsafe { by_kind!(this.kind, enter(this, false), unreachable_unchecked()) }
    }
    // SAFETY: Likewise.
    unsafe {
        match this.kind {
            NESTED => enter::<Nested>(this, false),
            _ => any_kind(this),
        }
    }
}

/// # Safety
///
/// As for `enter`.
#[no_mangle]
unsafe extern "C" fn __finelock_try_enter(this: &SharedSlot) -> c_int {
    // SAFETY: As in `__finelock_enter`.
    unsafe { by_kind!(this.kind, enter(this, true), unreachable_unchecked()) }
}

/// # Safety
///
/// The caller must hold the lock, by a slot that has no door.
#[no_mangle]
unsafe extern "C" fn __finelock_exit(this: &SharedSlot) {
    /// # Safety
    ///
    /// As for its caller.
    #[inline(never)]
    unsafe extern "C" fn any_kind(this: &SharedSlot) {
        // SAFETY: As in `__finelock_enter`.
        unsafe { by_kind!(this.kind, exit(this), unreachable_unchecked()) }
    }
    // SAFETY: Likewise.
    unsafe {
        match this.kind {
            NESTED => exit::<Nested>(this),
            _ => any_kind(this),
        }
    }
}

/// # Safety
///
/// As for `SharedSlot::exit`.
#[inline(always)]
unsafe fn exit<A: Trusted>(this: &SharedSlot) {
    // SAFETY: By the caller's promise.
    unsafe { this.exit::<A>() }
}

/// # Safety
///
/// As for `class`.
#[no_mangle]
unsafe extern "C" fn __finelock_percpu_create(
    name: *const c_char,
    key: &'static LockClassKey,
) -> *mut Slot {
    let slots = match PerCpuPtr::<Padded<Slot>>::allocate() {
        Ok(slots) => slots.cast::<Slot>(),
        Err(error) => return error.to_ptr(),
    };
    for (_, slot) in slots.each() {
        // SAFETY: The memory is fresh, and the caller vouches for `name`.
        unsafe { Slot::init(slot, OPEN, class(name, key)) };
    }
    slots.as_raw()
}

/// # Safety
///
/// `lock` must be null, an `ERR_PTR()`, or unused and from `__finelock_percpu_create`.
#[no_mangle]
unsafe extern "C" fn finelock_percpu_destroy(lock: PerCpuPtr<Slot>) {
    if let Some(slots) = if_made(lock) {
        // SAFETY: It is neither of the first two.
        unsafe { slots.free() }
    }
}

/// Goes on from a knock that failed, for a caller that found `inside` down.
#[no_mangle]
extern "C" fn __finelock_take_turn(slot: &Slot, is_try: bool) -> c_int {
    slot.door().leave(&slot.machine());
    errno(slot.claim(|| slot.take_turn(is_try)))
}

fn visited(cpu: c_uint) -> Result<Visited> {
    match cpu {
        ALL_CPUS => Ok(Visited::All),
        _ => CpuId::from_u32(cpu).map(Visited::One).ok_or(EINVAL),
    }
}

#[no_mangle]
extern "C" fn __finelock_visit_begin(lock: RawPerCpu<'_>, cpu: c_uint) -> c_int {
    let visit = visited(cpu).and_then(|visited| lock.begin_visit(visited));
    visit
        .map(core::mem::forget)
        .map_or_else(Error::to_errno, |()| 0)
}

/// # Safety
///
/// This task must have begun a visit to `cpu`.
unsafe fn visit(lock: RawPerCpu<'_>, cpu: c_uint) -> ManuallyDrop<Visit<'_>> {
    // SAFETY: `__finelock_visit_begin` checked `cpu`, and forgot its `Visit`.
    ManuallyDrop::new(unsafe { lock.resume_visit(visited(cpu).unwrap_unchecked()) })
}

/// # Safety
///
/// As for `visit`. The caller must be pinned, and must not hold the visited lock.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_acquire(lock: RawPerCpu<'_>, cpu: c_uint) -> c_int {
    // SAFETY: By the caller's promise.
    errno(unsafe { visit(lock, cpu).acquire(CpuId::current()) })
}

/// # Safety
///
/// The caller must hold the lock of `cpu`, as a visitor.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_release(lock: RawPerCpu<'_>, cpu: c_uint) {
    // SAFETY: A holder has begun its visit, and is still on the CPU where it took the lock.
    unsafe { visit(lock, cpu).release(CpuId::current()) }
}

/// # Safety
///
/// As for `visit`, and the caller must not hold the visited lock.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_end(lock: RawPerCpu<'_>, cpu: c_uint) {
    // SAFETY: By the caller's promise.
    drop(ManuallyDrop::into_inner(unsafe { visit(lock, cpu) }));
}

/// `pinning` is an `enum __finelock_pinning`.
#[no_mangle]
extern "C" fn __finelock_visit_each(
    lock: RawPerCpu<'_>,
    pinning: c_int,
    wanted: Option<extern "C" fn(c_uint, *mut c_void) -> bool>,
    each: extern "C" fn(c_uint, *mut c_void),
    info: *mut c_void,
) -> c_int {
    fn hold<P: Pinning>(visit: Visit<'_>, inside: impl FnOnce()) -> Result {
        visit.hold::<P>().map(|_held| inside())
    }
    let result = lock.visit_each(
        &mut |cpu| wanted.is_none_or(|wanted| wanted(cpu.as_u32(), info)),
        &mut |cpu, visit| {
            let inside = || each(cpu.as_u32(), info);
            match pinning {
                0 => hold::<Preempt>(visit, inside),
                1 => hold::<BottomHalf>(visit, inside),
                _ => hold::<Irqsave>(visit, inside),
            }
        },
    );
    result.map_or_else(Error::to_errno, |()| 0)
}
