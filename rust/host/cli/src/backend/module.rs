// SPDX-License-Identifier: GPL-2.0

//! The kernel module's laboratory, through its debugfs files.

use super::access::{explain, FOLDER};
use super::Status;
use crate::exit::{AboutFile, Exit, Failure, Result};
use finelock_native::lab::Rendered;
use rustix::fs::{flock, FlockOperation};
use rustix::io::Errno;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{thread, time::Duration};

const LOOK_EVERY: Duration = Duration::from_millis(100);

pub fn read_listing(sysfs: &Path) -> Result<String> {
    let path = sysfs.join(FOLDER).join("algorithms");
    fs::read_to_string(&path).map_err(|error| explain(sysfs, &path, &error))
}

pub struct Module {
    folder: PathBuf,
    /// Locked, so that no other `finelock` replaces a result before it is read.
    run: File,
    pub online: Vec<u32>,
}

impl Module {
    pub fn open(sysfs: &Path) -> Result<Self> {
        let folder = sysfs.join(FOLDER);
        let path = folder.join("run");
        let run = File::options().write(true).open(&path);
        let run = run.map_err(|error| explain(sysfs, &path, &error))?;
        if flock(&run, FlockOperation::NonBlockingLockExclusive) == Err(Errno::WOULDBLOCK) {
            return Err(Exit::Failed.because("another finelock is using the module; wait for it"));
        }
        let path = sysfs.join("devices/system/cpu/online");
        let online = crate::keys::numbers(&fs::read_to_string(&path).about(&path)?);
        let online = online.ok_or("not a CPU list").about(&path)?;
        Ok(Self {
            folder,
            run,
            online,
        })
    }

    pub fn run(&self, request: &str) -> Result<Rendered> {
        // One write is one run, so `write_all` would not do: it repeats an interrupted write.
        let line = format!("{request}\n");
        match (&self.run).write(line.as_bytes()) {
            Ok(taken) if taken < line.len() => {
                Err(Exit::Failed.because("the module took only part of the request"))
            }
            Ok(_) => Ok(Rendered {
                json: self.read("result.json")?,
                text: self.read("result")?,
            }),
            Err(error) => Err(self.refusal(&error)),
        }
    }

    /// The write lasts as long as the run, so another thread makes it.
    pub fn run_watched(
        &self,
        request: &str,
        interrupted: &AtomicBool,
        mut watch: impl FnMut(&Status),
    ) -> Result<Rendered> {
        thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            let writer =
                thread::Builder::new().spawn_scoped(scope, move || sender.send(self.run(request)));
            writer
                .map_err(|error| Exit::Failed.because(format!("cannot start a thread: {error}")))?;
            loop {
                match receiver.recv_timeout(LOOK_EVERY) {
                    Ok(result) => return result,
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(error) => return Err(Exit::Failed.because(error)),
                }
                // The signal came to this thread, so the writer knows nothing of it.
                if interrupted.load(Relaxed) {
                    let _ = fs::write(self.folder.join("stop"), "1");
                }
                if let Some(status) = self.status() {
                    watch(&status);
                }
            }
        })
    }

    fn status(&self) -> Option<Status> {
        let line = self.read("status").ok()?;
        let count = |key: &str| {
            let mut pairs = line.split_whitespace().filter_map(|it| it.split_once('='));
            pairs.find(|(name, _)| *name == key)?.1.parse().ok()
        };
        Some(Status {
            elapsed_ms: count("elapsed_ms")?,
            entries: count("entries")?,
            violations: count("violations"),
            first_violation: None,
        })
    }

    fn refusal(&self, error: &io::Error) -> Failure {
        let exit = match Errno::from_io_error(error) {
            Some(Errno::INVAL | Errno::TOOBIG) => Exit::Usage,
            _ => Exit::Failed,
        };
        match self.read("error") {
            Ok(why) if !why.trim().is_empty() => exit.because(why.trim()),
            _ => exit.because(format!("the module refused the request: {error}")),
        }
    }

    fn read(&self, name: &str) -> Result<String> {
        let path = self.folder.join(name);
        fs::read_to_string(&path).about(&path)
    }
}
