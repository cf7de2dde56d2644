// SPDX-License-Identifier: GPL-2.0

//! What lasts between requests: the run in progress, the last result and the last refusal.

use super::baselines::CATALOGUE;
use super::locks::{cpus_in, online_cpus};
use super::runner::{self, Supervisor};
use super::sys::system;
use crate::lab::report::{Json, Text};
use crate::lab::request::{Cpus, Plan, Refusal, Request};
use crate::lab::run::Progress;
use core::fmt::{self, Display, Write};
use core::ops::ControlFlow;
use kernel::prelude::*;
use kernel::sync::{new_condvar, new_mutex, CondVar, Mutex};

/// Room for any refusal, taken in advance so that one can be given when memory is short.
const ERROR_BYTES: usize = 2048;

/// The laboratory's state. The mutex is never held for longer than a copy takes.
#[pin_data]
pub(crate) struct Laboratory {
    #[pin]
    state: Mutex<State>,
    #[pin]
    run_ended: CondVar,
}

#[derive(Default)]
struct State {
    status: Status,
    stop_wanted: bool,
    text: Buffer,
    json: Buffer,
    error: Buffer,
}

/// What the file `status` says.
#[derive(Clone, Copy, Default)]
pub(crate) struct Status {
    /// The algorithm of the run in progress, and how far that has come.
    running: Option<(&'static str, Progress)>,
    /// How many runs have been accepted since the module was loaded.
    runs: u64,
}

/// A text that the laboratory keeps.
pub(crate) enum Shown {
    Text,
    Json,
    Error,
}

impl Laboratory {
    pub(crate) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            state <- new_mutex!(State {
                error: Buffer(KVVec::with_capacity(ERROR_BYTES, GFP_KERNEL)?),
                ..State::default()
            }),
            run_ended <- new_condvar!(),
        })
    }

    /// Carries out one request, to the end of its run.
    pub(crate) fn run(&self, request: &[u8]) -> Result {
        self.try_run(request)
            .map_err(|refusal| self.refuse(&refusal))
    }

    fn try_run<'t>(&self, request: &'t [u8]) -> Result<(), Refusal<'t>> {
        let Some(request) = Request::parse(request)? else {
            return Ok(());
        };
        let mut online = cpus_in(online_cpus()).map_err(|_| Refusal::OutOfMemory)?;
        let last = kernel::cpu::nr_cpu_ids().saturating_sub(1);
        let plan = Plan::new(
            &request,
            CATALOGUE,
            Cpus {
                online: &mut online,
                last,
            },
        )?;

        self.begin(&plan)?;
        let rendered = runner::run(&plan, self, |report| {
            Ok((
                Buffer::showing(Text(report))?,
                Buffer::showing(Json(report))?,
            ))
        });

        let mut state = self.state.lock();
        state.status.running = None;
        self.run_ended.notify_all();
        (state.text, state.json) = rendered?;
        Ok(())
    }

    fn begin(&self, plan: &Plan<'_>) -> Result<(), Refusal<'static>> {
        let mut state = self.state.lock();
        if state.status.running.is_some() {
            return Err(Refusal::Busy);
        }
        state.status = Status {
            running: Some((plan.algo.name, Progress::default())),
            runs: state.status.runs.wrapping_add(1),
        };
        state.stop_wanted = false;
        state.error.0.clear();
        Ok(())
    }

    /// Keeps `refusal` for the file `error`, and returns its errno.
    pub(crate) fn refuse(&self, refusal: &Refusal<'_>) -> Error {
        let error = &mut self.state.lock().error;
        error.0.clear();
        // The room is there already.
        let _ = writeln!(error, "{refusal}");
        match *refusal {
            Refusal::TooLong(_) => E2BIG,
            Refusal::Unreadable => EFAULT,
            Refusal::Busy | Refusal::CpuTaken(_) => EBUSY,
            Refusal::OutOfMemory => ENOMEM,
            Refusal::NoThread(_, errno) => Error::from_errno(errno.saturating_neg()),
            _ => EINVAL,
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

    pub(crate) fn status(&self) -> Status {
        self.state.lock().status
    }

    /// Lends one of the texts to `reader`.
    pub(crate) fn show(&self, shown: Shown, reader: impl FnOnce(&[u8])) {
        let state = self.state.lock();
        reader(match shown {
            Shown::Text => &state.text.0,
            Shown::Json => &state.json.0,
            Shown::Error => &state.error.0,
        });
    }
}

impl Supervisor for Laboratory {
    fn note(&self, progress: Progress) -> ControlFlow<()> {
        let mut state = self.state.lock();
        if let Some((_, shown)) = &mut state.status.running {
            *shown = progress;
        }
        match state.stop_wanted || system::is_interrupted() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

impl Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.running {
            Some((
                algo,
                Progress {
                    elapsed_ms,
                    entries,
                },
            )) => {
                write!(
                    f,
                    "running algo={algo} elapsed_ms={elapsed_ms} entries={entries}"
                )?;
            }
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
}

impl Write for Buffer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0
            .extend_from_slice(text.as_bytes(), GFP_KERNEL)
            .map_err(|_| fmt::Error)
    }
}
