// SPDX-License-Identifier: GPL-2.0

//! What a reader wants first: what passed, and which lock led.

use super::{group_by, Point, Ranking, Run, Setting, Study, FAIRNESS};
use crate::show::{amount, counted, fraction};

/// The least median of Jain's index that counts as fair.
pub const FAIR: f64 = 0.95;

/// An index that is shown as [`FAIR`] must count as fair.
const ROUNDING: f64 = 0.005;

/// The leaders of a ranking.
pub struct Lead<'s> {
    pub setting: &'s Setting,
    pub threads: usize,
    pub fastest: &'s Point<'s>,
    /// The others whose best run matched the worst of the fastest, if that ran more than once.
    pub close: Option<Vec<&'s str>>,
    pub fastest_fair: Option<&'s Point<'s>>,
}

impl<'s> Lead<'s> {
    /// Only a lock that one could use may lead: a sound one, which never failed in this study.
    pub fn all(study: &'s Study<'s>) -> Vec<Self> {
        let sound_rankings = || study.rankings().filter(|(setting, _)| !setting.has_fault());
        let runs = sound_rankings()
            .flat_map(|(_, ranking)| &ranking.points)
            .flat_map(|it| &it.runs);
        let broken = runs
            .copied()
            .filter(|run| !run.passed() && !run.is_expected());
        let broken = group_by(broken, Run::algo);
        let is_usable = |point: &Point<'_>| {
            point.is_sound()
                && point.throughput.is_some()
                && !broken.contains_key(point.runs[0].algo())
        };
        sound_rankings()
            .filter_map(|(setting, ranking)| Self::of(setting, ranking, is_usable))
            .collect()
    }

    fn of(
        setting: &'s Setting,
        ranking: &'s Ranking<'s>,
        is_usable: impl Fn(&Point<'_>) -> bool,
    ) -> Option<Self> {
        let usable: Vec<_> = ranking
            .points
            .iter()
            .filter(|point| is_usable(point))
            .collect();
        let (&fastest, others) = usable.split_first()?;
        let worst = fastest.throughput?.low;
        let close = others
            .iter()
            .filter(|it| it.throughput.is_some_and(|it| it.high >= worst));
        let is_fair = |it: &&Point<'_>| {
            it.spread(FAIRNESS)
                .is_some_and(|it| it.median + ROUNDING >= FAIR)
        };
        Some(Self {
            setting,
            threads: ranking.threads,
            fastest,
            close: (fastest.passed().count() > 1).then(|| close.map(|it| &*it.name).collect()),
            fastest_fair: usable.iter().copied().find(is_fair),
        })
    }
}

impl Point<'_> {
    /// Whether the lock is meant for use, and no run spoke against that.
    pub fn is_sound(&self) -> bool {
        let held = |run: &&Run| matches!(run.verdict(), "pass" | "stopped");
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

/// Runs of one lock that did not simply pass, for one reason.
pub struct Oddity<'r> {
    pub example: &'r Run,
    pub runs: usize,
}

/// The unexpected come first.
pub fn oddities<'r>(runs: &[&'r Run]) -> Vec<Oddity<'r>> {
    let odd = runs
        .iter()
        .copied()
        .filter(|run| !run.passed() || !run.is_expected());
    let kind = |run: &'r Run| {
        (
            run.is_expected(),
            run.algo(),
            run.verdict(),
            run.text("reason"),
        )
    };
    let oddity = |runs: Vec<&'r Run>| Oddity {
        example: runs[0],
        runs: runs.len(),
    };
    group_by(odd, kind).into_values().map(oddity).collect()
}

/// The verdicts in one sentence.
pub fn headline(runs: &[&Run]) -> String {
    let mut verdicts = group_by(runs.iter().copied(), Run::verdict);
    let passed = verdicts.remove("pass").map_or(0, |runs| runs.len());
    let others = verdicts
        .iter()
        .map(|(verdict, runs)| format!(", {} {verdict}", runs.len()));
    let theory = match runs.iter().filter(|run| !run.is_expected()).count() {
        0 => "Theory predicts every verdict".into(),
        count => format!("Theory does not predict {}", counted(count, "verdict")),
    };
    let (all, others) = (counted(runs.len(), "run"), others.collect::<String>());
    crate::show::plain(&format!("{passed} of {all} passed{others}. {theory}."))
}

/// A warning, if many runs had to share their CPUs.
pub fn crowding(study: &Study<'_>) -> Option<String> {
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
