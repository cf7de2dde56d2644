// SPDX-License-Identifier: GPL-2.0

//! Entries by CPU: a bar for each lock, of one stripe for each run.
//!
//! Runs are not averaged. A lock that favours another CPU each time would then look fair.

use super::drawing::{Drawing, WIDTH};
use super::palette::COLOURS;
use crate::results::{CpuEntries, Origin, Run};
use crate::show::counted;
use crate::study::{evenly, Point, Ranking, FAIRNESS};
use maud::{html, Markup};

const LEFT: f64 = 96.0;
const SPAN: f64 = WIDTH - LEFT - 20.0;
const TOP: f64 = 62.0;
const LINE: f64 = 16.0;
/// Few locks get thicker bars, to fill about this height.
const ROOM: f64 = 240.0;
const MOST_STRIPES: usize = 5;

pub fn shares(origin: &Origin, ranking: &Ranking<'_>) -> Drawing {
    let title = format!("Entries by CPU, {}", counted(ranking.threads, "thread"));
    let row_height = (ROOM / ranking.points.len() as f64)
        .round()
        .clamp(LINE, 2.0 * LINE);
    let bar = 0.75 * row_height;
    let (mut rows, mut bottom) = (Vec::new(), TOP);
    for point in ranking
        .points
        .iter()
        .filter(|point| point.throughput.is_some())
    {
        rows.push((point, bottom));
        bottom += row_height + LINE * point.name.matches(' ').count() as f64;
    }
    let subtitle = &format!(
        "a stripe for each of up to {MOST_STRIPES} runs, from the fairest to the least fair"
    );
    let body = html! {
        (legend(ranking))
        @for (point, top) in rows {
            @for (row, word) in point.name.split(' ').enumerate() {
                text.end x=(LEFT - 6.0) y=(top + LINE * row as f64 + bar / 2.0 + 4.0) { (word) }
            }
            @let runs = stripes(point);
            @let thickness = bar / runs.len() as f64;
            @for (place, run) in runs.iter().enumerate() {
                (stripe(run, top + thickness * (place as f64 + 0.5), thickness))
            }
        }
        @for percent in [0.0, 25.0, 50.0, 75.0, 100.0] {
            @let x = LEFT + SPAN * percent / 100.0;
            path.rule d={ "M" (x) " " (bottom - 2.0) "v4" } {}
            text.faint.middle x=(x) y=(bottom + 14.0) { (percent) "%" }
        }
        text.faint.middle x=(LEFT + SPAN / 2.0) y=(bottom + 30.0) { "share of all entries" }
    };
    Drawing::new(&title, subtitle, origin.is_emulated(), bottom + 36.0, &body)
}

/// A few runs, evenly picked from the fairest to the least fair.
fn stripes<'r>(point: &Point<'r>) -> Vec<&'r Run> {
    let fairness = |run: &Run| run.fields.number(FAIRNESS).unwrap_or(0.0);
    let mut runs: Vec<_> = point.passed().collect();
    runs.sort_by(|a, b| fairness(b).total_cmp(&fairness(a)));
    evenly(&runs, MOST_STRIPES).copied().collect()
}

fn stripe(run: &Run, y: f64, thickness: f64) -> Markup {
    let total = run
        .per_cpu
        .iter()
        .map(|cpu| cpu.entries)
        .sum::<f64>()
        .max(1.0);
    // One path for each colour keeps the page small with hundreds of CPUs.
    let (mut paths, mut x) = (vec![String::new(); run.per_cpu.len().min(COLOURS)], LEFT);
    for (place, cpu) in run.per_cpu.iter().enumerate() {
        let width = SPAN * cpu.entries / total;
        paths[place % COLOURS] += &format!("M{x:.1} {y:.1}h{width:.1}");
        x += width;
    }
    let share = |cpu: &CpuEntries| format!("CPU {}: {:.1}%", cpu.cpu, 100.0 * cpu.entries / total);
    html! {
        g stroke-width=(format!("{thickness:.1}")) {
            title { (run.per_cpu.iter().take(2 * COLOURS).map(share).collect::<Vec<_>>().join("\n")) }
            @for (colour, path) in paths.iter().enumerate() { path class={ "share hue" (colour) } d=(path) {} }
        }
    }
}

/// Names the CPUs, if they are few and the same in every run.
fn legend(ranking: &Ranking<'_>) -> Markup {
    let cpus =
        |point: &Point<'_>| -> Vec<_> { point.runs[0].per_cpu.iter().map(|it| it.cpu).collect() };
    let first = cpus(&ranking.points[0]);
    let is_simple =
        first.len() <= COLOURS && ranking.points.iter().all(|point| cpus(point) == first);
    html! {
        text.faint.end x=(LEFT - 6.0) y=(TOP - 9.0) { "CPU" }
        @if is_simple {
            @for (place, cpu) in first.iter().enumerate() {
                @let x = LEFT + (SPAN * place as f64 / first.len() as f64).round();
                path class={ "share hue" (place) } stroke-width="10" d={ "M" (x) " " (TOP - 13.0) "h10" } {}
                text x=(x + 14.0) y=(TOP - 9.0) { (cpu) }
            }
        } @else {
            text.faint x=(LEFT) y=(TOP - 9.0) { "in rising order, from left to right" }
        }
    }
}
