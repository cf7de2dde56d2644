// SPDX-License-Identifier: GPL-2.0

//! Pinned threads that start together and run until they are told to stop.

use crate::{lock::Apart, work::Pace};
use anyhow::{Context, Result};
use finelock_native::cpus;
use std::{
    fs, hint,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    sync::Barrier,
    thread,
    time::{Duration, Instant},
};

/// Where and for how long one sample runs.
pub struct Stage<'a> {
    pub cpus: &'a [usize],
    pub length: Duration,
    pub pace: Pace,
    /// Counts the samples of a row.
    pub round: usize,
}

/// What one thread did.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub entries: u64,
    /// Entries that came right after another thread's.
    pub handovers: u64,
}

/// One timing of one lock.
#[derive(Clone)]
pub struct Sample {
    pub elapsed: Duration,
    /// The longest that one of its threads was ready, but had no CPU.
    pub kept_waiting: Duration,
    pub tallies: Vec<Tally>,
}

impl Sample {
    pub fn entries(&self) -> u64 {
        self.tallies.iter().map(|tally| tally.entries).sum()
    }

    pub fn ns_per_entry(&self) -> f64 {
        self.elapsed.as_nanos() as f64 / self.entries() as f64
    }

    pub fn is_disturbed(&self) -> bool {
        self.kept_waiting > self.elapsed / 20
    }

    /// Jain's index: 1 if all threads entered equally often, 1/N if one took every entry.
    pub fn fairness(&self) -> f64 {
        let square = |tally: &Tally| (tally.entries as f64).powi(2);
        let squares: f64 = self.tallies.iter().map(square).sum();
        (self.entries() as f64).powi(2) / (self.tallies.len() as f64 * squares)
    }

    /// The share of entries at which the lock changed hands.
    pub fn handovers(&self) -> f64 {
        let handovers: u64 = self.tallies.iter().map(|tally| tally.handovers).sum();
        handovers as f64 / self.entries() as f64
    }
}

/// A thread's loop. It gets the thread's number, and a flag that rises when time is up.
pub type Part<'a> = dyn Fn(usize, &AtomicBool) -> Tally + Sync + 'a;

impl Stage<'_> {
    /// Runs `part` on `threads` CPUs.
    pub fn run(&self, threads: usize, part: &Part<'_>) -> Result<Sample> {
        let stop = Apart(AtomicBool::new(false));
        let (bound, awake) = (Barrier::new(threads + 1), AtomicUsize::new(0));
        let perform = |thread: usize| -> Result<_> {
            let cpu = self.cpus[thread];
            let binding = cpus::bind_to(cpu);
            bound.wait();
            let waited = time_on_run_queue();
            // A barrier wakes its threads microseconds apart: time for thousands of lone entries.
            awake.fetch_add(1, Relaxed);
            while awake.load(Relaxed) < threads {
                hint::spin_loop();
            }
            let start = Instant::now();
            let tally = part(thread, &stop);
            let end = Instant::now();
            binding.with_context(|| format!("cannot bind a thread to CPU {cpu}"))?;
            Ok((
                start,
                end,
                tally,
                time_on_run_queue().saturating_sub(waited),
            ))
        };

        let parts = thread::scope(|scope| {
            let running: Vec<_> = (0..threads)
                .map(|thread| scope.spawn(move || perform(thread)))
                .collect();
            bound.wait();
            thread::sleep(self.length);
            stop.store(true, Relaxed);
            let ended = running.into_iter().map(|thread| thread.join());
            ended
                .map(|part| part.expect("a thread panicked"))
                .collect::<Result<Vec<_>>>()
        })?;
        let start = parts.iter().map(|part| part.0).min();
        let end = parts.iter().map(|part| part.1).max();
        Ok(Sample {
            elapsed: end.zip(start).map_or(Duration::ZERO, |(e, s)| e - s),
            kept_waiting: parts.iter().map(|part| part.3).max().unwrap_or_default(),
            tallies: parts.iter().map(|part| part.2).collect(),
        })
    }
}

/// How long this thread has waited for a CPU so far; zero if the kernel keeps no count.
fn time_on_run_queue() -> Duration {
    let stat = fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let ns = stat.split(' ').nth(1).and_then(|ns| ns.parse().ok());
    Duration::from_nanos(ns.unwrap_or(0))
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Runs `sampler` on a stage for two threads, even if the host has one CPU.
    pub fn briefly(sampler: impl FnOnce(&Stage<'_>) -> Result<Sample>) -> Result<Sample> {
        let cpus = cpus::allowed()?;
        sampler(&Stage {
            cpus: &[cpus[0], cpus[cpus.len() - 1]],
            length: Duration::from_millis(2),
            pace: Pace::measure(),
            round: 0,
        })
    }
}
