// SPDX-License-Identifier: GPL-2.0

//! The files in `/sys/kernel/debug/finelock/`. `Documentation/ABI/` defines them.

use super::baselines::CATALOGUE;
use super::state::{Laboratory, Shown};
use super::sys::debugfs::{Access, Directory, Output};
use crate::lab::{report::Listing, request::Refusal};
use core::fmt::Write;
use kernel::{page::PAGE_SIZE, prelude::*, uaccess::UserSliceReader};

/// The directory, and the state behind it.
pub(crate) type Files = Directory<Laboratory>;

pub(crate) fn create(owner: &'static ThisModule) -> Result<Files> {
    let files: [(_, Access<Laboratory>); 7] = [
        (c"algorithms", Access::Read(algorithms)),
        (c"run", Access::Write(run)),
        (c"stop", Access::Write(|lab, _| lab.stop())),
        (c"status", Access::Read(status)),
        (
            c"result",
            Access::Read(|lab, out| lab.show(Shown::Text, |text| out.write(text))),
        ),
        (
            c"result.json",
            Access::Read(|lab, out| lab.show(Shown::Json, |text| out.write(text))),
        ),
        (
            c"error",
            Access::Read(|lab, out| lab.show(Shown::Error, |text| out.write(text))),
        ),
    ];
    Directory::new(
        owner,
        c"finelock",
        KBox::pin_init(Laboratory::new(), GFP_KERNEL)?,
        files,
    )
}

// Writing to an `Output` cannot fail.
fn algorithms(_: &Laboratory, out: &mut Output) {
    let _ = write!(out, "{}", Listing(CATALOGUE));
}

fn status(lab: &Laboratory, out: &mut Output) {
    let _ = writeln!(out, "{}", lab.status());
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
