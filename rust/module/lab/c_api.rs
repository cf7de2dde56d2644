// SPDX-License-Identifier: GPL-2.0

//! The functions behind `include/finelock_lab.h`, by which a module adds a lock.

use super::state::Laboratory;
use super::sys::{operations::Table, table::finelock_lab_lock};
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use kernel::{error::from_result, prelude::*};

/// Set by the module's `init`, before any other module can call the functions below.
pub(super) static LABORATORY: AtomicPtr<Laboratory> = AtomicPtr::new(core::ptr::null_mut());

fn laboratory() -> Result<&'static Laboratory> {
    // SAFETY: A caller is a module that depends on this one, or the `ModuleWatch`.
    unsafe { LABORATORY.load(Relaxed).as_ref() }.ok_or(ENODEV)
}

/// # Safety
///
/// As `finelock_lab.h` says.
#[no_mangle]
unsafe extern "C" fn finelock_lab_register(table: *const finelock_lab_lock) -> c_int {
    from_result(|| {
        // SAFETY: It lasts until `unregister`, which takes it away and waits for its last use.
        let table = unsafe { Table::new(table) }.ok_or(EINVAL)?;
        laboratory()?.register(table).map(|()| 0)
    })
}

#[no_mangle]
extern "C" fn finelock_lab_unregister(table: *const finelock_lab_lock) {
    if let Ok(laboratory) = laboratory() {
        laboratory.unregister(table);
    }
}

/// Safe Rust can forget a `Registration`, so a module's locks are taken away as it leaves.
///
/// # Safety
///
/// `module` must be a valid `struct module`.
#[no_mangle]
unsafe extern "C" fn finelock_lab_forget(module: *const c_void) {
    if let Ok(laboratory) = laboratory() {
        // SAFETY: By the caller's promise.
        while let Some(table) = laboratory.registry(|it| unsafe { it.left_by(module) }) {
            laboratory.unregister(table);
        }
    }
}
