// SPDX-License-Identifier: GPL-2.0

//! Pools the repeats of each experiment, and ranks the locks that ran side by side.

use super::{Setting, Spread, DETAILS};
use crate::results::{text_of, Run};
use std::collections::{BTreeMap, HashMap};

pub const THREADS: &str = "threads";
pub const THROUGHPUT: &str = "entries_per_s";
pub const FAIRNESS: &str = "fairness";
pub const P50: &str = "latency_p50_ns";
pub const P99: &str = "latency_p99_ns";

/// The runs in one setting.
pub struct Panel<'r> {
    pub setting: Setting,
    /// By rising thread count.
    pub rankings: Vec<Ranking<'r>>,
    /// A curve shows these runs, so they need no plots of their own.
    pub is_replaced: bool,
}

/// The locks that ran side by side with one thread count.
pub struct Ranking<'r> {
    pub threads: usize,
    /// Its place on an axis: the threads again, or the value of a curve's key.
    pub at: u64,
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

pub(super) fn group_by<'r, K: Ord>(
    runs: impl IntoIterator<Item = &'r Run>,
    key: impl Fn(&'r Run) -> K,
) -> BTreeMap<K, Vec<&'r Run>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for run in runs {
        groups.entry(key(run)).or_default().push(run);
    }
    groups
}

impl<'r> Panel<'r> {
    pub(super) fn all(runs: &[&'r Run], setting: impl Fn(&'r Run) -> Setting) -> Vec<Self> {
        let panel = |(setting, runs)| Self {
            setting,
            rankings: Ranking::along(runs, |run| run.threads() as u64, &["variant"]),
            is_replaced: false,
        };
        let settings = group_by(runs.iter().copied(), setting);
        let mut panels: Vec<_> = settings.into_iter().map(panel).collect();
        // Those that differ only in the work inside the lock stay together.
        panels.sort_by_cached_key(|it| (it.setting.varying("cs_ns"), it.setting.number("cs_ns")));
        panels
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = &'r Run> + '_ {
        let points = self.rankings.iter().flat_map(|ranking| &ranking.points);
        points.flat_map(|point| point.runs.iter().copied())
    }
}

/// Whether some two of `runs` differ in `key`.
pub(super) fn differ(runs: &[&Run], key: &str) -> bool {
    (runs.windows(2)).any(|pair| pair[0].fields.get(key) != pair[1].fields.get(key))
}

/// The algorithm of `run`, and its value for each of `keys`.
pub(super) fn name_of(run: &Run, keys: &[&str]) -> String {
    let pair = |key: &&str| Some(format!(" {key}={}", text_of(run.fields.get(key)?)));
    let details: String = keys.iter().filter_map(pair).collect();
    crate::show::plain(&format!("{}{details}", run.algo()))
}

impl<'r> Ranking<'r> {
    /// One for each place on `axis`. A line joins the points of one name, so runs that differ in
    /// one of the details in `constant` get different names even if they never stand side by side.
    pub(super) fn along(
        runs: Vec<&'r Run>,
        axis: impl Fn(&'r Run) -> u64,
        constant: &[&str],
    ) -> Vec<Self> {
        let locks = group_by(runs.iter().copied(), Run::algo);
        let changing = |(algo, runs): (_, Vec<_>)| {
            let keys = constant.iter().copied().filter(|key| differ(&runs, key));
            (algo, keys.collect::<Vec<_>>())
        };
        let changing: HashMap<_, _> = locks.into_iter().map(changing).collect();
        let ranking = |(at, runs): (u64, Vec<&'r Run>)| {
            let (threads, cpus_differ) = (runs[0].threads(), differ(&runs, "cpus"));
            let mut points = Vec::new();
            for (algo, runs) in group_by(runs, Run::algo) {
                let tells = |key: &&str| {
                    *key == "cpus" && cpus_differ
                        || changing[algo].contains(key)
                        || differ(&runs, key)
                };
                let telling: Vec<_> = DETAILS.into_iter().filter(tells).collect();
                let named = group_by(runs, |run| name_of(run, &telling));
                points.extend(named.into_iter().map(Point::new));
            }
            points.sort_by(|a, b| b.speed().total_cmp(&a.speed()));
            Self {
                threads,
                at,
                points,
            }
        };
        group_by(runs, axis).into_iter().map(ranking).collect()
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
