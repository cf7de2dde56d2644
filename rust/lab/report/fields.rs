// SPDX-License-Identifier: GPL-2.0

//! The keys of a result and their values: one list, for both renderings.

use super::coverage::Untried;
use super::{fairness, scaled, Expectation, Report, Verdict, ARCH, WHOLE};
use crate::lab::histogram::Histogram;
use crate::lab::request::{Choice, CpuRanges, Key, Length, Location};
use crate::lab::run::Record;
use core::fmt;

/// The value of a key.
#[derive(Clone, Copy)]
pub(super) enum Field<'f> {
    Text(&'f dyn fmt::Display),
    Count(u64),
    /// In units of 1/[`WHOLE`].
    Fraction(u64),
    Flag(bool),
    /// There is no value. The word says so to a reader.
    Absent(&'static str),
}

impl fmt::Display for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Text(text) => text.fmt(f),
            Self::Count(count) => count.fmt(f),
            Self::Fraction(parts) => {
                let width = f.width().unwrap_or(0).saturating_sub(".0000".len());
                write!(f, "{:width$}.{:04}", parts / WHOLE, parts % WHOLE)
            }
            Self::Flag(flag) => f.pad(if flag { "yes" } else { "no" }),
            Self::Absent(word) => f.pad(word),
        }
    }
}

/// Takes each key with its value.
pub(super) type Emit<'e> = dyn FnMut(&str, Field<'_>) -> fmt::Result + 'e;

impl Report<'_> {
    pub(super) fn fields(&self, emit: &mut Emit<'_>) -> fmt::Result {
        self.request_fields(emit)?;
        self.result_fields(emit)?;
        emit("version", Field::Text(&self.site.version))?;
        emit("kernel", Field::Text(&self.site.kernel))?;
        emit("arch", Field::Text(&ARCH))?;
        emit("platform", Field::Text(&self.site.platform))?;
        match self.site.variant {
            Some(variant) => emit("variant", Field::Text(&variant)),
            None => emit("variant", Field::Absent("none")),
        }
    }

    fn request_fields(&self, emit: &mut Emit<'_>) -> fmt::Result {
        use Field::*;
        let plan = self.outcome.plan;
        let (cpus, memory) = (CpuRanges(plan.cpus), plan.memory.name());
        let (wait, workload) = (plan.wait.name(), plan.workload.name());
        let (via, context) = (plan.via.name(), plan.context.name());
        let cond = plan.cond.map(Choice::name);
        let count = |count: Option<u32>| count.map_or(Absent("none"), |n| Count(n.into()));
        for &key in Key::ALL {
            let value = match (key, plan.length) {
                (Key::Algo, _) => Text(&plan.algo.name),
                (Key::Cpus, _) => Text(&cpus),
                (Key::Slots, _) => Count(plan.slots as u64),
                (Key::DurationMs, Length::DurationMs(ms)) => Count(ms),
                (Key::Iterations, Length::Iterations(entries)) => Count(entries),
                (Key::DurationMs | Key::Iterations, _) => Absent("none"),
                (Key::CsNs, _) => Count(plan.cs_ns),
                (Key::NcsNs, _) => Count(plan.ncs_ns),
                (Key::StallMs, _) => Count(plan.stall_ms),
                (Key::Memory, _) => Text(&memory),
                (Key::HaltAfter, _) => plan.halt_after.map_or(Absent("never"), Count),
                (Key::DelayNs, _) => plan.delay_ns.map_or(Absent("none"), Count),
                (Key::VisitNs, _) => Count(plan.visit_ns),
                (Key::Wait, _) => Text(&wait),
                (Key::Workload, _) => Text(&workload),
                (Key::Cond, _) => cond.as_ref().map_or(Absent("none"), |name| Text(name)),
                (Key::Capacity, _) => count(plan.capacity),
                (Key::Permits, _) => count(plan.permits),
                (Key::Via, _) => Text(&via),
                (Key::Context, _) => Text(&context),
                (Key::TimerNs, _) => plan.timer_ns.map_or(Absent("none"), Count),
                (Key::ReadPercent, _) => Count(plan.read_percent),
                (Key::DataLines, _) => Count(plan.data_lines as u64),
                (Key::Threads, _) => Count(plan.cpus.len() as u64),
            };
            emit(key.name(), value)?;
        }
        Ok(())
    }

    fn result_fields(&self, emit: &mut Emit<'_>) -> fmt::Result {
        use Field::*;
        let outcome = self.outcome;
        let verdict = Verdict::of(outcome);
        let expectation = Expectation::of(outcome.plan, self.site, verdict, outcome.ending);
        let entries = outcome.latency.samples();
        let elapsed_ns = outcome.elapsed_ns();
        let contended = outcome.sum(|record| record.contended.get());

        emit("class", Text(&outcome.plan.algo.class.name()))?;
        emit("cores", self.distinct(|location| location.core))?;
        emit("nodes", self.distinct(|location| location.node))?;
        emit("verdict", Text(&verdict.name()))?;
        emit("expected", Flag(expectation.met))?;
        emit("reason", Text(&expectation.reason))?;
        // A run that has found a fault claims nothing about the rest.
        let has_failed = matches!(verdict, Verdict::Violated | Verdict::Stalled);
        match Untried::of(outcome).filter(|_| !has_failed) {
            Some(untried) => emit("untried", Text(&untried))?,
            None => emit("untried", Absent("none"))?,
        }
        emit("entries", Count(entries))?;
        emit("reads", Count(outcome.sum(|record| record.reads.get())))?;
        emit(
            "timer_entries",
            Count(outcome.sum(|record| record.timer_entries.get())),
        )?;
        emit("violations", Count(outcome.violations()))?;
        emit("lost_updates", Count(outcome.lost_updates))?;
        self.violation_fields(emit)?;
        emit("elapsed_ms", Count(elapsed_ns / 1_000_000))?;
        emit(
            "entries_per_s",
            Count(scaled(entries.into(), elapsed_ns.into(), 1_000_000_000)),
        )?;
        self.latency_fields(&outcome.latency, emit)?;
        emit("clock_resolution_ns", Count(outcome.clock.resolution_ns))?;
        let overhead_ns = outcome.max(|record| record.clock_overhead_ns.get());
        emit("clock_overhead_ns", self.timed(overhead_ns))?;
        emit(
            "max_bypass",
            Count(outcome.max(|record| record.max_bypass.get())),
        )?;
        emit(
            "fairness",
            Fraction(fairness(
                outcome.records.iter().map(|record| record.entries()),
            )),
        )?;
        emit(
            "contended",
            Fraction(scaled(contended.into(), entries.into(), WHOLE)),
        )?;
        emit("cpu_share", self.least_cpu_share(outcome.records))?;
        let cpu_ns = outcome.sum(|record| record.waiting_cpu_ns.get());
        match outcome.sum(|record| record.waiting_ns.get()) {
            0 => emit("waiting_cpu", Absent("none")),
            ns => emit(
                "waiting_cpu",
                Fraction(scaled(cpu_ns.into(), ns.into(), WHOLE).min(WHOLE)),
            ),
        }
    }

    /// How many cores or nodes the threads ran on.
    fn distinct(&self, name: fn(&Location) -> u32) -> Field<'static> {
        let names = || self.outcome.locations.iter().map(name);
        let firsts = (names().enumerate()).filter(|&(at, it)| !names().take(at).any(|x| x == it));
        Field::Count(firsts.count() as u64)
    }

    fn violation_fields(&self, emit: &mut Emit<'_>) -> fmt::Result {
        use Field::*;
        let first = self.outcome.first_violation;
        let count = |count: Option<u64>| count.map_or(Absent("none"), Count);
        let cpu = |cpu: Option<u32>| count(cpu.map(u64::from));
        let check = first.map(|it| it.check.name());
        let check = check.as_ref().map_or(Absent("none"), |name| Text(name));
        emit("violation_check", check)?;
        emit("violation_at_ns", count(first.map(|it| it.at_ns)))?;
        emit("violation_entry", count(first.map(|it| it.entry)))?;
        emit("violation_cpu", cpu(first.map(|it| it.cpu)))?;
        emit(
            "violation_other_cpu",
            cpu(first.and_then(|it| it.other_cpu)),
        )
    }

    /// Each thread's CPU, with its location and its record.
    pub(super) fn per_cpu(&self) -> impl Iterator<Item = ((&u32, &Location), &&Record<'_>)> {
        let outcome = self.outcome;
        (outcome.plan.cpus.iter().zip(outcome.locations)).zip(outcome.records)
    }

    pub(super) fn cpu_fields(
        &self,
        (&cpu, location): (&u32, &Location),
        record: &Record<'_>,
        emit: &mut Emit<'_>,
    ) -> fmt::Result {
        emit("cpu", Field::Count(cpu.into()))?;
        emit("core", Field::Count(location.core.into()))?;
        emit("node", Field::Count(location.node.into()))?;
        emit("entries", Field::Count(record.entries()))?;
        emit("violations", Field::Count(record.violations()))?;
        self.latency_fields(&record.latency, emit)?;
        emit("max_bypass", Field::Count(record.max_bypass.get()))?;
        emit("cpu_share", self.least_cpu_share(&[record]))
    }

    fn latency_fields(&self, latency: &Histogram<'_>, emit: &mut Emit<'_>) -> fmt::Result {
        emit("latency_min_ns", self.timed(latency.min()))?;
        emit("latency_mean_ns", self.timed(latency.mean()))?;
        emit("latency_p50_ns", self.timed(latency.percentile(500)))?;
        emit("latency_p90_ns", self.timed(latency.percentile(900)))?;
        emit("latency_p99_ns", self.timed(latency.percentile(990)))?;
        emit("latency_p999_ns", self.timed(latency.percentile(999)))?;
        emit("latency_max_ns", self.timed(latency.max()))
    }

    /// A short time, if the clock could measure it. Nothing takes no time.
    pub(super) fn timed(&self, ns: u64) -> Field<'static> {
        match ns == 0 || self.outcome.clock.counts_ticks() {
            true => Field::Absent("none"),
            false => Field::Count(ns),
        }
    }

    pub(super) fn least_cpu_share(&self, records: &[&Record<'_>]) -> Field<'static> {
        let shares = (records.iter()).filter_map(|record| self.outcome.cpu_share_ns(record));
        let shares = shares.filter(|&(_, span_ns)| span_ns > 0);
        let shares = shares.map(|(had_ns, span_ns)| scaled(had_ns.into(), span_ns.into(), WHOLE));
        shares.min().map_or(Field::Absent("none"), Field::Fraction)
    }
}
