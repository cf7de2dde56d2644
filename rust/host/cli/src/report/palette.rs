// SPDX-License-Identifier: GPL-2.0

//! How each lock looks, the same in every plot.
//!
//! No eye tells 25 colours apart. So a few locks start in colour and the rest in grey, and a
//! checkbox for each lock, which the style sheet reads, lets the reader choose others.

use super::limits::plotted;
use crate::study::{Lead, Section, Study};
use maud::{html, Markup};
use std::collections::{btree_map::Entry, BTreeMap, BTreeSet};

/// As many as `plot.css` defines.
pub const COLOURS: usize = 8;

/// After the leaders: the locks that the module offers, and those that they are held against.
const NOTABLE: [&str; 11] = [
    "nested",
    "tree",
    "fast",
    "yang-anderson",
    "triangle",
    "fine-spinlock",
    "spinlock",
    "mcs",
    "biased",
    "cas",
    "ticket",
];
const MOST_LEADERS: usize = 3;

/// A circle, a square, a triangle and a diamond, each about the current point.
const MARKERS: [&str; 4] = [
    "m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0",
    "m-2.8-2.8h5.6v5.6h-5.6z",
    "m0-4l3.8 6.6h-7.6z",
    "m0-4l4 4l-4 4l-4-4z",
];

const IN_COLOUR: &str = "--line:var(--hue);--name:var(--ink);--marks:1;--width:2px";

pub struct Palette {
    places: BTreeMap<String, usize>,
    /// The places that start in colour.
    coloured: BTreeSet<usize>,
}

/// One lock's place in the palette. Locks of one colour differ in marker and dash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Look(usize);

impl Look {
    pub fn class(self) -> String {
        let Self(place) = self;
        format!(
            "lock lock{place} hue{} dash{}",
            place % COLOURS,
            place / COLOURS % 4
        )
    }

    pub fn marker(self, x: f64, y: f64) -> String {
        format!(
            "M{x:.1} {y:.1}{}",
            MARKERS[(self.0 + self.0 / MARKERS.len() + self.0 / COLOURS) % MARKERS.len()]
        )
    }

    /// A small step sideways, so that whiskers do not hide each other.
    pub fn dodge(self) -> f64 {
        const STEPS: [f64; COLOURS] = [1.0, -1.0, 3.0, -3.0, 5.0, -5.0, 7.0, -7.0];
        STEPS[self.0 % COLOURS]
    }
}

impl Palette {
    /// The locks that matter most get a colour, for as long as no section then has one twice.
    pub fn new(studies: &[Study<'_>]) -> Self {
        let sections = studies.iter().flat_map(|it| plotted(it, studies.len()));
        let points = |section: Section<'_>| -> Vec<_> {
            let points = section.rankings().into_iter().flat_map(|it| &it.points);
            points
                .map(|it| (it.throughput.is_none(), it.name.clone()))
                .collect()
        };
        let sections: Vec<_> = sections.map(points).collect();
        // Those that were never timed come last.
        let all: BTreeSet<_> = sections.iter().flatten().collect();
        let is_timed = |name: &&str| all.contains(&(false, name.to_string()));
        let first = leaders(studies).into_iter().chain(NOTABLE).filter(is_timed);
        let names = first.chain(all.iter().map(|(_, name)| name.as_str()));

        let (mut places, mut coloured) = (BTreeMap::new(), BTreeSet::new());
        let mut hues_in_use = vec![[false; COLOURS]; sections.len()];
        let mut locks_of_hue = [0; COLOURS];
        for name in names {
            let Entry::Vacant(entry) = places.entry(name.to_owned()) else {
                continue;
            };
            let has_it = |at: &usize| sections[*at].iter().any(|(_, it)| it == name);
            let homes: Vec<_> = (0..sections.len()).filter(has_it).collect();
            let is_taken = |hue: usize| homes.iter().any(|&at| hues_in_use[at][hue]);
            let hue = (0..COLOURS).min_by_key(|&hue| (is_taken(hue), locks_of_hue[hue]));
            let hue = hue.unwrap_or_default();
            let place = *entry.insert(hue + COLOURS * locks_of_hue[hue]);
            locks_of_hue[hue] += 1;
            if !is_taken(hue) {
                coloured.insert(place);
                homes.iter().for_each(|&at| hues_in_use[at][hue] = true);
            }
        }
        Self { places, coloured }
    }

    pub fn look(&self, name: &str) -> Look {
        Look(self.places.get(name).copied().unwrap_or_default())
    }

    pub fn starts_in_colour(&self, name: &str) -> bool {
        self.coloured.contains(&self.look(name).0)
    }

    /// The checkboxes, which must be earlier siblings of all that they colour.
    pub fn switches(&self) -> Markup {
        html! {
            @for (name, place) in &self.places {
                input.switch type="checkbox" id={ "lock" (place) } aria-label={ "Colour " (name) } checked[self.coloured.contains(place)];
            }
        }
    }

    /// A lock's name and marker, which switch its colour.
    pub fn chip(&self, name: &str) -> Markup {
        let look = self.look(name);
        html! {
            label class=(look.class()) for={ "lock" (look.0) } {
                svg viewBox="0 0 20 10" aria-hidden="true" {
                    path.trace d="M0 5h20" {}
                    path.mark d=(look.marker(10.0, 5.0)) {}
                }
                (name)
            }
        }
    }

    pub fn chooser(&self) -> Markup {
        html! {
            details.chooser {
                summary { "Choose the locks in colour" }
                div { @for name in self.places.keys() { (self.chip(name)) } }
            }
        }
    }

    pub fn page_style(&self) -> String {
        let all = || self.places.values();
        let checked = select(all(), |n| format!("#lock{n}:checked~* .lock{n}"));
        let focused = select(all(), |n| format!("#lock{n}:focus-visible~* label.lock{n}"));
        format!("{checked}{{{IN_COLOUR}}}\n{focused}{{outline:2px solid}}\n")
    }

    pub fn picture_style(&self) -> String {
        let coloured = select(self.coloured.iter(), |n| format!(".lock{n}"));
        format!("{coloured}{{{IN_COLOUR}}}\n")
    }
}

fn select<'p>(places: impl Iterator<Item = &'p usize>, selector: fn(usize) -> String) -> String {
    places.copied().map(selector).collect::<Vec<_>>().join(",")
}

/// The few locks that led most often, with many threads counting most.
fn leaders<'s>(studies: &'s [Study<'s>]) -> Vec<&'s str> {
    let mut wins = BTreeMap::<_, usize>::new();
    for lead in studies.iter().flat_map(Lead::all).filter(|it| !it.is_alone) {
        for leader in [lead.fastest].into_iter().chain(lead.fastest_fair) {
            *wins.entry(leader.point.name.as_str()).or_default() += lead.threads;
        }
    }
    let mut leaders: Vec<_> = wins.keys().copied().collect();
    leaders.sort_by_key(|name| std::cmp::Reverse(wins[name]));
    leaders.truncate(MOST_LEADERS);
    leaders
}
