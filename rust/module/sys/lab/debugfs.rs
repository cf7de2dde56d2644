// SPDX-License-Identifier: GPL-2.0

//! A debugfs directory whose open files keep the module loaded.
//!
//! The kernel crate's files name no owner, so closing one after `rmmod` calls into freed text.

use core::ffi::CStr;
use core::ptr::{self, NonNull};
use kernel::uaccess::{UserSlice, UserSliceReader};
use kernel::{bindings, error::from_err_ptr, prelude::*};

/// What a file does with the `T` that its directory shares.
pub(crate) enum Access<T> {
    /// Anyone may read it. It is rendered whole by the read at offset 0, and later reads are served
    /// from that copy.
    Read(fn(&T, &mut Output) -> core::fmt::Result),
    /// Only root may write it. Each write is taken whole or refused.
    Write(fn(&T, UserSliceReader) -> Result),
}

/// Where a readable file renders itself.
pub(crate) struct Output(*mut bindings::seq_file);

impl core::fmt::Write for Output {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        // SAFETY: `show` made `self` from a live `seq_file`. If the text does not fit, the kernel
        // calls `show` again with more room.
        unsafe { bindings::seq_write(self.0, text.as_ptr().cast(), text.len()) };
        Ok(())
    }
}

struct File<T> {
    name: &'static CStr,
    access: Access<T>,
    shared: NonNull<T>,
    operations: bindings::file_operations,
}

/// A directory at the top of debugfs, removed when this is dropped.
///
/// # Invariants
///
/// Each file's `i_private` points to its entry in `files`, whose `shared` points into `_shared`.
pub(crate) struct Directory<T> {
    /// Or an error pointer, which debugfs accepts and ignores.
    dentry: *mut bindings::dentry,
    files: KVec<File<T>>,
    _shared: Pin<KBox<T>>,
}

// SAFETY: It owns a `T` that it shares, and debugfs lets any task remove a directory.
unsafe impl<T: Send + Sync> Send for Directory<T> {}
// SAFETY: A shared reference to it gives access to nothing.
unsafe impl<T> Sync for Directory<T> {}

impl<T: Sync + 'static> Directory<T> {
    /// Makes the directory. On a boot without debugfs, that succeeds and shows nothing.
    pub(crate) fn new(
        owner: &'static ThisModule,
        name: &CStr,
        shared: Pin<KBox<T>>,
        table: impl IntoIterator<Item = (&'static CStr, Access<T>)>,
    ) -> Result<Self> {
        let mut files = KVec::new();
        for (name, access) in table {
            let mut operations = bindings::file_operations {
                owner: owner.as_ptr(),
                ..pin_init::zeroed()
            };
            if let Access::Read(_) = access {
                operations.open = Some(open_for_reading::<T>);
                operations.read = Some(bindings::seq_read);
                operations.llseek = Some(bindings::seq_lseek);
                operations.release = Some(bindings::single_release);
            } else {
                operations.open = Some(bindings::simple_open);
                operations.write = Some(write::<T>);
                operations.llseek = Some(bindings::noop_llseek);
            }
            files.push(
                File {
                    name,
                    access,
                    shared: NonNull::from(&*shared),
                    operations,
                },
                GFP_KERNEL,
            )?;
        }

        // SAFETY: The name is a C string, and no parent means the top.
        let dentry = unsafe {
            bindings::debugfs_create_dir(name.to_bytes_with_nul().as_ptr(), ptr::null_mut())
        };
        // INVARIANT: `files` is never changed again, so its entries stay where they are.
        let directory = Self {
            dentry,
            files,
            _shared: shared,
        };
        match from_err_ptr(dentry) {
            Err(error) if [ENODEV, ENOENT, EPERM].contains(&error) => Ok(directory),
            created => created
                .and_then(|_| directory.create_files())
                .map(|()| directory),
        }
    }

    fn create_files(&self) -> Result {
        for file in &self.files {
            let mode = match file.access {
                Access::Read(_) => 0o444,
                Access::Write(_) => 0o200,
            };
            let (name, data) = (
                file.name.to_bytes_with_nul().as_ptr(),
                ptr::from_ref(file).cast_mut().cast(),
            );
            // SAFETY: The entry outlives the directory, and an open file keeps the module, and so
            // `self` and the operations, alive.
            from_err_ptr(unsafe {
                bindings::debugfs_create_file_full(
                    name,
                    mode,
                    self.dentry,
                    data,
                    ptr::null(),
                    &file.operations,
                )
            })?;
        }
        Ok(())
    }
}

impl<T> Drop for Directory<T> {
    fn drop(&mut self) {
        // SAFETY: The dentry is ours. This waits for every operation in progress to return.
        unsafe { bindings::debugfs_remove(self.dentry) };
    }
}

/// # Safety
///
/// For debugfs to call, on a file of a `Directory<T>`.
unsafe extern "C" fn open_for_reading<T>(
    inode: *mut bindings::inode,
    file: *mut bindings::file,
) -> c_int {
    // SAFETY: debugfs passes a valid inode and file.
    unsafe { bindings::single_open(file, Some(show::<T>), (*inode).i_private) }
}

/// # Safety
///
/// As for `open_for_reading`.
unsafe extern "C" fn show<T>(seq: *mut bindings::seq_file, _: *mut c_void) -> c_int {
    // SAFETY: `open_for_reading` put `i_private` there, which by the invariant is a `File<T>`.
    let file = unsafe { &*(*seq).private.cast::<File<T>>() };
    if let Access::Read(render) = file.access {
        // SAFETY: By the invariant, `shared` lives as long as `file`.
        let shared = unsafe { file.shared.as_ref() };
        // Writing to an `Output` cannot fail.
        let _ = render(shared, &mut Output(seq));
    }
    0
}

/// # Safety
///
/// As for `open_for_reading`.
unsafe extern "C" fn write<T>(
    file: *mut bindings::file,
    bytes: *const c_char,
    count: usize,
    _: *mut bindings::loff_t,
) -> isize {
    // SAFETY: `simple_open` put `i_private` there, which by the invariant is a `File<T>`.
    let file = unsafe { &*(*file).private_data.cast::<File<T>>() };
    let Access::Write(take) = file.access else {
        return EINVAL.to_errno() as isize;
    };
    let reader = UserSlice::new(UserPtr::from_ptr(bytes.cast_mut().cast()), count).reader();
    // SAFETY: By the invariant, `shared` lives as long as `file`.
    match take(unsafe { file.shared.as_ref() }, reader) {
        Ok(()) => count as isize,
        Err(error) => error.to_errno() as isize,
    }
}
