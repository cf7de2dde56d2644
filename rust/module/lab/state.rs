// SPDX-License-Identifier: GPL-2.0

//! What lasts between requests: the locks, the run in progress, the last result and the last refusal.

use super::locks::{cpus_in, online_cpus};
use super::registry::Registry;
use super::runner::{self, Supervisor};
use super::sys::{operations::Table, system, table::finelock_lab_lock};
use crate::lab::report::{Json, Listing, Text};
use crate::lab::request::{Cpus, Plan, Refusal, Request};
use crate::lab::run::Progress;
use core::fmt::{self, Display, Write};
use core::ops::ControlFlow;
use kernel::prelude::*;
use kernel::sync::{new_condvar, new_mutex, CondVar, Mutex};

/// Room for any refusal, taken in advance so that one can be given when memory is short.
const ERROR_BYTES: usize = 4096;

/// The laboratory's state. The mutex is never held during a run.
///
/// A registered lock's texts and code are used only under the mutex, or while it is `in_use`.
#[pin_data]
pub(crate) struct Laboratory {
    #[pin]
    state: Mutex<State>,
    #[pin]
    run_ended: CondVar,
}

#[derive(Default)]
struct State {
    registry: Registry,
    status: Status,
    in_use: Option<Table>,
    stop_wanted: bool,
    text: Buffer,
    json: Buffer,
    error: Buffer,
}

/// What the file `status` says.
#[derive(Default)]
struct Status {
    /// The algorithm of the run in progress, and how far that has come.
    running: Option<(&'static str, Progress)>,
    /// How many runs have been accepted since the module was loaded.
    runs: u64,
}

/// A text that the laboratory shows.
pub(crate) enum Shown {
    Algorithms,
    Status,
    Text,
    Json,
    Error,
}

impl Laboratory {
    pub(crate) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            state <- new_mutex!(State {
                registry: Registry::new()?,
                error: Buffer(KVVec::with_capacity(ERROR_BYTES, GFP_KERNEL)?),
                ..State::default()
            }),
            run_ended <- new_condvar!(),
        })
    }

    /// Carries out one request, to the end of its run.
    pub(crate) fn run(&self, request: &[u8]) -> Result {
        let Some(request) = Request::parse(request).map_err(|why| self.refuse(&why))? else {
            return Ok(());
        };
        let mut online = cpus_in(online_cpus()).map_err(|_| self.refuse(&Refusal::OutOfMemory))?;
        let cpus = Cpus {
            online: &mut online,
            last: kernel::cpu::nr_cpu_ids().saturating_sub(1),
            locate: runner::locate,
        };
        let (plan, table) = self.state.lock().begin(&request, cpus)?;

        let rendered = runner::run(&plan, table, self, |report| {
            Ok((
                Buffer::showing(Text(report))?,
                Buffer::showing(Json(report))?,
            ))
        });

        let state = &mut *self.state.lock();
        (state.status.running, state.in_use) = (None, None);
        self.run_ended.notify_all();
        (state.text, state.json) = rendered.map_err(|why| state.error.refuse(&why))?;
        Ok(())
    }

    /// Keeps `refusal` for the file `error`, and returns its errno.
    pub(crate) fn refuse(&self, refusal: &Refusal<'_>) -> Error {
        self.state.lock().error.refuse(refusal)
    }

    pub(super) fn register(&self, table: Table) -> Result {
        let state = &mut *self.state.lock();
        state.registry.add(table).map_err(|why| {
            let errno = state.error.keep(&why);
            pr_err!("{}", core::str::from_utf8(&state.error.0).unwrap_or(""));
            errno
        })
    }

    pub(super) fn registry<T>(&self, look: impl FnOnce(&Registry) -> T) -> T {
        look(&self.state.lock().registry)
    }

    /// Returns once nothing uses `table`, or ever will.
    pub(super) fn unregister(&self, table: *const finelock_lab_lock) {
        let mut state = self.state.lock();
        state.registry.remove(table);
        while state.in_use.is_some_and(|used| used.is_at(table)) {
            state.stop_wanted = true;
            self.run_ended.wait(&mut state);
        }
    }

    /// Ends the run in progress, if there is one, and waits until its result can be read.
    pub(crate) fn stop(&self) -> Result {
        let mut state = self.state.lock();
        let run = state.status.runs;
        state.stop_wanted = true;
        // A signal ends the wait, but not the stopping, so the write has still succeeded.
        while state.status.running.is_some()
            && state.status.runs == run
            && !self.run_ended.wait_interruptible(&mut state)
        {}
        Ok(())
    }

    pub(crate) fn show(&self, shown: Shown, out: &mut impl Write) -> fmt::Result {
        let state = self.state.lock();
        let kept = match shown {
            Shown::Algorithms => return write!(out, "{}", Listing(state.registry.catalogue())),
            Shown::Status => return writeln!(out, "{}", state.status),
            Shown::Text => &state.text,
            Shown::Json => &state.json,
            Shown::Error => &state.error,
        };
        out.write_str(core::str::from_utf8(&kept.0).unwrap_or(""))
    }
}

impl State {
    /// Plans `request`, and makes it the run in progress.
    fn begin<'c>(
        &mut self,
        request: &Request<'_>,
        cpus: Cpus<'c>,
    ) -> Result<(Plan<'c>, Option<Table>)> {
        let plan = Plan::new(request, self.registry.catalogue(), cpus);
        let plan = plan.map_err(|why| self.error.refuse(&why))?;
        if self.status.running.is_some() {
            return Err(self.error.refuse(&Refusal::Busy));
        }
        self.status = Status {
            running: Some((plan.algo.name, Progress::default())),
            runs: self.status.runs.wrapping_add(1),
        };
        self.in_use = self.registry.table_of(&plan.algo);
        self.stop_wanted = false;
        self.error.0.clear();
        Ok((plan, self.in_use))
    }
}

impl Supervisor for Laboratory {
    fn note(&self, progress: Progress) {
        if let Some((algo, shown)) = &mut self.state.lock().status.running {
            // From here, since a hammering thread that logged would hold up the lock.
            if let (None, Some(first)) = (shown.first_violation, progress.first_violation) {
                pr_warn!("{}\n", format_args!("{algo}: first violation: {first}"));
            }
            *shown = progress;
        }
    }

    fn go_on(&self) -> ControlFlow<()> {
        match self.state.lock().stop_wanted || system::is_interrupted() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

impl Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.running {
            Some((algo, now)) => write!(
                f,
                "running algo={algo} elapsed_ms={} entries={} violations={}",
                now.elapsed_ms, now.entries, now.violations
            )?,
            None => f.write_str("idle")?,
        }
        write!(f, " runs={}", self.runs)
    }
}

/// Text that grows without a way to panic.
#[derive(Default)]
struct Buffer(KVVec<u8>);

impl Buffer {
    fn showing(value: impl Display) -> Result<Self, Refusal<'static>> {
        let mut buffer = Self::default();
        write!(buffer, "{value}").map_err(|_| Refusal::OutOfMemory)?;
        Ok(buffer)
    }

    /// As `keep`, and logs it for whoever sees only the errno.
    fn refuse(&mut self, refusal: &Refusal<'_>) -> Error {
        let errno = self.keep(refusal);
        system::log_refusal(&self.0);
        errno
    }

    /// Holds `refusal` from now on, and returns its errno.
    fn keep(&mut self, refusal: &Refusal<'_>) -> Error {
        self.0.clear();
        // The room is there already.
        let _ = writeln!(self, "{refusal}");
        match *refusal {
            Refusal::TooLong(_) => E2BIG,
            Refusal::Unreadable => EFAULT,
            Refusal::Busy | Refusal::CpuTaken(_) => EBUSY,
            Refusal::OutOfMemory => ENOMEM,
            Refusal::NoThread(_, errno) => Error::from_errno(errno.saturating_neg()),
            Refusal::LockFailed(..) => EIO,
            Refusal::NameTaken(_) => EEXIST,
            _ => EINVAL,
        }
    }
}

impl Write for Buffer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0
            .extend_from_slice(text.as_bytes(), GFP_KERNEL)
            .map_err(|_| fmt::Error)
    }
}
