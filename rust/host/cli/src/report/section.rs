// SPDX-License-Identifier: GPL-2.0

//! The plots and rankings of one setting.

use super::cells::{failure_mark, number};
use super::limits::MOST_RANKINGS;
use super::palette::Palette;
use super::plots::{self, Measure};
use super::{curve, shares};
use crate::results::Origin;
use crate::show::{amount, counted, fraction, time, EMULATED};
use crate::study::{evenly, Panel, Point, Ranking, Section, Spread, FAIRNESS, P50, P99, THREADS};
use maud::{html, Markup};

pub fn id(study: usize, place: usize) -> String {
    format!("setting-{study}-{place}")
}

pub fn section(id: &str, origin: &Origin, section: Section<'_>, palette: &Palette) -> Markup {
    html! {
        section id=(id) {
            h2 { (plots::topic(section)) code { (section.setting()) } " " small { (origin.name()) } }
            p.faint { (origin.hardware()) "." br; (plots::caption(section)) " Point at a name in a legend to bring its line out." }
            @match section {
                Section::Curve(it) => (curve::body(origin, it, palette)),
                Section::Panel(it) => (body(origin, it, palette)),
            }
        }
    }
}

fn body(origin: &Origin, panel: &Panel<'_>, palette: &Palette) -> Markup {
    html! {
        .pair {
            @for measure in [Measure::Throughput, Measure::Fairness, Measure::Median, Measure::Tail] {
                (plots::against(origin, measure, THREADS, &panel.rankings, palette))
            }
        }
        @for (place, ranking) in evenly(&panel.rankings, MOST_RANKINGS).rev().enumerate() {
            details open[place == 0] {
                summary { (counted(ranking.threads, "thread")) ": ranking, latency and entries by CPU" }
                (table(origin, ranking, palette))
                .pair {
                    (plots::latency(origin, ranking, palette))
                    @if ranking.threads > 1 || panel.rankings.len() == 1 { (shares::shares(origin, ranking)) }
                }
            }
        }
        @if panel.rankings.len() > MOST_RANKINGS {
            p.faint { "For the details of another thread count, use " code { "--only threads=N" } "." }
        }
    }
}

fn table(origin: &Origin, ranking: &Ranking<'_>, palette: &Palette) -> Markup {
    let speeds = ranking.points.iter().filter_map(|point| point.throughput);
    let most = speeds.map(|it| it.high).fold(1.0, f64::max);
    html! {
        .scroll { table.ranking {
            @if origin.is_emulated() { caption.emulated { (EMULATED) } }
            thead { tr {
                th { "lock" }
                th.wide { "class" }
                th colspan="2" { "entries per second" }
                th colspan="2" { "fairness" }
                th.number.wide { "p50" }
                th.number { "p99" }
                th.number.wide { "bypass" }
                th.number.wide { "contended" }
                th.number.wide { "passed" }
            } }
            tbody { @for point in &ranking.points { (rank(point, most, palette)) } }
        } }
    }
}

fn rank(point: &Point<'_>, most: f64, palette: &Palette) -> Markup {
    let (passed, runs) = (point.passed().count(), point.runs.len());
    html! {
        tr class=(palette.look(&point.name).class()) {
            td { (palette.chip(&point.name)) (failure_mark([point].into_iter())) }
            td.faint.wide { (point.class()) }
            (number(point.throughput, amount, ""))
            td.bar.long { (bar(point.throughput, most)) }
            (number(point.spread(FAIRNESS), fraction, ""))
            td.bar { (bar(point.spread(FAIRNESS), 1.0)) }
            (number(point.spread(P50), time, " wide"))
            (number(point.spread(P99), time, ""))
            (number(point.spread("max_bypass"), amount, " wide"))
            (number(point.spread("contended"), fraction, " wide"))
            td.number.wide.bad[passed < runs] { (passed) "/" (runs) }
        }
    }
}

/// The median as a bar from zero, with the range as a whisker.
fn bar(spread: Option<Spread>, most: f64) -> Markup {
    let percent = |value: f64| format!("{:.1}%", 100.0 * value / most);
    html! {
        @if let Some(Spread { low, median, high }) = spread {
            div {
                b style={ "width:" (percent(median)) } {}
                i style={ "left:" (percent(low)) ";width:" (percent(high - low)) } {}
            }
        }
    }
}
