// SPDX-License-Identifier: GPL-2.0

//! The functions behind `include/finelock.h`, which documents them, pins, and has the fast paths.
//!
//! A reference among the arguments is a pointer that C must keep valid. A slot is that of the CPU
//! to which the caller is pinned.

use super::sync::raw_fine_lock::{self, RawLock, SharedSlot};
use super::sync::raw_per_cpu::{RawPerCpu, Slot};
use super::sync::{Biased, Fast, LockClass, Nested, Tree, Triangle, YangAnderson};
use super::sync::{BottomHalf, Irqsave, Preempt};
use super::sys::locks::{self as sys, Attempt, LockError, PerCpuPtr};
use crate::algorithms::machine::{Hardware, Padded};
use crate::algorithms::Trusted;
use core::{hint::unreachable_unchecked, ptr, slice};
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
        unsafe {
            raw_fine_lock::await_unlocks(slots);
            raw_fine_lock::destroy(slots);
        }
    }
}

/// The slow path, after the inline attempt has failed.
///
/// # Safety
///
/// As for `SharedSlot::enter`.
#[inline(always)]
unsafe fn enter<A: Trusted>(this: &SharedSlot, is_try: bool) -> c_int {
    // SAFETY: By the caller's promise.
    errno(unsafe { this.enter::<A>(is_try) })
}

/// # Safety
///
/// As for `enter`.
#[no_mangle]
unsafe extern "C" fn __finelock_enter(this: &SharedSlot) -> c_int {
    // SAFETY: A slot's kind is one of the six, and says what it was made for.
    unsafe { by_kind!(this.kind, enter(this, false), unreachable_unchecked()) }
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
/// The caller must hold the lock, by a slot that has no fast path.
#[no_mangle]
unsafe extern "C" fn __finelock_exit(this: &SharedSlot) {
    // SAFETY: As in `__finelock_enter`.
    unsafe { by_kind!(this.kind, exit(this), unreachable_unchecked()) }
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
    // SAFETY: The memory is fresh, and the caller vouches for `name`.
    unsafe { __finelock_slots_init(slots, name, key) };
    slots.as_raw()
}

/// # Safety
///
/// As for `class`, and nothing may be using the slots.
#[no_mangle]
unsafe extern "C" fn __finelock_slots_init(
    slots: PerCpuPtr<Slot>,
    name: *const c_char,
    key: &'static LockClassKey,
) {
    for (_, slot) in slots.each() {
        // SAFETY: By the caller's promise.
        unsafe { Slot::init(slot, class(name, key)) };
    }
}

/// # Safety
///
/// `lock` must be null, an `ERR_PTR()`, or unused and from `__finelock_percpu_create`.
#[no_mangle]
unsafe extern "C" fn finelock_percpu_destroy(lock: PerCpuPtr<Slot>) {
    if let Some(slots) = if_made(lock) {
        // SAFETY: It is neither of the first two.
        unsafe {
            RawPerCpu::new(slots).await_unlocks();
            slots.free();
        }
    }
}

/// The slow path, after the inline attempt has failed. On `PREEMPT_RT` there is none.
///
/// # Safety
///
/// The caller must have found that it does not hold the slot.
#[no_mangle]
unsafe extern "C" fn __finelock_local_enter(slot: &Slot, is_try: bool) -> c_int {
    // SAFETY: By the caller's promise.
    errno(unsafe { slot.lock.enter_slowly(is_try) })
}

/// C's `const unsigned int *cpus, unsigned int count`.
///
/// # Safety
///
/// There must be so many, which do not change meanwhile.
unsafe fn list<'c>(cpus: *const c_uint, count: c_uint) -> &'c [u32] {
    match count {
        0 => &[],
        // SAFETY: By the caller's promise.
        _ => unsafe { slice::from_raw_parts(cpus, count as usize) },
    }
}

fn attempt(is_try: bool, ip: usize) -> Attempt {
    Attempt {
        is_try,
        subclass: 0,
        ip,
    }
}

/// # Safety
///
/// As for `list`.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_begin(
    lock: RawPerCpu<'_>,
    cpus: *const c_uint,
    count: c_uint,
    is_try: bool,
) -> c_int {
    // SAFETY: By the caller's promise.
    errno(lock.begin(unsafe { list(cpus, count) }, is_try))
}

/// # Safety
///
/// As for `list` and `RawPerCpu::acquire`.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_acquire(
    lock: RawPerCpu<'_>,
    cpus: *const c_uint,
    count: c_uint,
    is_try: bool,
    ip: usize,
) -> c_int {
    // SAFETY: By the caller's promise.
    errno(unsafe { lock.acquire(list(cpus, count), attempt(is_try, ip)) })
}

/// # Safety
///
/// As for `list` and `RawPerCpu::release`.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_release(
    lock: RawPerCpu<'_>,
    cpus: *const c_uint,
    count: c_uint,
) {
    // SAFETY: By the caller's promise.
    unsafe { lock.release(list(cpus, count)) }
}

#[no_mangle]
extern "C" fn __finelock_visit_is_held(lock: RawPerCpu<'_>, cpu: c_uint) -> bool {
    lock.is_held(&[cpu])
}

/// `pinning` is an `enum __finelock_pinning`.
#[no_mangle]
extern "C" fn __finelock_visit_each(
    lock: RawPerCpu<'_>,
    pinning: c_int,
    is_try: bool,
    ip: usize,
    wanted: Option<extern "C" fn(c_uint, *mut c_void) -> bool>,
    each: extern "C" fn(c_uint, *mut c_void),
    info: *mut c_void,
) -> c_int {
    let visit_each = match pinning {
        0 => RawPerCpu::visit_each::<Preempt>,
        1 => RawPerCpu::visit_each::<BottomHalf>,
        _ => RawPerCpu::visit_each::<Irqsave>,
    };
    errno(visit_each(
        lock,
        attempt(is_try, ip),
        &mut |cpu| wanted.is_none_or(|wanted| wanted(cpu.as_u32(), info)),
        &mut |cpu| each(cpu.as_u32(), info),
    ))
}

/// What `remote.c` runs on `cpu` itself.
macro_rules! on_own_cpu {
    ($($function:ident => $method:ident,)*) => {$(
        #[no_mangle]
        extern "C" fn $function(cpu: c_uint) -> c_int {
            let m = &Hardware::spinning(ptr::null(), None);
            CpuId::from_u32(cpu).inspect(|&cpu| sys::remote(cpu).$method(m));
            0
        }
    )*};
}

on_own_cpu! {
    __finelock_answer => answer,
    __finelock_come_online => come_online,
    __finelock_go_offline => go_offline,
}
