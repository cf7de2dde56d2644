// SPDX-License-Identifier: GPL-2.0

//! One hammering thread: its start, its clock, and its manners towards the rest of the system.

use super::parkers::Parkers;
use super::violation::{Check, FirstViolation, Violation};
use super::{Clock, Record, System};
use crate::algorithms::machine::{Hardware, Platform};
use crate::algorithms::{waiting::Scheduler, Class};
use crate::lab::request::{Context, Length, Plan};
use core::cell::Cell;
use core::hint;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A wait at the start line that is too long to be counted as part of the run.
const LONG_START_NS: u64 = 1_000_000;

/// How often a thread offers its CPU to others: between entries, and while it waits.
const OFFER_EVERY_NS: u64 = 100_000;
const SPINS_PER_OFFER: u32 = 256;

/// A waiter that cannot yield is overdue after this long, well before a lockup detector would fire.
const OVERDUE_NS: u64 = 4_000_000_000;
const LOOK_FOR_OVERDUE_NS: u64 = 100_000_000;

/// What all threads of a run share.
pub(super) struct Team<'m> {
    pub(super) records: &'m [&'m Record<'m>],
    /// Those at the start line.
    pub(super) arrived: AtomicUsize,
    pub(super) first_violation: FirstViolation,
}

/// The run is over, so a thread gives up where it is.
#[derive(Clone, Copy, Debug)]
pub struct Ended;

/// What each thread does between the start line and its end.
pub(super) type Work<'w, S> = dyn Fn(&Worker<'_, S>) -> Result<(), Ended> + Sync + 'w;

/// One thread's view of a run.
pub struct Worker<'m, S: System> {
    /// Its place in the plan's CPUs, and its process number.
    pub index: usize,
    pub(super) system: &'m S,
    pub(super) plan: &'m Plan<'m>,
    pub(super) record: &'m Record<'m>,
    pub(super) parkers: &'m Parkers<'m, S>,
    /// It is not the thread, but the timer that interrupts it.
    pub(super) is_timer: bool,
    team: &'m Team<'m>,
    clock: Clock,
    cpu: u32,
    pinned: Cell<Option<(S::Pinned, S::Masked)>>,
    spins: Cell<u32>,
    start_ns: Cell<u64>,
    offered_ns: Cell<u64>,
    looked_ns: Cell<u64>,
    /// The system's count of its time off its CPU, as of `looked_ns`.
    delay_ns: Cell<Option<u64>>,
}

impl<'m, S: System> Worker<'m, S> {
    pub(super) fn new(
        system: &'m S,
        clock: Clock,
        plan: &'m Plan<'m>,
        team: &'m Team<'m>,
        record: &'m Record<'m>,
        parkers: &'m Parkers<'m, S>,
        (index, cpu): (usize, u32),
    ) -> Self {
        Self {
            index,
            system,
            plan,
            record,
            parkers,
            is_timer: false,
            team,
            clock,
            cpu,
            pinned: Cell::new(None),
            spins: Cell::new(0),
            start_ns: Cell::new(clock.now_ns(system)),
            offered_ns: Cell::new(0),
            looked_ns: Cell::new(0),
            delay_ns: Cell::new(None),
        }
    }

    /// The whole life of the thread.
    pub(super) fn run(&self, work: &Work<'_, S>) {
        self.record.clock_overhead_ns.set(self.clock_overhead_ns());
        // The watcher knows why a run ended early, so `Ended` needs no answer.
        let _ = self.start_and_time(work);
        self.record.hogging_since_ns.set(0);
        self.record.finished.set();
    }

    fn start_and_time(&self, work: &Work<'_, S>) -> Result<(), Ended> {
        let Self { system, record, .. } = *self;
        let arrived = &self.team.arrived;
        // It can be slow to read, which after the line would spoil the common start.
        let mut delay_ns = system.thread_delay_ns();
        record.arrived.set();
        arrived.fetch_add(1, Relaxed);
        while arrived.load(Relaxed) < self.plan.cpus.len() {
            self.offer_cpu()?;
            hint::spin_loop();
        }
        self.check_stop()?;
        if self.now_ns() > LONG_START_NS {
            delay_ns = system.thread_delay_ns();
        }
        self.delay_ns.set(delay_ns);

        // In this order, a delay between the two readings cannot shorten the run.
        self.start_ns.set(self.clock.now_ns(system));
        record.start_ns.set(system.wall_clock_ns());
        record.started.set();
        self.start_hogging();
        let worked = match self.plan.timer_ns {
            Some(pause_ns) => self.beside_timer(pause_ns, work),
            None => work(self),
        };
        record.elapsed_ns.set(self.now_ns());
        if let Some((before, after)) = delay_ns.zip(system.thread_delay_ns()) {
            record.delay_ns.set(after.saturating_sub(before));
            record.delay_is_known.set();
        }
        worked
    }

    /// Runs `work` here, and again and again in an interrupt, which has this thread's handle: the
    /// thread uses it only with interrupts off.
    fn beside_timer(&self, pause_ns: u64, work: &Work<'_, S>) -> Result<(), Ended> {
        let timer = Self {
            is_timer: true,
            pinned: Cell::new(None),
            spins: Cell::new(0),
            start_ns: self.start_ns.clone(),
            offered_ns: Cell::new(0),
            looked_ns: Cell::new(0),
            delay_ns: Cell::new(None),
            ..*self
        };
        let mut worked = Ok(());
        // Whatever ends the timer's entry is in the record, for the watcher.
        let handler = || {
            if self.record.is_holding_back.get() == 0 {
                work(&timer).unwrap_or(());
            }
        };
        // SAFETY: Each has a worker of its own, and a plan with a timer has no lock that sleeps.
        unsafe { (self.system).with_timer(pause_ns, &handler, &mut || worked = work(self)) };
        worked
    }

    /// The best of several batches, so that an interrupt does not count.
    fn clock_overhead_ns(&self) -> u64 {
        const READINGS: u64 = 32;
        let batch = |_| {
            let first = self.now_ns();
            let last = (0..READINGS).fold(first, |_, _| self.now_ns());
            last.saturating_sub(first) / READINGS
        };
        (0..8).map(batch).min().unwrap_or(0)
    }

    /// The time since this thread left the start line.
    #[inline]
    pub(super) fn now_ns(&self) -> u64 {
        self.clock
            .now_ns(self.system)
            .saturating_sub(self.start_ns.get())
    }

    /// Whether the plan's time was up at `now_ns`.
    #[inline]
    pub(super) fn is_late(&self, now_ns: u64) -> bool {
        matches!(self.plan.length, Length::DurationMs(ms) if now_ns >= ms.saturating_mul(1_000_000))
    }

    /// The entries after which this thread stops, whatever the time.
    pub(super) fn most_entries(&self) -> u64 {
        match (self.index, self.plan.halt_after, self.plan.length) {
            (0, Some(entries), _) | (_, _, Length::Iterations(entries)) => entries,
            _ => u64::MAX,
        }
    }

    /// Runs `section` without preemption, as a guard does. A timed algorithm gets interrupts off.
    #[inline]
    pub(super) fn pinned(&self, section: impl FnOnce() -> Result<(), Ended>) -> Result<(), Ended> {
        self.pin();
        let result = self.check_cpu().and_then(|()| section());
        self.pinned.set(None);
        result
    }

    fn pin(&self) {
        let context = if self.is_timed() {
            Context::Irq
        } else {
            self.plan.context
        };
        let masked = self.system.mask(context);
        self.pinned.set(Some((self.system.pin(), masked)));
    }

    /// Runs `section` in the plan's context, for a lock that does its own pinning.
    #[inline]
    pub fn masked(&self, section: impl FnOnce() -> Result<(), Ended>) -> Result<(), Ended> {
        let _masked = self.system.mask(self.plan.context);
        // Off its CPU, a thread no longer shuts out the timer that shares its number.
        if self.plan.timer_ns.is_some() {
            self.check_cpu()?;
        }
        section()
    }

    /// Ends the run because the lock failed with `errno`, unless it was ending already.
    pub fn fail(&self, errno: u32) -> Ended {
        if self.check_cpu().and(self.check_stop()).is_ok() {
            self.record.failure.set(u64::from(errno) + 1);
        }
        Ended
    }

    fn is_timed(&self) -> bool {
        self.plan.algo.class == Class::Timed
    }

    /// A thread off its CPU would miss a remote fence, and its figures would mean nothing.
    fn check_cpu(&self) -> Result<(), Ended> {
        if self.system.is_on(self.cpu) {
            return Ok(());
        }
        self.record.moved.set();
        Err(Ended)
    }

    fn check_stop(&self) -> Result<(), Ended> {
        match self.record.stop.is_set() {
            true => Err(Ended),
            false => Ok(()),
        }
    }

    /// Lets the rest of the system run, so that even a deadlocked lock is no lockup.
    fn offer_cpu(&self) -> Result<(), Ended> {
        let was_pinned = self.pinned.take().is_some();
        self.record.hogging_since_ns.set(0);
        self.system.reschedule();
        self.start_hogging();
        if was_pinned {
            self.pin();
        }
        self.check_cpu().and(self.check_stop())
    }

    fn start_hogging(&self) {
        if self.plan.hogs_cpu {
            (self.record.hogging_since_ns).set(self.system.wall_clock_ns().max(1));
        }
    }

    /// Stays out of the lock for as long as a waiter is overdue. An unfair lock could otherwise keep
    /// that one spinning until its CPU locks up.
    #[cold]
    fn hold_back(&self) -> Result<(), Ended> {
        let is_overdue = |record: &&&Record<'_>| match record.hogging_since_ns.get() {
            0 => false,
            since_ns => self.system.wall_clock_ns().saturating_sub(since_ns) >= OVERDUE_NS,
        };
        while let Some(waiter) = self.team.records.iter().find(is_overdue) {
            waiter.was_overdue.set();
            self.record.is_holding_back.set(1);
            self.offer_cpu()?;
            if self.is_late(self.now_ns()) {
                return Ok(());
            }
        }
        self.record.is_holding_back.set(0);
        Ok(())
    }

    /// Keeps a wait that ended at `entered_ns`, if the lock may be to blame for it.
    #[cold]
    pub(super) fn note_long_wait(&self, wait_ns: u64, entered_ns: u64) {
        // A rival may not have counted its last entry yet.
        let is_done = |record: &&Record<'_>| match self.plan.length {
            Length::Iterations(entries) => record.entries().saturating_add(1) >= entries,
            Length::DurationMs(_) => false,
        };
        let others_stopped = self.is_late(entered_ns)
            || self.record.was_overdue.is_set()
            || self.team.records.iter().any(is_done);
        let delays = || self.delay_ns.get().zip(self.system.thread_delay_ns());
        let lacked_cpu = |(before, now): (u64, u64)| now.saturating_sub(before) > wait_ns / 2;
        if others_stopped && !delays().is_some_and(lacked_cpu) {
            self.record.kept_out_ns.raise_to(wait_ns);
        }
    }

    /// Notes that `check` has fired in this thread's entry. Returns whether it is the run's first.
    #[cold]
    pub(super) fn offer_violation(&self, check: Check, other: Option<usize>) -> bool {
        self.team.first_violation.offer(Violation {
            check,
            at_ns: self.now_ns(),
            entry: self.record.entries().saturating_add(1),
            cpu: self.cpu,
            other_cpu: other.and_then(|thread| self.plan.cpus.get(thread).copied()),
        })
    }

    /// Shows the watcher that this thread still waits.
    pub(super) fn show_waiting(&self) -> Result<(), Ended> {
        self.record.beats.add(1);
        self.offer_cpu()
    }

    /// Works for `ns` without yielding the CPU, unless the run is stopped.
    #[inline]
    pub(super) fn busy_for(&self, ns: u64) {
        if ns > 0 {
            let until = self.now_ns().saturating_add(ns);
            while self.now_ns() < until && self.check_stop().is_ok() {}
        }
    }

    /// Stays outside the lock for `ns` after an entry at `entered_ns`, or until time is up.
    pub(super) fn stay_away(&self, entered_ns: u64, ns: u64) -> Result<(), Ended> {
        let mut now_ns = if ns > 0 { self.now_ns() } else { entered_ns };
        let until = now_ns.saturating_add(ns);
        loop {
            if now_ns.saturating_sub(self.offered_ns.get()) >= OFFER_EVERY_NS {
                self.offered_ns.set(now_ns);
                self.offer_cpu()?;
                if now_ns.saturating_sub(self.looked_ns.get()) >= LOOK_FOR_OVERDUE_NS {
                    self.looked_ns.set(now_ns);
                    self.hold_back()?;
                    self.delay_ns.set(self.system.thread_delay_ns());
                }
            }
            if now_ns >= until || self.is_late(now_ns) {
                return self.check_stop();
            }
            now_ns = self.now_ns();
        }
    }
}

impl<S: System> Platform for &Worker<'_, S> {
    type Memory = S::Memory;
    type Abort = Ended;

    #[inline]
    fn relax(&self) -> Result<(), Ended> {
        hint::spin_loop();
        // A timer's interrupt can neither yield nor give up, and may be waiting behind this thread.
        if self.plan.timer_ns.is_some() {
            return Ok(());
        }
        self.spins.set((self.spins.get() + 1) % SPINS_PER_OFFER);
        // No time bound spans two looks, so a timed algorithm can take its interrupts here.
        if self.spins.get() != 0 && !self.is_timed() {
            return Ok(());
        }
        self.show_waiting()
    }

    fn interrupt(&self, process: usize) -> Result<(), Self::Abort> {
        if let Some(&cpu) = self.plan.cpus.get(process) {
            self.system.interrupt(cpu);
        }
        Ok(())
    }

    fn delay(&self) {
        // Not cut short by a stop: that would break the bound.
        let until = self
            .now_ns()
            .saturating_add(self.plan.delay_ns.unwrap_or(0));
        while self.now_ns() < until {}
    }
}

impl<S: System> Scheduler<Hardware<&Self>> for Worker<'_, S> {
    fn sleep(&self, _: &Hardware<&Self>) -> Result<(), Ended> {
        self.parkers.sleep(self.index, || self.show_waiting())
    }

    fn wake(&self, _: &Hardware<&Self>, thread: usize) {
        self.parkers.wake(thread);
    }
}
