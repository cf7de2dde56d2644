// SPDX-License-Identifier: GPL-2.0

//! What a run showed, and whether theory says that it should have.

use super::Site;
use crate::algorithms::{Class, Guarantee};
use crate::lab::request::{Cond, MemoryMode, Plan, Workload};
use crate::lab::run::{Ending, Outcome, Progress, System};

/// An inconclusive run is repeated until its request is this old.
const REPEAT_FOR_NS: u64 = 3_000_000_000;

/// What a run showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The lock held, and every thread came to its end.
    Pass,
    /// Two threads were inside at once.
    Violated,
    /// All threads waited, and none entered.
    Stalled,
    /// One thread was kept out for as long as the others asked.
    Starved,
    /// The run was cut short.
    Stopped,
    /// The lock held, but threads that were meant to contend hardly did.
    Inconclusive,
}

impl Verdict {
    /// The verdict on `outcome`. A violation outranks the rest.
    pub fn of(outcome: &Outcome<'_>) -> Self {
        if outcome.violations() > 0 || outcome.lost_updates > 0 {
            return Self::Violated;
        }
        match outcome.ending {
            Ending::Finished | Ending::Outwaited => {
                match outcome.plan.is_meant_to_contend() && !outcome.has_contended() {
                    true => Self::Inconclusive,
                    false => Self::Pass,
                }
            }
            Ending::Starved => Self::Starved,
            Ending::Stalled => Self::Stalled,
            Ending::Stopped | Ending::CpuLost | Ending::CpusetChanged => Self::Stopped,
        }
    }

    /// The word in a result.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Violated => "violated",
            Self::Stalled => "stalled",
            Self::Starved => "starved",
            Self::Stopped => "stopped",
            Self::Inconclusive => "inconclusive",
        }
    }
}

/// Whether to drop `outcome` and run its plan again, as a busy host may yet run two CPUs at once.
pub fn is_worth_repeating(outcome: &Outcome<'_>, system: &impl System) -> bool {
    Verdict::of(outcome) == Verdict::Inconclusive
        && system.wall_clock_ns() < REPEAT_FOR_NS
        && system.nap(0, Progress::default()).is_continue()
}

/// Whether a verdict is one that the algorithm should get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Expectation {
    /// `false` for a sound lock that failed, and for a flaw that should have shown and did not.
    pub met: bool,
    /// Why, in one sentence.
    pub reason: &'static str,
}

impl Expectation {
    /// Judges `verdict` for a run of `plan` that came to `ending`.
    pub fn of(plan: &Plan<'_>, site: &Site<'_>, verdict: Verdict, ending: Ending) -> Self {
        let (met, reason) = match (verdict, ending) {
            (Verdict::Stopped, Ending::CpuLost) => (true, "a CPU went offline during the run"),
            (Verdict::Stopped, Ending::CpusetChanged) => (
                true,
                "a thread lost its CPU, as its cpuset or affinity changed",
            ),
            (Verdict::Stopped, _) => (true, "the run was stopped, with no violation so far"),
            (Verdict::Inconclusive, _) => (
                false,
                "the threads hardly met at the lock; run on CPUs that run in parallel, or raise cs_ns",
            ),
            _ => (with_condition(plan, verdict))
                .or_else(|| with_fault(plan, verdict))
                .or_else(|| with_broken_bound(plan, site, verdict))
                .unwrap_or_else(|| by_guarantee(plan, verdict)),
        };
        Self { met, reason }
    }
}

type Judgement = (bool, &'static str);

fn with_condition(plan: &Plan<'_>, verdict: Verdict) -> Option<Judgement> {
    use {Verdict::*, Workload::*};

    let is_broken = plan.cond == Some(Cond::Broken);
    Some(match (plan.workload, verdict) {
        (Mutex, _) => return None,
        (Termination, Violated) if is_broken => (
            true,
            "the observer waited on one worker at a time, and the work moved behind it",
        ),
        (_, Violated) if is_broken => (true, "the threads entered without their condition"),
        _ if is_broken => (
            false,
            "the flaw did not show; run longer, on CPUs that run in parallel",
        ),
        (_, Violated) => (
            false,
            "a thread entered beside another, or while its condition was false",
        ),
        (_, Stalled) if plan.permits == Some(0) => (true, "there is no permit to wait for"),
        (_, Stalled) => (false, "a condition holds, and its waiter was not woken"),
        (_, Starved) => (
            true,
            "a thread is promised entry only while its condition stays true",
        ),
        (Buffer, _) => (true, "every item came through once, and in its order"),
        (Semaphore, _) => (true, "there were never more holders than permits"),
        (Termination, _) => (true, "the observer always woke, and never early"),
    })
}

fn with_fault(plan: &Plan<'_>, verdict: Verdict) -> Option<Judgement> {
    if plan.has_one_asker() || (plan.has_no_writer() && verdict == Verdict::Pass) {
        return None;
    }
    match (plan.memory, verdict) {
        (MemoryMode::Fenced, _) => None,
        (MemoryMode::Unfenced, Verdict::Pass) if plan.algo.class == Class::Safe => Some((
            false,
            "without its fences the lock is unsound, but the race did not show; \
             run longer, on CPUs that run in parallel",
        )),
        (MemoryMode::Unfenced, Verdict::Pass) => None,
        (MemoryMode::Unfenced, _) => Some((
            true,
            "without fences a CPU reads its rival's flag before its own write is visible",
        )),
        (MemoryMode::Flicker, Verdict::Pass) if plan.algo.survives_flicker => Some((
            true,
            "the algorithm holds even if a write passes through other values",
        )),
        (MemoryMode::Flicker, _) if plan.algo.survives_flicker => None,
        (MemoryMode::Flicker, _) => Some((
            true,
            "the algorithm assumes atomic writes, so it promises nothing here",
        )),
    }
}

fn with_broken_bound(plan: &Plan<'_>, site: &Site<'_>, verdict: Verdict) -> Option<Judgement> {
    let delay_ns = plan.delay_ns?;
    match verdict {
        Verdict::Pass => Some((true, "the delay outlasted every rival; a longer pause would break the lock")),
        Verdict::Violated if plan.cpus.len() == 1 => None,
        Verdict::Violated if delay_ns < plan.ample_delay_ns() => {
            Some((true, "delay_ns is below the default, and a rival outlasted it"))
        }
        Verdict::Violated if site.may_pause() => Some((
            true,
            "a hypervisor or scheduler can pause a CPU for longer than any delay, \
             which breaks the time bound",
        )),
        Verdict::Violated => Some((
            false,
            "a CPU was held up for longer than delay_ns with interrupts off; suspect firmware or an NMI",
        )),
        _ => None,
    }
}

fn by_guarantee(plan: &Plan<'_>, verdict: Verdict) -> Judgement {
    use {Guarantee::*, Verdict::*};

    match (plan.algo.guarantee, verdict) {
        (NeedsPeer, Stalled) => (
            true,
            "a thread can enter only with its peer's help, and the peer had stopped",
        ),
        (_, Pass) if plan.cpus.len() == 1 => (true, "a thread that is alone meets no rival"),
        (NoExclusion | MayDeadlock, Pass) if plan.has_one_asker() => (
            true,
            "the first thread never asks, so the other meets no rival",
        ),
        (NoExclusion, Pass) if plan.has_no_writer() => {
            (true, "no thread writes, so the flaw cannot show")
        }
        (_, Pass) if plan.algo.class == Class::Registered => {
            (true, "no fault showed, though one may in another run")
        }
        (NoExclusion, Violated) => (
            true,
            "nothing in this algorithm keeps two threads from entering together",
        ),
        (_, Violated) if plan.algo.class == Class::Registered => (
            false,
            "the lock let a writer in beside another holder, or did not pass the data on",
        ),
        (_, Violated) => (
            false,
            "the algorithm promises exclusion; suspect the CPU, the emulator or the compiler",
        ),
        (MayDeadlock, Stalled) => (
            true,
            "both threads raised their flags, and each waits for the other",
        ),
        (MayLivelock, Stalled) => (true, "the threads kept giving way to each other"),
        (_, Stalled) => (
            false,
            "the algorithm promises that some waiting thread enters",
        ),
        (StarvationFree, Starved) if plan.algo.bypass_doubles && plan.cpus.len() > 2 => (
            true,
            "the nested lock's bypass doubles with each thread, so a wait can outlast the run; \
             use algo=tree",
        ),
        (StarvationFree, Starved) => (false, "the algorithm promises that every thread enters"),
        (_, Starved) => (true, "the algorithm may pass a thread over for ever"),
        (NoExclusion | MayDeadlock, _) => (
            false,
            "the flaw did not show; run longer, on CPUs that run in parallel",
        ),
        (NeedsPeer, _) if plan.halt_after.is_some() => {
            (false, "the run ended before the first thread halted")
        }
        (NeedsPeer, _) => (
            true,
            "both threads kept asking; set halt_after to see one block the other",
        ),
        (MayLivelock, _) => (true, "the threads fell out of step, which ends a livelock"),
        (DeadlockFree, _) => (
            true,
            "the algorithm promises exclusion, and that some waiting thread enters",
        ),
        (StarvationFree, _) => (
            true,
            "the algorithm promises exclusion, and that every thread enters",
        ),
    }
}
