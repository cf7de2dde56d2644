// SPDX-License-Identifier: GPL-2.0

//! Saves results so that the file is whole JSON after each one.

use super::Computer;
use crate::exit::{AboutFile, Exit, Result};
use finelock_core::lab::report::FORMAT;
use rustix::fs::{flock, FlockOperation};
use rustix::io::Errno;
use serde_json::json;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Each result is written over this, and brings it along anew.
const TRAILER: &str = "\n]}\n";

#[derive(clap::Args)]
pub struct SaveOptions {
    /// A name for these results, which reports show
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Replace the result file if it exists
    #[arg(long, short)]
    force: bool,
}

pub struct Saver {
    path: PathBuf,
    /// Locked from the start, but changed only by the first result: a sweep that has none
    /// replaces nothing.
    file: File,
    /// The file did not exist before.
    is_new: bool,
    /// What precedes the first result.
    header: String,
    /// Where the trailer starts, or 0 before the first result.
    end: u64,
}

impl Saver {
    pub fn new(path: &Path, options: &SaveOptions, machine: &Computer) -> Result<Self> {
        let refuse = |why| Err(Exit::Usage.because(format!("{} {why}", path.display())));
        let must_stay = |file: &fs::Metadata| file.len() > 0 && !options.force;
        match fs::metadata(path) {
            Ok(it) if !it.is_file() => return refuse("is no regular file; name one with --out"),
            Ok(it) if must_stay(&it) => {
                return refuse("exists; name another with --out, or replace it with --force")
            }
            _ => {}
        }
        let (file, is_new) = match File::create_new(path) {
            Ok(file) => (file, true),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                (File::options().write(true).open(path).about(path)?, false)
            }
            Err(error) => return Err(error).about(path),
        };
        let is_held =
            flock(&file, FlockOperation::NonBlockingLockExclusive) == Err(Errno::WOULDBLOCK);
        let found = file.metadata().about(path)?;
        // A holder that has only just ended may have removed the file, or filled it.
        if is_held || found.nlink() == 0 || must_stay(&found) {
            return refuse("is being written by another finelock; name another with --out");
        }
        let header = format!(
            "{{\"format\": {FORMAT},\n\"version\": {},\n\"label\": {},\n\"machine\": {},\n\"results\": [",
            json!(env!("CARGO_PKG_VERSION")),
            json!(options.label),
            json!(machine),
        );
        Ok(Self {
            path: path.into(),
            file,
            is_new,
            header,
            end: 0,
        })
    }

    /// Adds the laboratory's `result`, every key of it, as one line.
    pub fn save(&mut self, request: &str, result: &str) -> Result<()> {
        // JSON has no line break inside a string.
        let line: String = result.lines().map(str::trim).collect();
        let members = line
            .strip_prefix('{')
            .ok_or("the result is not a JSON object");
        let members = members.about(&self.path)?;
        let time = humantime::format_rfc3339_seconds(SystemTime::now());
        let file = &self.file;
        let before = match self.end {
            0 => file.set_len(0).map(|()| &*self.header).about(&self.path)?,
            _ => ",",
        };
        let (request, others) = (json!(request), json!(other_tasks()));
        let own = format!("\"request\": {request},\"time\": \"{time}\",\"other_tasks\": {others}");
        let text = format!("{before}\n{{{own},{members}{TRAILER}");

        // A broken lock can take the machine down, so the result goes to the disk now.
        let written = file.write_all_at(text.as_bytes(), self.end);
        written.and_then(|()| file.sync_data()).about(&self.path)?;
        self.end += (text.len() - TRAILER.len()) as u64;
        Ok(())
    }
}

impl Drop for Saver {
    fn drop(&mut self) {
        if self.is_new && self.end == 0 {
            // If it stays, it is empty, and the next sweep takes it.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The tasks besides this one that want a CPU now. A run's own threads may take a moment to go.
fn other_tasks() -> Option<u32> {
    std::thread::sleep(Duration::from_millis(1));
    let load = fs::read_to_string("/proc/loadavg").ok()?;
    let (runnable, _) = load.split_whitespace().nth(3)?.split_once('/')?;
    runnable.parse::<u32>().ok()?.checked_sub(1)
}
