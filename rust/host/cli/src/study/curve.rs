// SPDX-License-Identifier: GPL-2.0

//! Joins the settings that differ only in one number, so that it can be the axis of a plot.

use super::{group_by, Panel, Ranking, Run, Setting};
use std::collections::{BTreeMap, BTreeSet};

pub const SLOTS: &str = "slots";

/// The keys that can be an axis, each with the fewest values that make a curve. A sweep over
/// several is plotted against the first.
const AXES: [(&str, usize); 5] = [
    (SLOTS, 2),
    ("cs_ns", 3),
    ("ncs_ns", 3),
    ("read_percent", 3),
    ("data_lines", 3),
];

/// A setting with this many thread counts is a curve itself.
const CURVE_OF_THREADS: usize = 3;

/// The runs of some settings that differ only in `key`.
pub struct Curve<'r> {
    pub key: &'static str,
    /// What they have in common.
    pub setting: Setting,
    /// For each thread count, in rising order, a ranking at each value of `key`.
    pub by_threads: Vec<Vec<Ranking<'r>>>,
}

/// Also marks each of `panels` that a curve stands in for.
pub fn curves<'r>(panels: &mut [Panel<'r>]) -> Vec<Curve<'r>> {
    let mut curves = Vec::new();
    let mut is_taken = vec![false; panels.len()];
    for (key, fewest) in AXES {
        let mut families = BTreeMap::<_, Vec<_>>::new();
        for (index, panel) in panels.iter().enumerate() {
            if let Some(family) = panel.setting.varying(key).filter(|_| !is_taken[index]) {
                families.entry(family).or_default().push(index);
            }
        }
        for (setting, members) in families {
            let family: Vec<_> = members.iter().map(|&index| &panels[index]).collect();
            let Some(curve) = Curve::new(key, fewest, setting, &family) else {
                continue;
            };
            curves.push(curve);
            for index in members {
                let panel = &mut panels[index];
                if belongs_whole(panel, key) {
                    is_taken[index] = true;
                    panel.is_replaced = key == SLOTS || panel.rankings.len() < CURVE_OF_THREADS;
                }
            }
        }
    }
    curves
}

/// A setting with one slot for each thread only lends a curve its first point.
fn belongs_whole(panel: &Panel<'_>, key: &str) -> bool {
    key != SLOTS || panel.setting.number(SLOTS).is_some()
}

fn experiment(run: &Run) -> (usize, &str) {
    (run.threads(), run.algo())
}

impl<'r> Curve<'r> {
    fn new(
        key: &'static str,
        fewest: usize,
        setting: Setting,
        family: &[&Panel<'r>],
    ) -> Option<Self> {
        let whole = family.iter().filter(|panel| belongs_whole(panel, key));
        let swept: BTreeSet<_> = whole.flat_map(|it| it.runs()).map(experiment).collect();
        let runs = family.iter().flat_map(|panel| panel.runs());
        let runs: Vec<_> = runs.filter(|it| swept.contains(&experiment(it))).collect();

        let value = |run: &Run| match key {
            SLOTS => (run.fields.number(key)).map_or(run.threads() as u64, |it| it as u64),
            _ => run.fields.number(key).unwrap_or(0.0) as u64,
        };
        let is_curve = |runs: Vec<&'r Run>| group_by(runs, value).len() >= fewest;
        let experiments = group_by(runs.iter().copied(), experiment);
        experiments.into_values().any(is_curve).then(|| Self {
            key,
            setting,
            by_threads: (group_by(runs, Run::threads).into_values())
                .map(|runs| Ranking::along(runs, value, &["cpus", "variant"]))
                .collect(),
        })
    }

    /// The rankings with the most threads.
    pub fn busiest(&self) -> &[Ranking<'r>] {
        &self.by_threads[self.by_threads.len() - 1]
    }
}
