// SPDX-License-Identifier: GPL-2.0

//! What a reader wants first: which lock led, and how far to trust that.

use super::{group_by, Point, Ranking, Run, Setting, Study, FAIRNESS, P50, SLOTS};
use crate::show::{amount, fraction, percent, time};
use std::collections::BTreeMap;

/// The least median of Jain's index that counts as fair.
pub const FAIR: f64 = 0.95;

/// An index that is shown as [`FAIR`] must count as fair.
const ROUNDING: f64 = 0.005;

/// The leaders of a ranking.
pub struct Lead<'s> {
    pub setting: &'s Setting,
    pub threads: usize,
    pub fastest: Leader<'s>,
    pub fastest_fair: Option<Leader<'s>>,
    /// No other usable lock ran beside it, so it leads nothing.
    pub is_alone: bool,
}

/// The lock with the best median among some.
pub struct Leader<'s> {
    pub point: &'s Point<'s>,
    /// The other locks whose range of throughput overlaps this one's, if it ran more than once.
    pub close: Option<Vec<&'s str>>,
}

impl<'s> Leader<'s> {
    /// `points` come fastest first.
    fn of(mut points: impl Iterator<Item = &'s Point<'s>>) -> Option<Self> {
        let point = points.next()?;
        let worst = point.throughput?.low;
        let close = points.filter(|it| it.throughput.is_some_and(|it| it.high >= worst));
        let close = (point.passed().count() > 1).then(|| close.map(|it| &*it.name).collect());
        Some(Self { point, close })
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.point.name == other.point.name && self.is_tied() == other.is_tied()
    }

    /// Whether the repeats show that another lock may be as fast.
    pub fn is_tied(&self) -> bool {
        self.close.as_ref().is_some_and(|close| !close.is_empty())
    }
}

impl<'s> Lead<'s> {
    /// Only a lock that one could use may lead: a sound one, which never failed in this study.
    /// Of a sweep over `slots` only the largest size has leaders.
    pub fn all(study: &'s Study<'s>) -> Vec<Self> {
        let sound_rankings = || study.rankings().filter(|(setting, _)| !setting.has_fault());
        let runs = sound_rankings()
            .flat_map(|(_, ranking)| &ranking.points)
            .flat_map(|it| &it.runs);
        let broken = runs.copied().filter(|run| run.failed());
        let broken = group_by(broken, Run::algo);
        let is_usable = |point: &Point<'_>| {
            point.is_sound()
                && point.throughput.is_some()
                && !broken.contains_key(point.runs[0].algo())
        };
        let settings = study.panels.iter().map(|panel| &panel.setting);
        // They come in rising order, and the last of each family stays.
        let sized = settings.filter(|it| it.number(SLOTS).is_some());
        let largest: BTreeMap<_, _> = sized.map(|it| (it.varying(SLOTS), it)).collect();
        let is_largest =
            |it: &Setting| it.number(SLOTS).is_none() || largest[&it.varying(SLOTS)] == it;
        sound_rankings()
            .filter(|(setting, _)| is_largest(setting))
            .filter_map(|(setting, ranking)| Self::of(setting, ranking, is_usable))
            .collect()
    }

    fn of(
        setting: &'s Setting,
        ranking: &'s Ranking<'s>,
        is_usable: impl Fn(&Point<'_>) -> bool,
    ) -> Option<Self> {
        let usable = || ranking.points.iter().filter(|point| is_usable(point));
        let is_fair = |it: &&Point<'_>| {
            it.spread(FAIRNESS)
                .is_some_and(|it| it.median + ROUNDING >= FAIR)
        };
        Some(Self {
            setting,
            threads: ranking.threads,
            fastest: Leader::of(usable())?,
            fastest_fair: Leader::of(usable().filter(is_fair)),
            is_alone: usable().count() == 1,
        })
    }
}

impl Point<'_> {
    /// Whether the lock is meant for use, and no run spoke against that.
    pub fn is_sound(&self) -> bool {
        let held = |run: &&Run| matches!(run.verdict(), "pass" | "stopped" | "inconclusive");
        !matches!(self.class(), "flawed" | "timed") && self.runs.iter().all(held)
    }

    pub fn speed_text(&self) -> String {
        amount(self.speed())
    }

    pub fn fairness_text(&self) -> String {
        self.spread(FAIRNESS)
            .map_or("-".into(), |it| fraction(it.median))
    }
}

/// Reasons to distrust the figures.
pub fn warnings(study: &Study<'_>) -> impl Iterator<Item = String> {
    let busy = taken_cpus(study).or_else(|| crowding(study));
    busy.into_iter().chain(untimed(study))
}

fn taken_cpus(study: &Study<'_>) -> Option<String> {
    let taken = || study.runs.iter().filter_map(|run| run.taken_cpu());
    let (cpu, share) = taken().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let (count, all, share) = (taken().count(), study.runs.len(), percent(share));
    Some(format!(
        "The machine was busy: in {count} of {all} runs a thread had too little of its CPU, \
         at worst {share} of CPU {cpu}. Repeat when it is idle"
    ))
}

fn untimed(study: &Study<'_>) -> Option<String> {
    let untimed = |run: &&&Run| run.passed() && run.fields.get(P50).is_none();
    let mut runs = study.runs.iter().filter(untimed);
    let step = time(runs.find_map(|run| run.fields.number("clock_resolution_ns"))?);
    Some(format!(
        "The clock moves in steps of {step}, so shorter latencies are left out"
    ))
}

/// Many runs had to share their CPUs.
fn crowding(study: &Study<'_>) -> Option<String> {
    let cpus = study.origin.machine.online_cpus?;
    let others = |run: &Run| run.fields.number("other_tasks").unwrap_or(0.0);
    let is_crowded = |run: &&&Run| others(run) + run.threads() as f64 > cpus as f64;
    let (crowded, all) = (
        study.runs.iter().filter(is_crowded).count(),
        study.runs.len(),
    );
    (crowded * 5 > all).then(|| {
        format!("The machine was busy: other tasks wanted the CPUs of {crowded} of {all} runs. Repeat when it is idle")
    })
}
