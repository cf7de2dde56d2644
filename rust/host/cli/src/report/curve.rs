// SPDX-License-Identifier: GPL-2.0

//! The plots and figures of a sweep over one number, such as `slots`.

use super::cells::{failure_mark, number};
use super::limits::MOST_RANKINGS;
use super::palette::Palette;
use super::plots::{self, Measure};
use crate::results::Origin;
use crate::show::{counted, time, EMULATED};
use crate::study::{by_lock, evenly, Curve, Point, Ranking, P50};
use maud::{html, Markup};

const NARROW_COLUMNS: usize = 3;

pub fn body(origin: &Origin, curve: &Curve<'_>, palette: &Palette) -> Markup {
    let key = curve.key;
    html! {
        @for (place, rankings) in evenly(&curve.by_threads, MOST_RANKINGS).rev().enumerate() {
            details open[place == 0] {
                summary { (counted(rankings[0].threads, "thread")) ": latency, throughput and fairness against " (key) }
                .pair {
                    @for measure in [Measure::Median, Measure::Tail, Measure::Throughput, Measure::Fairness] {
                        (plots::against(origin, measure, key, rankings, palette))
                    }
                }
                (table(origin, rankings, palette))
            }
        }
        @if curve.by_threads.len() > MOST_RANKINGS {
            p.faint { "For another thread count, use " code { "--only threads=N" } "." }
        }
        p.faint { "For the rankings at one value, use " code { "--only " (key) "=N" } "." }
    }
}

fn table(origin: &Origin, rankings: &[Ranking<'_>], palette: &Palette) -> Markup {
    let columns = || evenly(rankings, MOST_RANKINGS);
    // A narrow page keeps both ends.
    let is_wide = |at| !evenly(&Vec::from_iter(columns()), NARROW_COLUMNS).any(|it| it.at == at);
    let median = |point: Option<&&Point<'_>>| point.and_then(|it| it.spread(P50));
    html! {
        .scroll { table.ranking {
            @if origin.is_emulated() { caption.emulated { (EMULATED) } }
            thead { tr {
                th { "median latency" }
                @for ranking in columns() { th.number.wide[is_wide(ranking.at)] { "N=" (ranking.at) } }
            } }
            tbody { @for (name, points) in by_lock(rankings) {
                tr class=(palette.look(name).class()) {
                    td { (palette.chip(name)) (failure_mark(points.values().copied())) }
                    @for ranking in columns() { (number(median(points.get(&ranking.at)), time, if is_wide(ranking.at) { " wide" } else { "" })) }
                }
            } }
        } }
    }
}
