// SPDX-License-Identifier: GPL-2.0

//! The functions behind `include/finelock.h`, which documents them and does the pinning.
//!
//! A reference among the arguments is a pointer that C must keep valid.

use super::sync::raw::RawLock;
use super::sync::raw_per_cpu::{RawPerCpu, Visit};
use super::sync::{Biased, Fast, LockClass, Nested, Tree, Triangle, YangAnderson};
use super::sys::locks::LockError;
use crate::algorithms::Trusted;
use core::mem::ManuallyDrop;
use kernel::{cpu::CpuId, cpumask::Cpumask, prelude::*, sync::LockClassKey};

/// Declares `struct finelock`, with a member for each value of `enum finelock_kind`, and `each!`,
/// which runs an expression on whichever raw lock it holds.
macro_rules! kinds {
    ($($number:literal => $algorithm:ident,)*) => {
        enum AnyLock {
            $($algorithm(RawLock<$algorithm>),)*
        }

        impl AnyLock {
            fn new(kind: c_int, cpus: &Cpumask, home: Option<CpuId>, class: LockClass) -> Result<Self> {
                match kind {
                    $($number => RawLock::new(cpus, home, class).map(Self::$algorithm),)*
                    _ => Err(EINVAL),
                }
            }
        }

        macro_rules! each {
            ($lock:expr, $raw:ident => $body:expr) => {
                match $lock {
                    $(AnyLock::$algorithm($raw) => $body,)*
                }
            };
        }
    };
}

kinds! {
    0 => Nested,
    1 => Tree,
    2 => YangAnderson,
    3 => Triangle,
    4 => Fast,
    5 => Biased,
}

/// `struct finelock_percpu`. C keeps its data in per-CPU variables of its own.
type PerCpu = RawPerCpu<()>;

fn errno<T>(entry: Result<T, LockError>) -> c_int {
    entry.map_or_else(|error| error as c_int, |_| 0)
}

/// Boxes a new lock for C, or returns an `ERR_PTR()`.
fn export<T>(make: impl FnOnce() -> Result<T>) -> *mut c_void {
    match make().and_then(|lock| Ok(KBox::new(lock, GFP_KERNEL)?)) {
        Ok(lock) => KBox::into_raw(lock).cast(),
        Err(error) => error.to_ptr(),
    }
}

/// # Safety
///
/// `lock` must be null, an `ERR_PTR()`, or an unused `T` from `export`.
unsafe fn destroy<T>(lock: *mut c_void) {
    if kernel::error::from_err_ptr(lock).is_ok_and(|lock| !lock.is_null()) {
        // SAFETY: It is neither of the first two, so it came from `KBox::into_raw`.
        drop(unsafe { KBox::<T>::from_raw(lock.cast()) });
    }
}

/// # Safety
///
/// `name` must be a string that outlives the lock.
unsafe fn class(name: *const c_char, key: &'static LockClassKey) -> LockClass {
    // SAFETY: The caller vouches for `name`.
    (unsafe { CStr::from_char_ptr(name) }, Pin::static_ref(key))
}

/// The CPU that a caller from C is on.
///
/// # Invariants
///
/// The header passes `smp_processor_id()`, and keeps the caller pinned for the call.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Here(c_uint);

impl Here {
    fn cpu(self) -> CpuId {
        // SAFETY: By the invariant it is the number of a running CPU.
        unsafe { CpuId::from_u32_unchecked(self.0) }
    }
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
) -> *mut c_void {
    export(|| {
        let home = home.map(|&cpu| CpuId::from_u32(cpu).ok_or(EINVAL));
        // SAFETY: The caller vouches for `name`.
        AnyLock::new(kind, cpus, home.transpose()?, unsafe { class(name, key) })
    })
}

/// # Safety
///
/// As for `destroy`.
#[no_mangle]
unsafe extern "C" fn finelock_destroy(lock: *mut c_void) {
    // SAFETY: The caller vouches for `lock`.
    unsafe { destroy::<AnyLock>(lock) }
}

// Each kind has functions of its own, so that it does not pay for the registers of the others.

#[no_mangle]
extern "C" fn __finelock_acquire(lock: &AnyLock, here: Here) -> c_int {
    #[inline(never)]
    fn acquire<A: Trusted>(raw: &RawLock<A>, here: Here) -> c_int {
        // SAFETY: By the invariant of `Here`.
        errno(unsafe { raw.acquire(here.cpu()) })
    }
    each!(lock, raw => acquire(raw, here))
}

#[no_mangle]
extern "C" fn __finelock_try_acquire(lock: &AnyLock, here: Here) -> c_int {
    #[inline(never)]
    fn try_acquire<A: Trusted>(raw: &RawLock<A>, here: Here) -> c_int {
        // SAFETY: By the invariant of `Here`.
        errno(unsafe { raw.try_acquire(here.cpu()) })
    }
    each!(lock, raw => try_acquire(raw, here))
}

/// # Safety
///
/// The caller must hold the lock.
#[no_mangle]
unsafe extern "C" fn __finelock_release(lock: &AnyLock, here: Here) {
    #[inline(never)]
    fn release<A: Trusted>(raw: &RawLock<A>, here: Here) {
        if let Ok(slot) = raw.slot(here.cpu()) {
            // SAFETY: The caller holds the lock and is pinned, so this is the slot that it took.
            unsafe { raw.release(slot) }
        }
    }
    each!(lock, raw => release(raw, here))
}

#[no_mangle]
extern "C" fn __finelock_is_held(lock: &AnyLock, here: Here) -> bool {
    each!(lock, raw => raw.is_held(here.cpu()))
}

/// # Safety
///
/// As for `class`.
#[no_mangle]
unsafe extern "C" fn __finelock_percpu_create(
    name: *const c_char,
    key: &'static LockClassKey,
) -> *mut c_void {
    // SAFETY: The caller vouches for `name`.
    export(|| PerCpu::new(|_| Ok(()), unsafe { class(name, key) }))
}

/// # Safety
///
/// As for `destroy`.
#[no_mangle]
unsafe extern "C" fn finelock_percpu_destroy(lock: *mut c_void) {
    // SAFETY: The caller vouches for `lock`.
    unsafe { destroy::<PerCpu>(lock) }
}

#[no_mangle]
extern "C" fn __finelock_percpu_acquire(lock: &PerCpu, here: Here) -> c_int {
    // SAFETY: By the invariant of `Here`.
    errno(unsafe { lock.acquire(here.cpu()) })
}

/// # Safety
///
/// The caller must hold this CPU's lock, at home.
#[no_mangle]
unsafe extern "C" fn __finelock_percpu_release(lock: &PerCpu, here: Here) {
    // SAFETY: A holder is pinned, so this is the slot that it took.
    unsafe { lock.release(lock.slot(here.cpu())) }
}

#[no_mangle]
extern "C" fn __finelock_percpu_is_held(lock: &PerCpu, here: Here) -> bool {
    lock.is_held(here.cpu())
}

#[no_mangle]
extern "C" fn __finelock_visit_begin(lock: &PerCpu, cpu: c_uint) -> c_int {
    let visit = CpuId::from_u32(cpu)
        .ok_or(EINVAL)
        .and_then(|cpu| lock.begin_visit(cpu));
    visit
        .map(core::mem::forget)
        .map_or_else(Error::to_errno, |()| 0)
}

/// # Safety
///
/// This task must have begun a visit to `cpu`.
unsafe fn visit(lock: &PerCpu, cpu: c_uint) -> ManuallyDrop<Visit<'_, ()>> {
    // SAFETY: `__finelock_visit_begin` checked `cpu`, and forgot its `Visit`.
    ManuallyDrop::new(unsafe { lock.resume_visit(CpuId::from_u32_unchecked(cpu)) })
}

/// # Safety
///
/// As for `visit`, and the caller must not hold the visited lock.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_acquire(lock: &PerCpu, cpu: c_uint, here: Here) -> c_int {
    // SAFETY: By the caller's promise, and the invariant of `Here`.
    errno(unsafe { visit(lock, cpu).acquire(here.cpu()) })
}

/// # Safety
///
/// The caller must hold the lock of `cpu`, as a visitor.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_release(lock: &PerCpu, cpu: c_uint, here: Here) {
    // SAFETY: A holder has begun its visit, and is still on the CPU where it took the lock.
    unsafe { visit(lock, cpu).release(here.cpu()) }
}

/// # Safety
///
/// As for `visit`, and the caller must not hold the visited lock.
#[no_mangle]
unsafe extern "C" fn __finelock_visit_end(lock: &PerCpu, cpu: c_uint) {
    // SAFETY: By the caller's promise.
    drop(ManuallyDrop::into_inner(unsafe { visit(lock, cpu) }));
}
