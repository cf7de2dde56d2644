// SPDX-License-Identifier: GPL-2.0

//! Checks the keys of a request against each other and the system, and fills in the defaults.

use super::catalogue::most_public;
use super::number::means;
use super::{Catalogue, Cond, Context, Cpus, Key, MemoryMode, Refusal, Request};
use super::{SystemLock, Via, Wait, Workload};
use crate::algorithms::{About, Algorithm, Class, Guarantee, Nested};

const DEFAULT_DURATION_MS: u64 = 1000;
const DEFAULT_STALL_MS: u64 = 2000;

/// For a lock with a reader's side, so that a run tries both.
const DEFAULT_READ_PERCENT: u64 = 50;

/// Far longer than the few accesses that a delay must cover, on any machine that does not pause.
const DELAY_MARGIN_NS: u64 = 20_000;

/// The longest critical section with interrupts off.
const MOST_MASKED_CS_NS: u64 = 1_000_000;

/// The longest that one turn each may take, where waiters cannot yield their CPU.
const MOST_HOGGED_ROUND_NS: u64 = 200_000_000;

/// When a thread stops asking for the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    /// After this long.
    DurationMs(u64),
    /// After this many entries.
    Iterations(u64),
}

/// A run that makes sense on this system. Each field is the [`Key`] of the same name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Plan<'c> {
    pub algo: About,
    /// In rising order. Thread `i` runs on `cpus[i]`, and is process `i` of the lock.
    pub cpus: &'c [u32],
    pub slots: usize,
    pub length: Length,
    pub cs_ns: u64,
    pub ncs_ns: u64,
    pub stall_ms: u64,
    pub memory: MemoryMode,
    pub halt_after: Option<u64>,
    /// For a timed algorithm only.
    pub delay_ns: Option<u64>,
    pub visit_ns: u64,
    pub wait: Wait,
    pub workload: Workload,
    /// For a conditional workload on a portable algorithm only.
    pub cond: Option<Cond>,
    /// For the buffer only.
    pub capacity: Option<u32>,
    /// For the semaphore only.
    pub permits: Option<u32>,
    pub via: Via,
    pub context: Context,
    pub timer_ns: Option<u64>,
    pub read_percent: u64,
    pub data_lines: usize,
    /// No key: whether a waiter keeps its CPU until it enters.
    pub hogs_cpu: bool,
    /// No key: whether readers may be inside together.
    pub shares_reads: bool,
    /// No key: whether the lock is known to have a trylock, which no run calls.
    pub has_trylock: bool,
}

impl<'c> Plan<'c> {
    /// Plans `request` for a system with these algorithms and CPUs.
    pub fn new<'t>(
        request: &Request<'t>,
        catalogue: Catalogue<'t>,
        cpus: Cpus<'c>,
    ) -> Result<Self, Refusal<'t>> {
        let name = request.text(Key::Algo).unwrap_or(Nested::ABOUT.name);
        let algo = catalogue
            .find(name)
            .ok_or(Refusal::UnknownAlgorithm(name, catalogue))?;
        let via = match request.choice(Key::Via)? {
            // Our own locks among the system's have no bare form.
            Via::Bare if algo.class == Class::Safe && catalogue.own(&algo).is_some() => Via::C,
            via => via,
        };
        let most_public = most_public(&algo);
        let limited = About {
            most_processes: (most_public.filter(|_| via != Via::Bare))
                .unwrap_or(algo.most_processes),
            ..algo
        };
        let cpus = choose_cpus(request, &limited, cpus)?;
        let threads = cpus.len() as u64;
        let public = (via != Via::Bare).then(|| SystemLock::public(algo));
        let own = catalogue.own(&algo).or(public);
        let own = own.as_ref();
        let timer_ns = request.number(Key::TimerNs)?;
        let context = match (request.text(Key::Context), timer_ns) {
            (None, Some(_)) => Context::Irq,
            _ => request.choice(Key::Context)?,
        };

        let handles = threads..=algo.most_processes as u64;
        let why = ": one for each of cpus, up to the limit of the algorithm";
        let slots = request
            .number_in(Key::Slots, handles, why)?
            .unwrap_or(threads);

        let most_hogged_ns = MOST_HOGGED_ROUND_NS / threads.max(1);
        let cs_ns = if algo.class == Class::Timed {
            request.number_in(Key::CsNs, 0..=MOST_MASKED_CS_NS, ", as interrupts are off")
        } else if context == Context::Irq {
            let most = MOST_MASKED_CS_NS.min(most_hogged_ns);
            request.number_in(Key::CsNs, 0..=most, ", as interrupts are off")
        } else if own.is_some_and(|lock| lock.hogs_cpu) {
            let why = ", as this lock's waiters cannot yield";
            request.number_in(Key::CsNs, 0..=most_hogged_ns, why)
        } else {
            request.number(Key::CsNs)
        }?
        .unwrap_or(0);

        // A system's only flawed lock is the control of the readers' check.
        let read_percent = if algo.class == Class::Flawed && catalogue.own(&algo).is_some() {
            let why = ", as its flaw needs both readers and writers";
            request.number_in(Key::ReadPercent, 1..=99, why)
        } else {
            request.number(Key::ReadPercent)
        }?;
        let shares_reads = own.is_some_and(|lock| lock.shares_reads);

        let mut plan = Self {
            algo,
            cpus,
            slots: slots as usize,
            length: match request.number(Key::Iterations)? {
                Some(entries) => Length::Iterations(entries),
                None => Length::DurationMs(
                    request
                        .number(Key::DurationMs)?
                        .unwrap_or(DEFAULT_DURATION_MS),
                ),
            },
            cs_ns,
            ncs_ns: request.number(Key::NcsNs)?.unwrap_or(0),
            stall_ms: request.number(Key::StallMs)?.unwrap_or(DEFAULT_STALL_MS),
            memory: request.choice(Key::Memory)?,
            halt_after: match request.text(Key::HaltAfter) {
                Some(word) if means(word, "never") => None,
                _ => request.number(Key::HaltAfter)?,
            },
            delay_ns: request.number(Key::DelayNs)?,
            visit_ns: request.number(Key::VisitNs)?.unwrap_or(0),
            wait: request.choice(Key::Wait)?,
            workload: request.choice(Key::Workload)?,
            cond: request
                .text(Key::Cond)
                .map(|_| request.choice(Key::Cond))
                .transpose()?,
            capacity: request.number(Key::Capacity)?.map(|items| items as u32),
            permits: request.number(Key::Permits)?.map(|permits| permits as u32),
            via,
            context,
            timer_ns,
            read_percent: read_percent.unwrap_or(DEFAULT_READ_PERCENT * u64::from(shares_reads)),
            data_lines: request.number(Key::DataLines)?.unwrap_or(0) as usize,
            hogs_cpu: timer_ns.is_some() || own.is_some_and(|lock| lock.hogs_cpu),
            shares_reads,
            has_trylock: most_public.is_some()
                || own.is_some() && matches!(algo.class, Class::Safe | Class::Baseline),
        };
        plan.default_waiting(request, own);
        let meaningless = (plan.meaningless_context(catalogue, own))
            .or_else(|| plan.meaningless_key(request, own))
            .or_else(|| plan.meaningless_waiting(own));
        if let Some((key, why)) = meaningless {
            return Err(Refusal::Meaningless(
                key,
                request.text(key).unwrap_or(""),
                why,
            ));
        }
        if algo.class == Class::Timed {
            plan.delay_ns = plan.delay_ns.or(Some(plan.ample_delay_ns()));
        }
        Ok(plan)
    }

    /// Whether no two threads ever ask for the lock.
    pub fn has_one_asker(&self) -> bool {
        let is_halted = self.halt_after == Some(0) && self.timer_ns.is_none();
        self.cpus.len() - usize::from(is_halted) == 1
    }

    /// Whether every entry only reads, so that no check can fire.
    pub fn has_no_writer(&self) -> bool {
        self.read_percent == 100 && self.timer_ns.is_none()
    }

    /// Whether threads that run at the same time are bound to meet at the lock.
    pub fn is_meant_to_contend(&self) -> bool {
        self.cpus.len() > 1
            && self.workload == Workload::Mutex
            && self.halt_after.is_none()
            && self.read_percent < 100
            && self.ncs_ns.saturating_add(self.visit_ns) <= self.cs_ns
    }

    /// A delay that keeps a timed algorithm within its bound. Lamport's must cover a critical section.
    pub fn ample_delay_ns(&self) -> u64 {
        self.cs_ns.saturating_mul(2).saturating_add(DELAY_MARGIN_NS)
    }

    fn meaningless_key(
        &self,
        request: &Request<'_>,
        own: Option<&SystemLock>,
    ) -> Option<(Key, &'static str)> {
        let About {
            class, guarantee, ..
        } = self.algo;
        let alone = self.cpus.len() == 1;
        let has_no_fence = matches!(guarantee, Guarantee::NeedsPeer | Guarantee::NoExclusion);
        let entries = match self.length {
            Length::Iterations(entries) => Some(entries),
            Length::DurationMs(_) => None,
        };
        [
            (
                entries.is_some() && request.text(Key::DurationMs).is_some(),
                Key::Iterations,
                "give duration_ms or iterations, not both",
            ),
            (
                self.memory != MemoryMode::Fenced && class == Class::Baseline,
                Key::Memory,
                "a baseline is never weakened; use memory=fenced, or a load-and-store algorithm",
            ),
            (
                self.memory != MemoryMode::Fenced && own.is_some(),
                Key::Memory,
                "only a bare algorithm takes a fault; use memory=fenced",
            ),
            (
                self.slots != self.cpus.len() && own.is_some(),
                Key::Slots,
                "this lock is made for the CPUs of the run, with no idle slots; leave the key out",
            ),
            (
                self.memory == MemoryMode::Unfenced && has_no_fence,
                Key::Memory,
                "this algorithm has no fence to drop; use memory=fenced",
            ),
            (
                self.delay_ns.is_some() && class != Class::Timed,
                Key::DelayNs,
                "only an algorithm of class timed has a delay; leave the key out",
            ),
            (
                self.halt_after.is_some() && alone,
                Key::HaltAfter,
                "no other thread would go on; name two or more cpus",
            ),
            (
                entries.is_some() && self.halt_after >= entries,
                Key::HaltAfter,
                "the thread would have finished by then; use less than iterations",
            ),
            (
                self.visit_ns > 0 && alone,
                Key::VisitNs,
                "there is no thread to visit; name two or more cpus",
            ),
        ]
        .into_iter()
        .find_map(|(applies, key, why)| applies.then_some((key, why)))
    }
}

fn choose_cpus<'c, 't>(
    request: &Request<'t>,
    algo: &About,
    cpus: Cpus<'c>,
) -> Result<&'c [u32], Refusal<'t>> {
    let list = request.text(Key::Cpus);
    let chosen = cpus.choose(list.unwrap_or("all"))?;
    let most = chosen.len().min(algo.most_processes);
    let why = ": one on each of cpus, up to the limit of the algorithm";
    let threads = match request.number_in(Key::Threads, 1..=most as u64, why)? {
        Some(threads) => threads as usize,
        None if list.is_none() || most == chosen.len() => most,
        None => return Err(Refusal::TooManyThreads(*algo, chosen.len())),
    };
    Ok(chosen.get(..threads).unwrap_or(chosen))
}
