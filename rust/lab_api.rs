// SPDX-License-Identifier: GPL-2.0

// Gives a lock to the laboratory, from a Rust module. Include this file in a `mod lab`.
// `Documentation/your-lock.md` is the manual.

#[path = "module/sys/lab/table.rs"]
mod table;

use core::ffi::CStr;
use kernel::{error::from_result, error::to_result, prelude::*};
use table::{finelock_lab_lock, finelock_lab_run, finelock_lab_turn};

#[allow(improper_ctypes)]
extern "C" {
    fn finelock_lab_register(lock: *const finelock_lab_lock) -> c_int;
    fn finelock_lab_unregister(lock: *const finelock_lab_lock);
}

/// A kind of lock, of which each run makes one.
pub(crate) trait Lock: Sized + Send + Sync + 'static {
    /// For `algo=`: a letter, and up to 31 letters, digits, `-` and `_`.
    const NAME: &'static CStr;
    /// One line for listings.
    const SUMMARY: &'static CStr = c"";
    /// The most threads that it takes, or 0 for any number.
    const MAX_THREADS: u32 = 0;
    /// Whether waiters may sleep.
    const SLEEPS: bool = false;
    /// Whether every waiter enters in the end.
    const IS_FAIR: bool = false;

    /// A free lock, whose thread `i` runs on `cpus[i]`. With a timer, interrupts take it too.
    fn new(cpus: &[u32], has_timer: bool) -> Result<Pin<KBox<Self>>>;

    /// Takes the lock, calls [`Turn::inside`], and releases the lock. An error ends the run.
    fn write(&self, turn: Turn<'_>) -> Result;

    /// The same for a reader.
    fn read(&self, turn: Turn<'_>) -> Result {
        self.write(turn)
    }

    /// Logs the lock's state, at a run's first violation. It runs inside the lock, and must not sleep.
    fn show(&self) {}
}

/// One entry to a lock.
///
/// # Invariants
///
/// The pointer is the laboratory's, and is valid for `'t`.
pub(crate) struct Turn<'t>(*mut finelock_lab_turn, core::marker::PhantomData<&'t ()>);

impl Turn<'_> {
    /// Who enters, from 0. No two entries with one number overlap.
    #[allow(dead_code)]
    pub(crate) fn thread(&self) -> usize {
        // SAFETY: By the invariant.
        unsafe { (*self.0).thread as usize }
    }

    /// Runs the critical section, which checks that the lock is held.
    pub(crate) fn inside(self) {
        // SAFETY: By the invariant.
        unsafe { ((*self.0).inside)(self.0) }
    }
}

/// Keeps a lock among the laboratory's algorithms. Dropping it stops a run that uses the lock.
pub(crate) struct Registration(&'static finelock_lab_lock);

impl Registration {
    /// Fails with `EINVAL`, `EEXIST` or `ENOMEM`. The kernel's log names the cause.
    pub(crate) fn new<L: Lock>() -> Result<Self> {
        let table = &const {
            finelock_lab_lock {
                name: L::NAME.to_bytes_with_nul().as_ptr(),
                summary: L::SUMMARY.to_bytes_with_nul().as_ptr(),
                size: size_of::<Pin<KBox<L>>>(),
                max_threads: L::MAX_THREADS,
                flags: (L::SLEEPS as u32 * table::SLEEPS) | (L::IS_FAIR as u32 * table::FAIR),
                init: Some(init::<L>),
                exit: Some(exit::<L>),
                write: Some(enter::<L, false>),
                read: Some(enter::<L, true>),
                show: Some(show::<L>),
            }
        };
        // SAFETY: The table is constant, and `drop` unregisters it.
        to_result(unsafe { finelock_lab_register(table) }).map(|()| Self(table))
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: `new` registered it.
        unsafe { finelock_lab_unregister(self.0) }
    }
}

/// # Safety
///
/// For the laboratory to call, with the room that the table asks for.
unsafe extern "C" fn init<L: Lock>(room: *mut c_void, run: *const finelock_lab_run) -> c_int {
    from_result(|| {
        // SAFETY: The laboratory passes a run, with a CPU for each of its threads.
        let (run, cpus) = unsafe {
            (
                &*run,
                core::slice::from_raw_parts((*run).cpus, (*run).threads as usize),
            )
        };
        let lock = L::new(cpus, run.has_timer)?;
        // SAFETY: By the caller's promise it fits.
        unsafe { room.cast::<Pin<KBox<L>>>().write(lock) };
        Ok(0)
    })
}

/// # Safety
///
/// `init` must have filled `room`, which is never used again.
unsafe extern "C" fn exit<L: Lock>(room: *mut c_void) {
    // SAFETY: By the caller's promise.
    unsafe { room.cast::<Pin<KBox<L>>>().drop_in_place() }
}

/// # Safety
///
/// For the laboratory to call, once `init` has filled `room`.
unsafe extern "C" fn enter<L: Lock, const READS: bool>(
    room: *mut c_void,
    turn: *mut finelock_lab_turn,
) -> c_int {
    // SAFETY: By the caller's promise.
    let lock = unsafe { &*room.cast::<Pin<KBox<L>>>() };
    // INVARIANT: The turn cannot outlive this call.
    let turn = Turn(turn, core::marker::PhantomData);
    from_result(|| {
        if READS {
            lock.read(turn)
        } else {
            lock.write(turn)
        }
        .map(|()| 0)
    })
}

/// # Safety
///
/// As for `enter`.
unsafe extern "C" fn show<L: Lock>(room: *mut c_void) {
    // SAFETY: By the caller's promise.
    unsafe { &*room.cast::<Pin<KBox<L>>>() }.show();
}
