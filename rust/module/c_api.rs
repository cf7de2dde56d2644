// SPDX-License-Identifier: GPL-2.0

//! The functions behind `include/finelock.h`, which documents them and does the pinning.
//!
//! A reference among the arguments is a pointer that C must keep valid, and `here` is the CPU that
//! the caller is pinned to.

use super::sync::raw::RawLock;
use super::sync::raw_per_cpu::RawPerCpu;
use super::sync::{Biased, Fast, LockClass, Nested, Tree, Triangle, YangAnderson};
use core::mem::ManuallyDrop;
use kernel::{cpu::CpuId, cpumask::Cpumask, error::from_result, prelude::*, sync::LockClassKey};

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

fn errno(call: impl FnOnce() -> Result) -> c_int {
    from_result(|| call().map(|()| 0))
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

#[no_mangle]
unsafe extern "C" fn __finelock_create(
    cpus: &Cpumask,
    kind: c_int,
    home: Option<&c_uint>,
    name: *const c_char,
    key: &'static LockClassKey,
) -> *mut c_void {
    export(|| {
        let home = home
            .map(|&cpu| CpuId::from_u32(cpu).ok_or(EINVAL))
            .transpose()?;
        // SAFETY: The header passes a string literal.
        AnyLock::new(kind, cpus, home, unsafe { class(name, key) })
    })
}

#[no_mangle]
unsafe extern "C" fn finelock_destroy(lock: *mut c_void) {
    // SAFETY: The header asks this of its caller.
    unsafe { destroy::<AnyLock>(lock) }
}

#[no_mangle]
unsafe extern "C" fn __finelock_acquire(lock: &AnyLock, here: c_uint) -> c_int {
    // SAFETY: The header has pinned the caller to `here`.
    errno(|| each!(lock, raw => unsafe { raw.acquire(CpuId::from_u32_unchecked(here)) }.map(drop)))
}

#[no_mangle]
unsafe extern "C" fn __finelock_try_acquire(lock: &AnyLock, here: c_uint) -> c_int {
    // SAFETY: The header has pinned the caller to `here`.
    errno(
        || each!(lock, raw => unsafe { raw.try_acquire(CpuId::from_u32_unchecked(here)) }.map(drop)),
    )
}

#[no_mangle]
unsafe extern "C" fn __finelock_release(lock: &AnyLock, here: c_uint) {
    // SAFETY: The caller holds the lock, and so is still on the CPU whose slot it took.
    let _ = unsafe {
        each!(lock, raw => raw.slot(CpuId::from_u32_unchecked(here)).map(|slot| raw.release(slot)))
    };
}

#[no_mangle]
extern "C" fn __finelock_is_held(lock: &AnyLock, here: c_uint) -> bool {
    CpuId::from_u32(here).is_some_and(|here| each!(lock, raw => raw.is_held(here)))
}

#[no_mangle]
unsafe extern "C" fn __finelock_percpu_create(
    name: *const c_char,
    key: &'static LockClassKey,
) -> *mut c_void {
    // SAFETY: The header passes a string literal.
    export(|| PerCpu::new(|_| Ok(()), unsafe { class(name, key) }))
}

#[no_mangle]
unsafe extern "C" fn finelock_percpu_destroy(lock: *mut c_void) {
    // SAFETY: The header asks this of its caller.
    unsafe { destroy::<PerCpu>(lock) }
}

#[no_mangle]
unsafe extern "C" fn __finelock_percpu_acquire(lock: &PerCpu, here: c_uint) -> c_int {
    // SAFETY: The header has pinned the caller to `here`.
    errno(|| unsafe { lock.acquire(CpuId::from_u32_unchecked(here)) }.map(drop))
}

#[no_mangle]
unsafe extern "C" fn __finelock_percpu_release(lock: &PerCpu, here: c_uint) {
    // SAFETY: The caller holds the lock, and so is still on the CPU whose slot it took.
    unsafe { lock.release(lock.slot(CpuId::from_u32_unchecked(here))) }
}

#[no_mangle]
extern "C" fn __finelock_percpu_is_held(lock: &PerCpu, here: c_uint) -> bool {
    CpuId::from_u32(here).is_some_and(|here| lock.is_held(here))
}

#[no_mangle]
extern "C" fn __finelock_visit_begin(lock: &PerCpu, cpu: c_uint) -> c_int {
    errno(|| {
        lock.begin_visit(CpuId::from_u32(cpu).ok_or(EINVAL)?)
            .map(core::mem::forget)
    })
}

#[no_mangle]
unsafe extern "C" fn __finelock_visit_acquire(lock: &PerCpu, cpu: c_uint, here: c_uint) -> c_int {
    // SAFETY: The header has begun a visit to `cpu`, which is therefore valid, and then pinned the
    // caller to `here`.
    errno(|| unsafe {
        let visit = ManuallyDrop::new(lock.resume_visit(CpuId::from_u32_unchecked(cpu)));
        visit.acquire(CpuId::from_u32_unchecked(here))
    })
}

#[no_mangle]
unsafe extern "C" fn __finelock_visit_release(lock: &PerCpu, cpu: c_uint, here: c_uint) {
    // SAFETY: The caller holds the lock of `cpu` as a visitor, and is still on `here`.
    unsafe {
        let visit = ManuallyDrop::new(lock.resume_visit(CpuId::from_u32_unchecked(cpu)));
        visit.release(CpuId::from_u32_unchecked(here));
    }
}

#[no_mangle]
unsafe extern "C" fn __finelock_visit_end(lock: &PerCpu, cpu: c_uint) {
    // SAFETY: The header has begun a visit to `cpu`, and does not hold its lock.
    drop(unsafe { lock.resume_visit(CpuId::from_u32_unchecked(cpu)) });
}
