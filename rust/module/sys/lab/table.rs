// SPDX-License-Identifier: GPL-2.0

//! What `include/finelock_lab.h` declares and documents. Kernel CFI knows a type by its C name.

#![allow(non_camel_case_types)]

use kernel::ffi::{c_char, c_int, c_uint, c_void};

pub(crate) const SLEEPS: c_uint = 1 << 0;
pub(crate) const FAIR: c_uint = 1 << 1;

#[repr(C)]
pub(crate) struct finelock_lab_run {
    pub(crate) cpus: *const c_uint,
    pub(crate) threads: c_uint,
    pub(crate) has_timer: bool,
}

#[repr(C)]
pub(crate) struct finelock_lab_turn {
    pub(crate) thread: c_uint,
    pub(crate) inside: unsafe extern "C" fn(*mut finelock_lab_turn),
}

pub(crate) type Operation = unsafe extern "C" fn(*mut c_void, *mut finelock_lab_turn) -> c_int;

#[repr(C)]
pub(crate) struct finelock_lab_lock {
    pub(crate) name: *const c_char,
    pub(crate) summary: *const c_char,
    pub(crate) size: usize,
    pub(crate) max_threads: c_uint,
    pub(crate) flags: c_uint,
    pub(crate) init: Option<unsafe extern "C" fn(*mut c_void, *const finelock_lab_run) -> c_int>,
    pub(crate) exit: Option<unsafe extern "C" fn(*mut c_void)>,
    pub(crate) write: Option<Operation>,
    pub(crate) read: Option<Operation>,
    pub(crate) show: Option<unsafe extern "C" fn(*mut c_void)>,
}

// SAFETY: Neither it nor its strings ever change.
unsafe impl Sync for finelock_lab_lock {}
