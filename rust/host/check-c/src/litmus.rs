// SPDX-License-Identifier: GPL-2.0

//! Runs a litmus test that is dressed as a lock, so that herd7 can judge the checker.
//!
//! Each thread makes one entry, and the last to end gives the outcome by a hypercall.

use crate::client::Client;
use crate::kernel::{Folder, Kernel, Lock};
use crate::search::{Ending, Searcher};
use finelock_check::explore::Stores;
use std::collections::BTreeSet;

const MOST_STATES: usize = 3_000_000;

pub fn outcomes<'f>(folder: &'f Folder<'f>, test: &Lock) -> Result<BTreeSet<u64>, String> {
    let threads = test.max_threads as usize;
    let mut kernel = Kernel::boot(folder, threads)?;
    kernel.init(test)?;
    let searcher = Searcher::new(test);
    let client = Client::new(threads, 0, 1);
    let ending = searcher.search(&kernel, &client, Stores::Weak, MOST_STATES);
    let mut findings = searcher.findings.take();
    match (ending, findings.unseen.pop_first()) {
        (_, Some(why)) | (Ending::Stopped(why), _) => Err(why),
        (Ending::Fault(failure), _) => Err(failure.to_string()),
        (Ending::Whole(_), None) => Ok(findings.outcomes),
    }
}
