// SPDX-License-Identifier: GPL-2.0

//! A lock that is given as a table of operations: the kernel's, a public one, or another module's.

use super::table::{finelock_lab_lock, finelock_lab_run, finelock_lab_turn, Operation};
use crate::algorithms::machine::{Memory, Padded, Placement, CACHE_LINE};
use core::{alloc::Layout, marker::PhantomData, ptr};
use kernel::{error::to_result, prelude::*};

#[allow(improper_ctypes)]
extern "C" {
    /// Each of these arrays ends with a table that has no name.
    static finelock_kernel_locks: [finelock_lab_lock; 0];
    static finelock_public_locks: [finelock_lab_lock; 0];
    static finelock_unlocked_readers: finelock_lab_lock;
    fn finelock_is_in_module(address: *const c_void, module: *const c_void) -> bool;
}

/// A table of operations.
///
/// # Invariants
///
/// It is as `finelock_lab.h` requires, and lasts for as long as this or its strings are in use.
#[derive(Clone, Copy)]
pub(crate) struct Table(&'static finelock_lab_lock);

impl Table {
    /// # Safety
    ///
    /// The invariant must hold.
    pub(crate) unsafe fn new(table: *const finelock_lab_lock) -> Option<Self> {
        // SAFETY: By the caller's promise.
        unsafe { table.as_ref() }.map(Self)
    }

    /// # Safety
    ///
    /// `first` must be one of the arrays above.
    unsafe fn all_from(first: *const finelock_lab_lock) -> impl Iterator<Item = Self> {
        // SAFETY: The tables are static, and none is read after the last.
        let tables = (0..).map_while(move |nth| unsafe { Self::new(first.add(nth)) });
        tables.take_while(|table| !table.0.name.is_null())
    }

    /// The kernel's locks that its Rust crate does not wrap.
    pub(crate) fn of_kernel() -> impl Iterator<Item = Self> {
        // SAFETY: It is one of them.
        unsafe { Self::all_from((&raw const finelock_kernel_locks).cast()) }
    }

    /// The public locks, through `finelock.h`.
    pub(crate) fn public() -> impl Iterator<Item = Self> {
        // SAFETY: It is one of them.
        unsafe { Self::all_from((&raw const finelock_public_locks).cast()) }
    }

    /// A lock whose readers do not take it.
    pub(crate) fn control() -> Self {
        // SAFETY: It is a constant.
        Self(unsafe { &finelock_unlocked_readers })
    }

    pub(crate) fn is_at(self, table: *const finelock_lab_lock) -> bool {
        ptr::eq(self.0, table)
    }

    /// Its address, if it or its code lies in `module`.
    ///
    /// # Safety
    ///
    /// `module` must be a valid `struct module`.
    pub(crate) unsafe fn if_of(self, module: *const c_void) -> Option<*const finelock_lab_lock> {
        let table = ptr::from_ref(self.0);
        // SAFETY: By the caller's promise.
        let is_in = |address| unsafe { finelock_is_in_module(address, module) };
        (is_in(table.cast()) || is_in(self.0.write? as *const c_void)).then_some(table)
    }

    /// Its name and its summary. One that is missing is empty.
    pub(crate) fn texts(self) -> (&'static str, &'static str) {
        let text = |text: *const c_char| match text.is_null() {
            true => "",
            // SAFETY: By the invariant. Bytes that are not UTF-8 give a text that is refused.
            false => unsafe { CStr::from_char_ptr(text) }
                .to_str()
                .unwrap_or("\0"),
        };
        (text(self.0.name), text(self.0.summary))
    }

    pub(crate) fn max_threads(self) -> Option<usize> {
        Some(self.0.max_threads as usize).filter(|&most| most > 0)
    }

    pub(crate) fn flags(self) -> c_uint {
        self.0.flags
    }

    pub(crate) fn can_write(self) -> bool {
        self.0.write.is_some()
    }

    pub(crate) fn can_read(self) -> bool {
        self.0.read.is_some()
    }

    /// Makes a lock in `memory`, for a thread on each of `cpus`.
    pub(crate) fn make<'m>(
        self,
        memory: &'m impl Memory,
        cpus: &[u32],
        has_timer: bool,
    ) -> Result<Instance<'m>> {
        let write = self.0.write.ok_or(EINVAL)?;
        let layout = Layout::from_size_align(self.0.size.max(1), CACHE_LINE).map_err(|_| ENOMEM)?;
        let lock = memory.allocate(Placement::Anywhere, layout.pad_to_align())?;
        // SAFETY: The block is fresh, and that long.
        unsafe { lock.write_bytes(0, layout.size()) };
        let lock = lock.as_ptr().cast();
        if let Some(init) = self.0.init {
            let run = finelock_lab_run {
                cpus: cpus.as_ptr(),
                threads: cpus.len() as c_uint,
                has_timer,
            };
            // SAFETY: The lock is zeroed and of its size, and the caller may sleep.
            to_result(unsafe { init(lock, &run) })?;
        }
        Ok(Instance {
            lock,
            write,
            read: self.0.read,
            show: self.0.show,
            exit: self.0.exit,
            _memory: PhantomData,
        })
    }
}

/// One lock that a [`Table`] has made.
pub(crate) struct Instance<'m> {
    lock: *mut c_void,
    write: Operation,
    read: Option<Operation>,
    show: Option<unsafe extern "C" fn(*mut c_void)>,
    exit: Option<unsafe extern "C" fn(*mut c_void)>,
    _memory: PhantomData<&'m Padded<u8>>,
}

// SAFETY: A lock is there to be taken by many threads.
unsafe impl Sync for Instance<'_> {}

/// A turn, and behind it the critical section until that has run.
#[repr(C)]
struct Turn<F>(finelock_lab_turn, Option<F>);

impl Instance<'_> {
    /// Lets the lock log its state.
    pub(crate) fn log_state(&self) {
        if let Some(show) = self.show {
            // SAFETY: The lock is initialised, and the callback is for any context.
            unsafe { show(self.lock) }
        }
    }

    /// Runs `inside` under the lock. Fails with the lock's errno, or 0 if that did not run it.
    ///
    /// # Safety
    ///
    /// `thread` must be one that it was made for, in no other entry, and in a context that it allows.
    #[inline]
    pub(crate) unsafe fn hold<F: FnOnce()>(
        &self,
        thread: usize,
        only_reads: bool,
        inside: F,
    ) -> Result<(), u32> {
        /// # Safety
        ///
        /// `turn` must begin a `Turn<F>`.
        unsafe extern "C" fn run<F: FnOnce()>(turn: *mut finelock_lab_turn) {
            // SAFETY: By the caller's promise.
            if let Some(inside) = unsafe { (*turn.cast::<Turn<F>>()).1.take() } {
                inside();
            }
        }
        let head = finelock_lab_turn {
            thread: thread as c_uint,
            inside: run::<F>,
        };
        let mut turn = Turn(head, Some(inside));
        let operation = self.read.filter(|_| only_reads).unwrap_or(self.write);
        // SAFETY: The lock is initialised, and the caller vouches for the rest.
        let errno = unsafe { operation(self.lock, (&raw mut turn).cast()) };
        match (errno, turn.1) {
            (0, None) => Ok(()),
            (errno, _) => Err(errno.unsigned_abs()),
        }
    }
}

impl Drop for Instance<'_> {
    fn drop(&mut self) {
        if let Some(exit) = self.exit {
            // SAFETY: The lock is initialised, and no borrow of it is left.
            unsafe { exit(self.lock) }
        }
    }
}
