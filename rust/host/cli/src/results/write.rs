// SPDX-License-Identifier: GPL-2.0

//! Saves results so that the file is whole JSON after each one.

use super::Computer;
use crate::exit::{AboutFile, Exit, Result};
use finelock_core::lab::report::FORMAT;
use serde_json::json;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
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
    /// What precedes the first result.
    header: String,
    /// Made with the first result, so that a sweep that has none replaces nothing.
    file: Option<File>,
    /// Where the trailer starts.
    end: u64,
}

impl Saver {
    pub fn new(path: &Path, options: &SaveOptions, machine: &Computer) -> Result<Self> {
        let refuse = |why| Err(Exit::Usage.because(format!("{} {why}", path.display())));
        match fs::metadata(path) {
            Ok(it) if !it.is_file() => return refuse("is no regular file; name one with --out"),
            Ok(it) if it.len() > 0 && !options.force => {
                return refuse("exists; name another with --out, or replace it with --force")
            }
            Ok(_) => drop(File::options().write(true).open(path).about(path)?),
            Err(_) => File::create_new(path)
                .and_then(|_| fs::remove_file(path))
                .about(path)?,
        }
        let header = format!(
            "{{\"format\": {FORMAT},\n\"version\": {},\n\"label\": {},\n\"machine\": {},\n\"results\": [",
            json!(env!("CARGO_PKG_VERSION")),
            json!(options.label),
            json!(machine),
        );
        Ok(Self {
            path: path.into(),
            header,
            file: None,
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
        let (file, before) = match &mut self.file {
            Some(file) => (file, ","),
            none => (
                none.insert(File::create(&self.path).about(&self.path)?),
                &*self.header,
            ),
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

/// The tasks besides this one that want a CPU now. A run's own threads may take a moment to go.
fn other_tasks() -> Option<u32> {
    std::thread::sleep(Duration::from_millis(1));
    let load = fs::read_to_string("/proc/loadavg").ok()?;
    let (runnable, _) = load.split_whitespace().nth(3)?.split_once('/')?;
    runnable.parse::<u32>().ok()?.checked_sub(1)
}
