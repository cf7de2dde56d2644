// SPDX-License-Identifier: GPL-2.0

//! Sorts runs by origin, setting, thread count and lock. Only runs that agree in all are pooled.

mod curve;
mod findings;
mod ranking;
mod setting;
mod stats;
mod verdicts;

pub use curve::{Curve, SLOTS};
pub use findings::{warnings, Lead, Leader, FAIR};
pub use ranking::{Panel, Point, Ranking, FAIRNESS, P50, P99, THREADS, THROUGHPUT};
pub use setting::{Setting, DETAILS};
pub use stats::{Ratio, Spread};
pub use verdicts::{has_failed, headline, oddities, untried};

use crate::results::{Origin, Run};
use ranking::{differ, group_by, name_of};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The runs of one origin.
pub struct Study<'r> {
    pub origin: &'r Origin,
    pub runs: Vec<&'r Run>,
    pub panels: Vec<Panel<'r>>,
    pub curves: Vec<Curve<'r>>,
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

/// At most `most` of `items`, evenly picked, with the first and the last.
pub fn evenly<T>(items: &[T], most: usize) -> impl DoubleEndedIterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |nth| &items[nth * (items.len() - 1) / (count - 1).max(1)])
}

/// Each lock's points, by the place of their ranking on its axis.
pub fn by_lock<'s>(rankings: &'s [Ranking<'s>]) -> BTreeMap<&'s str, BTreeMap<u64, &'s Point<'s>>> {
    let mut locks = BTreeMap::<_, BTreeMap<_, _>>::new();
    for ranking in rankings {
        for point in &ranking.points {
            (locks.entry(point.name.as_str()).or_default()).insert(ranking.at, point);
        }
    }
    locks
}

/// A part of a report.
#[derive(Clone, Copy)]
pub enum Section<'s> {
    Curve(&'s Curve<'s>),
    Panel(&'s Panel<'s>),
}

impl<'s> Section<'s> {
    pub fn setting(self) -> &'s Setting {
        match self {
            Self::Curve(curve) => &curve.setting,
            Self::Panel(panel) => &panel.setting,
        }
    }

    /// Whether the runs of `setting` belong here.
    pub fn covers(self, setting: &Setting) -> bool {
        match self {
            Self::Curve(curve) => setting.varying(curve.key).as_ref() == Some(&curve.setting),
            Self::Panel(panel) => panel.setting == *setting,
        }
    }

    pub fn rankings(self) -> Vec<&'s Ranking<'s>> {
        match self {
            Self::Curve(curve) => curve.by_threads.iter().flatten().collect(),
            Self::Panel(panel) => panel.rankings.iter().collect(),
        }
    }

    /// The key on the axis of its main plots, and the rankings along it.
    pub fn axis(self) -> (&'static str, &'s [Ranking<'s>]) {
        match self {
            Self::Curve(curve) => (curve.key, curve.busiest()),
            Self::Panel(panel) => (THREADS, &panel.rankings),
        }
    }
}

impl<'r> Study<'r> {
    fn new(runs: Vec<&'r Run>) -> Self {
        let settings: BTreeSet<_> = runs.iter().copied().map(Setting::of).collect();
        let mut panels = Panel::all(&runs, |run| Setting::among(&settings, run));
        Self {
            origin: &runs[0].origin,
            curves: curve::curves(&mut panels),
            panels,
            runs,
        }
    }

    /// With each run in the setting that it names, whatever else was run, as two studies are matched.
    pub fn into_requested(self) -> Self {
        Self {
            panels: Panel::all(&self.runs, Setting::of),
            curves: Vec::new(),
            ..self
        }
    }

    /// The curves, and then the settings that none of them replaces.
    pub fn sections(&self) -> impl Iterator<Item = Section<'_>> {
        let panels = self.panels.iter().filter(|panel| !panel.is_replaced);
        (self.curves.iter().map(Section::Curve)).chain(panels.map(Section::Panel))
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
