// SPDX-License-Identifier: GPL-2.0

//! Where requests run: in the kernel module, or on this process's threads.

mod access;
mod module;
mod status;

pub use status::Status;

use crate::exit::{Exit, Failure, Result};
use finelock_core::lab::report::Listing;
use finelock_core::lab::request::{Catalogue, Cpus, Plan, Refusal, Request};
use finelock_core::lab::run::Progress;
use finelock_native::lab::Rendered;
use module::Module;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

/// The flags that choose a laboratory.
#[derive(clap::Args)]
pub struct Choice {
    /// Use native threads, which need no module and no root
    #[arg(long)]
    native: bool,
    /// Where sysfs is mounted
    #[arg(long, value_name = "DIR", default_value = "/sys")]
    pub sysfs: PathBuf,
}

/// One line of the file `algorithms`.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Algorithm {
    pub name: String,
    pub class: String,
    pub most_threads: usize,
    pub summary: String,
}

impl Choice {
    pub fn algorithms(&self) -> Result<Vec<Algorithm>> {
        let listing = match self.native {
            true => Listing(Catalogue::PORTABLE).to_string(),
            false => module::read_listing(&self.sysfs)?,
        };
        Ok(listing.lines().filter_map(Algorithm::parse).collect())
    }

    /// From here on, a signal ends the run and not the process.
    pub fn open(&self) -> Result<Backend> {
        let module = (!self.native)
            .then(|| Module::open(&self.sysfs))
            .transpose()?;
        let interrupted = Arc::new(AtomicBool::new(false));
        // Under nohup, SIGHUP must stay ignored.
        let hangup = std::io::IsTerminal::is_terminal(&std::io::stdout()).then_some(SIGHUP);
        for signal in [SIGINT, SIGTERM].into_iter().chain(hangup) {
            signal_hook::flag::register(signal, Arc::clone(&interrupted))
                .map_err(|error| Exit::Failed.because(format!("cannot catch signals: {error}")))?;
        }
        Ok(Backend {
            module,
            interrupted,
        })
    }
}

impl Algorithm {
    fn parse(line: &str) -> Option<Self> {
        let mut words = line.split_whitespace();
        Some(Self {
            name: words.next().filter(|name| !name.starts_with('#'))?.into(),
            class: words.next()?.into(),
            most_threads: words.next()?.parse().ok()?,
            summary: words.collect::<Vec<_>>().join(" "),
        })
    }
}

fn refused(refusal: Refusal<'_>) -> Failure {
    match refusal {
        Refusal::CpuTaken(_) | Refusal::NoThread(..) | Refusal::OutOfMemory => Exit::Failed,
        _ => Exit::Usage,
    }
    .because(refusal)
}

/// An open laboratory.
pub struct Backend {
    module: Option<Module>,
    interrupted: Arc<AtomicBool>,
}

impl Backend {
    /// A request that is refused fails with [`Exit::Usage`].
    pub fn run(&self, request: &str) -> Result<Rendered> {
        match &self.module {
            Some(module) => module.run(request),
            None => finelock_native::lab::run(request, &self.interrupted).map_err(refused),
        }
    }

    /// As [`run`](Self::run), and tells `watch` how far it has come, several times a second.
    pub fn run_watched(
        &self,
        request: &str,
        watch: impl FnMut(&Status) + Send,
    ) -> Result<Rendered> {
        if let Some(module) = &self.module {
            return module.run_watched(request, &self.interrupted, watch);
        }
        let watch = Mutex::new(watch);
        let tell = |progress: Progress| {
            let status = Status {
                elapsed_ms: progress.elapsed_ms,
                entries: progress.entries,
                violations: Some(progress.violations),
                first_violation: progress.first_violation.map(|it| it.to_string()),
            };
            watch.lock().unwrap_or_else(PoisonError::into_inner)(&status);
        };
        finelock_native::lab::run_watched(request, &self.interrupted, &tell).map_err(refused)
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    /// The CPUs that `list` names in the kernel's syntax, or all that are online.
    pub fn cpus(&self, list: Option<&str>) -> Result<Vec<u32>> {
        // Of the algorithms, this one takes the most threads.
        let request = format!("algo=none cpus={}", list.unwrap_or("all"));
        (self.plan(&request)).map_err(|refusal| Exit::Usage.because(refusal))
    }

    /// Why `request` would be refused, as far as can be told without running it.
    pub fn refusal(&self, request: &str) -> Option<String> {
        match self.plan(request) {
            // The module has locks of its own, and may be newer than this command.
            Err(Refusal::UnknownAlgorithm(..) | Refusal::UnknownKey(_))
                if self.module.is_some() =>
            {
                None
            }
            planned => planned.err().map(|refusal| refusal.to_string()),
        }
    }

    fn plan<'t>(&self, request: &'t str) -> std::result::Result<Vec<u32>, Refusal<'t>> {
        let Some(module) = &self.module else {
            return finelock_native::lab::with_plan(request, |plan| Ok(plan.cpus.to_vec()));
        };
        let request = Request::parse(request.as_bytes())?.ok_or(Refusal::NotAPair(request))?;
        let cpus = Cpus {
            last: module.online.last().copied().unwrap_or(0),
            online: &mut module.online.clone(),
            locate: finelock_native::cpus::locate,
        };
        Plan::new(&request, Catalogue::of_kernel(&[]), cpus).map(|plan| plan.cpus.to_vec())
    }
}
