// SPDX-License-Identifier: GPL-2.0

//! The files in `/sys/kernel/debug/finelock/`. `Documentation/debugfs.md` describes them.

use super::runner::CATALOGUE;
use super::session::{Session, Shown};
use super::sys::debugfs::{Access, Directory, Output};
use crate::lab::{report::Listing, request::Refusal};
use core::fmt::Write;
use kernel::{page::PAGE_SIZE, prelude::*, uaccess::UserSliceReader};

/// The directory, and the state behind it.
pub(crate) type Files = Directory<Session>;

pub(crate) fn create(owner: &'static ThisModule) -> Result<Files> {
    let files: [(_, Access<Session>); 7] = [
        (c"algorithms", Access::Read(algorithms)),
        (c"run", Access::Write(run)),
        (c"stop", Access::Write(|session, _| session.stop())),
        (c"status", Access::Read(status)),
        (
            c"result",
            Access::Read(|session, out| session.show(Shown::Text, |text| out.write(text))),
        ),
        (
            c"result.json",
            Access::Read(|session, out| session.show(Shown::Json, |text| out.write(text))),
        ),
        (
            c"error",
            Access::Read(|session, out| session.show(Shown::Error, |text| out.write(text))),
        ),
    ];
    Directory::new(
        owner,
        c"finelock",
        KBox::pin_init(Session::new(), GFP_KERNEL)?,
        files,
    )
}

// Writing to an `Output` cannot fail.
fn algorithms(_: &Session, out: &mut Output) {
    let _ = write!(out, "{}", Listing(CATALOGUE));
}

fn status(session: &Session, out: &mut Output) {
    let _ = writeln!(out, "{}", session.status());
}

fn run(session: &Session, reader: UserSliceReader) -> Result {
    if reader.len() > PAGE_SIZE {
        return Err(session.refuse(&Refusal::TooLong(PAGE_SIZE)));
    }
    let mut request = KVec::with_capacity(reader.len(), GFP_KERNEL)
        .map_err(|_| session.refuse(&Refusal::OutOfMemory))?;
    reader
        .read_all(&mut request, GFP_KERNEL)
        .map_err(|_| session.refuse(&Refusal::Unreadable))?;
    session.run(&request)
}
