// SPDX-License-Identifier: GPL-2.0

//! Sorts runs by origin, setting, thread count and lock. Only runs that agree in all are pooled.

mod findings;
mod setting;
mod stats;

pub use findings::{headline, oddities, warnings, Lead, Leader, FAIR};
pub use setting::{Setting, DETAILS};
pub use stats::{Ratio, Spread};

use crate::results::{text_of, Origin, Run};
use std::collections::{BTreeMap, HashMap};

pub const THROUGHPUT: &str = "entries_per_s";
pub const FAIRNESS: &str = "fairness";

/// The runs of one origin.
pub struct Study<'r> {
    pub origin: &'r Origin,
    pub runs: Vec<&'r Run>,
    pub panels: Vec<Panel<'r>>,
}

/// The runs in one setting.
pub struct Panel<'r> {
    pub setting: Setting,
    /// By rising thread count.
    pub rankings: Vec<Ranking<'r>>,
}

/// The locks that ran side by side with one thread count.
pub struct Ranking<'r> {
    pub threads: usize,
    /// The fastest first.
    pub points: Vec<Point<'r>>,
}

/// The repeats of one experiment.
pub struct Point<'r> {
    /// The algorithm, and any of [`DETAILS`] that tells this point from another.
    pub name: String,
    /// Never empty.
    pub runs: Vec<&'r Run>,
    pub throughput: Option<Spread>,
}

/// One study for each origin, in the order of `runs`.
pub fn studies(runs: &[Run]) -> Vec<Study<'_>> {
    let mut groups: Vec<Vec<&Run>> = Vec::new();
    let mut places = HashMap::new();
    for run in runs {
        let place = *places.entry(&*run.origin).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(run);
    }
    groups.into_iter().map(Study::new).collect()
}

fn group_by<'r, K: Ord>(
    runs: impl IntoIterator<Item = &'r Run>,
    key: impl Fn(&'r Run) -> K,
) -> BTreeMap<K, Vec<&'r Run>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for run in runs {
        groups.entry(key(run)).or_default().push(run);
    }
    groups
}

impl<'r> Study<'r> {
    fn new(runs: Vec<&'r Run>) -> Self {
        let panel = |(setting, runs)| Panel {
            setting,
            rankings: group_by(runs, Run::threads)
                .into_iter()
                .map(Ranking::new)
                .collect(),
        };
        let settings = group_by(runs.iter().copied(), Setting::of);
        Self {
            origin: &runs[0].origin,
            panels: settings.into_iter().map(panel).collect(),
            runs,
        }
    }

    pub fn rankings(&self) -> impl Iterator<Item = (&Setting, &Ranking<'r>)> {
        let panels = self.panels.iter();
        panels.flat_map(|panel| {
            panel
                .rankings
                .iter()
                .map(|ranking| (&panel.setting, ranking))
        })
    }

    pub fn points(&self) -> impl Iterator<Item = (&Setting, usize, &Point<'r>)> {
        self.rankings().flat_map(|(setting, ranking)| {
            (ranking.points.iter()).map(move |point| (setting, ranking.threads, point))
        })
    }
}

impl<'r> Ranking<'r> {
    fn new((threads, runs): (usize, Vec<&'r Run>)) -> Self {
        let cpus = |run: &'r Run| run.fields.get("cpus");
        let cpus_differ = runs.iter().any(|run| cpus(run) != cpus(runs[0]));
        let mut points = Vec::new();
        for (algo, runs) in group_by(runs, Run::algo) {
            let differs = |key: &&str| {
                let first = runs[0].fields.get(key);
                *key == "cpus" && cpus_differ || runs.iter().any(|run| run.fields.get(key) != first)
            };
            let telling: Vec<_> = DETAILS.into_iter().filter(differs).collect();
            let name = |run: &Run| {
                let pair = |key| Some(format!(" {key}={}", text_of(run.fields.get(key)?)));
                let details: String = telling.iter().copied().filter_map(pair).collect();
                crate::show::plain(&format!("{algo}{details}"))
            };
            points.extend(group_by(runs, name).into_iter().map(Point::new));
        }
        points.sort_by(|a, b| b.speed().total_cmp(&a.speed()));
        Self { threads, points }
    }
}

impl<'r> Point<'r> {
    fn new((name, runs): (String, Vec<&'r Run>)) -> Self {
        let mut point = Self {
            name,
            runs,
            throughput: None,
        };
        point.throughput = point.spread(THROUGHPUT);
        point
    }

    /// Only these are timed: a lock that fails is fast for the wrong reason.
    pub fn passed(&self) -> impl Iterator<Item = &'r Run> + '_ {
        self.runs.iter().copied().filter(|run| run.passed())
    }

    pub fn samples(&self, key: &str) -> Vec<f64> {
        self.passed()
            .filter_map(|run| run.fields.number(key))
            .collect()
    }

    pub fn spread(&self, key: &str) -> Option<Spread> {
        Spread::of(self.samples(key))
    }

    /// The median throughput, or 0 if no run passed.
    pub fn speed(&self) -> f64 {
        self.throughput.map_or(0.0, |spread| spread.median)
    }

    pub fn class(&self) -> &'r str {
        self.runs[0].text("class")
    }
}
