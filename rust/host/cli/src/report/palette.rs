// SPDX-License-Identifier: GPL-2.0

//! How each lock looks, the same in every plot.
//!
//! No eye tells 25 colours apart. So a few locks start in colour and the rest in grey, and a
//! checkbox for each lock, which the style sheet reads, lets the reader choose others.

use crate::study::{Lead, Study};
use maud::{html, Markup};
use std::collections::{BTreeSet, HashMap};

/// As many as `plot.css` defines.
pub const COLOURS: usize = 8;

/// After the leaders: the locks that the module offers, and those that they are held against.
const NOTABLE: [&str; 8] = [
    "nested", "spinlock", "mcs", "fast", "biased", "tree", "cas", "ticket",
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
    /// The first [`COLOURS`] start in colour.
    names: Vec<String>,
    places: HashMap<String, usize>,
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
            MARKERS[(self.0 + self.0 / COLOURS) % MARKERS.len()]
        )
    }

    /// A small step sideways, so that whiskers do not hide each other.
    pub fn dodge(self) -> f64 {
        const STEPS: [f64; COLOURS] = [1.0, -1.0, 3.0, -3.0, 5.0, -5.0, 7.0, -7.0];
        STEPS[self.0 % COLOURS]
    }
}

impl Palette {
    pub fn new(studies: &[Study<'_>]) -> Self {
        let points = || {
            studies
                .iter()
                .flat_map(Study::points)
                .map(|(.., point)| point)
        };
        let all: BTreeSet<_> = points().map(|point| point.name.as_str()).collect();
        let timed = points().filter(|point| point.throughput.is_some());
        let timed: BTreeSet<_> = timed.map(|point| point.name.as_str()).collect();

        let mut wins = HashMap::<_, usize>::new();
        for lead in studies.iter().flat_map(Lead::all) {
            for leader in [lead.fastest].into_iter().chain(lead.fastest_fair) {
                *wins.entry(leader.point.name.as_str()).or_default() += lead.threads;
            }
        }
        let mut leaders: Vec<_> = wins.keys().copied().collect();
        leaders.sort_by_key(|name| (std::cmp::Reverse(wins[name]), *name));
        leaders.truncate(MOST_LEADERS);

        let notable = NOTABLE.into_iter().filter(|name| timed.contains(name));
        let (mut names, mut places) = (Vec::new(), HashMap::new());
        for name in leaders
            .into_iter()
            .chain(notable)
            .chain(timed.iter().copied())
            .chain(all)
        {
            places.entry(name.to_owned()).or_insert_with(|| {
                names.push(name.to_owned());
                names.len() - 1
            });
        }
        Self { names, places }
    }

    pub fn look(&self, name: &str) -> Look {
        Look(self.places.get(name).copied().unwrap_or(self.names.len()))
    }

    /// The checkboxes, which must be earlier siblings of all that they colour.
    pub fn switches(&self) -> Markup {
        html! {
            @for (place, name) in self.names.iter().enumerate() {
                input.switch type="checkbox" id={ "lock" (place) } aria-label={ "Colour " (name) } checked[place < COLOURS];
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
                div { @for name in BTreeSet::from_iter(&self.names) { (self.chip(name)) } }
            }
        }
    }

    pub fn page_style(&self) -> String {
        let checked = self.select(self.names.len(), |n| format!("#lock{n}:checked~* .lock{n}"));
        let focused = self.select(self.names.len(), |n| {
            format!("#lock{n}:focus-visible~* label.lock{n}")
        });
        format!("{checked}{{{IN_COLOUR}}}\n{focused}{{outline:2px solid}}\n")
    }

    pub fn picture_style(&self) -> String {
        format!(
            "{}{{{IN_COLOUR}}}\n",
            self.select(COLOURS, |n| format!(".lock{n}"))
        )
    }

    fn select(&self, first: usize, selector: fn(usize) -> String) -> String {
        (0..first.min(self.names.len()))
            .map(selector)
            .collect::<Vec<_>>()
            .join(",")
    }
}
