// SPDX-License-Identifier: GPL-2.0

//! Remote references against N, from the counting machine. They are counted as the page is made.

use super::axis::Axis;
use super::lines::{Lines, Quantity, Series};
use super::palette::Palette;
use crate::show::amount;
use crate::study::{Spread, Study};
use finelock_check::count::{cost, Cost, Load};
use finelock_core::algorithms::{Class, ALL};
use maud::{html, Markup};
use std::collections::BTreeSet;

const SIZES: [usize; 5] = [2, 4, 8, 16, 32];

pub fn section(studies: &[Study<'_>], palette: &Palette) -> Markup {
    let points = studies.iter().flat_map(Study::points);
    let measured: BTreeSet<_> = points.map(|(.., point)| point.runs[0].algo()).collect();
    let is_countable = |name: &&str| {
        ALL.iter()
            .any(|it| it.name == *name && it.class != Class::Flawed)
    };
    let (countable, left_out): (Vec<_>, Vec<_>) = measured.into_iter().partition(is_countable);

    let costs_of = |name| -> Vec<_> {
        let counted = |n| Some((n as f64, cost(name, n, Load::Contended).ok()?));
        SIZES.into_iter().map_while(counted).collect()
    };
    let costs: Vec<_> = countable
        .into_iter()
        .map(|name| (name, costs_of(name)))
        .collect();
    let plot = |title, references: fn(&Cost) -> f64| {
        let series = costs.iter().map(|(name, costs)| Series {
            name,
            points: costs
                .iter()
                .map(|(n, cost)| (*n, Spread::exactly(references(cost))))
                .collect(),
        });
        let quantity = Quantity {
            title,
            measure: "for each entry and exit; counted, not timed",
            unit: amount,
            most: None,
            is_emulated: false,
        };
        let x = Axis::counts("N, all contending", &SIZES.map(|n| n as f64));
        Lines::new(&quantity, x, series.collect()).draw(palette)
    };
    html! {
        section #counted {
            h2 { "Remote references against N" }
            p.faint {
                "A simulator runs each lock's own source with N processes, and counts the accesses "
                "that leave a CPU. The counts are the same on every machine, emulated or not."
                @if !left_out.is_empty() {
                    " Not counted, being flawed or the kernel's own: " (left_out.join(", ")) "."
                }
            }
            @if !costs.is_empty() {
                .pair {
                    (plot("Remote references with coherent caches", |cost| cost.remote_cached))
                    (plot("Remote references without caches", |cost| cost.remote_uncached))
                }
            }
        }
    }
}
