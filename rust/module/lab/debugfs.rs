// SPDX-License-Identifier: GPL-2.0

//! The files in `/sys/kernel/debug/finelock/`. `Documentation/ABI/` defines them.

use super::c_api::LABORATORY;
use super::state::{Laboratory, Shown};
use super::sys::debugfs::{Access, Directory};
use super::sys::system::ModuleWatch;
use crate::lab::request::Refusal;
use core::{ptr, sync::atomic::Ordering::Relaxed};
use kernel::{page::PAGE_SIZE, prelude::*, uaccess::UserSliceReader};

/// The directory, and the state behind it.
pub(crate) struct Files {
    _watch: ModuleWatch,
    _directory: Directory<Laboratory>,
}

pub(crate) fn create(owner: &'static ThisModule) -> Result<Files> {
    let files: [(_, Access<Laboratory>); 7] = [
        (
            c"algorithms",
            Access::Read(|lab, out| lab.show(Shown::Algorithms, out)),
        ),
        (c"run", Access::Write(run)),
        (c"stop", Access::Write(|lab, _| lab.stop())),
        (
            c"status",
            Access::Read(|lab, out| lab.show(Shown::Status, out)),
        ),
        (
            c"result",
            Access::Read(|lab, out| lab.show(Shown::Text, out)),
        ),
        (
            c"result.json",
            Access::Read(|lab, out| lab.show(Shown::Json, out)),
        ),
        (
            c"error",
            Access::Read(|lab, out| lab.show(Shown::Error, out)),
        ),
    ];
    let laboratory = KBox::pin_init(Laboratory::new(), GFP_KERNEL)?;
    LABORATORY.store(ptr::from_ref(&*laboratory).cast_mut(), Relaxed);
    let _directory = Directory::new(owner, c"finelock", laboratory, files)?;
    // SAFETY: The module's `init` calls this once, and the watch is dropped before the directory.
    let _watch = unsafe { ModuleWatch::new() };
    Ok(Files { _watch, _directory })
}

fn run(lab: &Laboratory, reader: UserSliceReader) -> Result {
    if reader.len() > PAGE_SIZE {
        return Err(lab.refuse(&Refusal::TooLong(PAGE_SIZE)));
    }
    let mut request = KVec::with_capacity(reader.len(), GFP_KERNEL)
        .map_err(|_| lab.refuse(&Refusal::OutOfMemory))?;
    reader
        .read_all(&mut request, GFP_KERNEL)
        .map_err(|_| lab.refuse(&Refusal::Unreadable))?;
    lab.run(&request)
}
