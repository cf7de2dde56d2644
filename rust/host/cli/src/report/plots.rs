// SPDX-License-Identifier: GPL-2.0

//! The line plots of measured figures.

use super::axis::Axis;
use super::drawing::Drawing;
use super::lines::{Lines, Quantity, Scale, Series};
use super::palette::Palette;
use crate::results::Origin;
use crate::show::{amount, counted, fraction, time};
use crate::study::{
    by_lock, Ranking, Section, Spread, FAIRNESS, P50, P99, SLOTS, THREADS, THROUGHPUT,
};

const WAIT: &str = "from asking for the lock to holding it";

const PERCENTILES: [(&str, &str); 5] = [
    ("50", P50),
    ("90", "latency_p90_ns"),
    ("99", P99),
    ("99.9", "latency_p999_ns"),
    ("max", "latency_max_ns"),
];

/// What a plot has on its upright axis.
#[derive(Clone, Copy)]
pub enum Measure {
    Throughput,
    Fairness,
    Median,
    Tail,
}

/// A line for each lock through `rankings`, which differ in `key`.
pub fn against(
    origin: &Origin,
    measure: Measure,
    key: &str,
    rankings: &[Ranking<'_>],
    palette: &Palette,
) -> Drawing {
    const JAIN: &str = "Jain's index: 1 is equal shares, 1/N is one thread alone";
    let (field, name, meaning, unit): (_, _, _, fn(f64) -> String) = match measure {
        Measure::Throughput => (THROUGHPUT, "Throughput", "entries per second", amount),
        Measure::Fairness => (FAIRNESS, "Fairness", JAIN, fraction),
        Measure::Median => (P50, "Median latency", WAIT, time),
        Measure::Tail => (P99, "99th percentile latency", WAIT, time),
    };
    let quantity = Quantity {
        title: &format!("{name} against {key}"),
        measure: meaning,
        unit,
        scale: match measure {
            Measure::Fairness => Scale::UpTo(1.0),
            _ if key == THREADS => Scale::Fitting,
            _ => Scale::Logarithmic,
        },
        is_emulated: origin.is_emulated(),
    };

    let places: Vec<_> = rankings.iter().map(|ranking| ranking.at as f64).collect();
    let threads = rankings[0].threads;
    let title = format!("{key}, with {}", counted(threads, "thread"));
    let whole = |count: f64| count.to_string();
    let x = match key {
        THREADS => Axis::counts(key, &places),
        SLOTS => Axis::swept(&format!("slots, {threads} in use"), &places, true, whole),
        "read_percent" => Axis::swept(&title, &places, false, whole),
        "data_lines" => Axis::swept(&title, &places, true, whole),
        _ => Axis::swept(&title, &places, true, time),
    };
    let series = by_lock(rankings).into_iter().map(|(name, points)| Series {
        name,
        points: (points.into_iter())
            .filter_map(|(at, point)| Some((at as f64, point.spread(field)?)))
            .collect(),
    });
    Lines::new(&quantity, x, series.collect()).draw(palette)
}

pub fn latency(origin: &Origin, ranking: &Ranking<'_>, palette: &Palette) -> Drawing {
    let series = ranking.points.iter().map(|point| {
        let places = (0..).map(f64::from).zip(PERCENTILES);
        Series {
            name: &point.name,
            points: places
                .filter_map(|(x, (_, key))| Some((x, point.spread(key)?)))
                .collect(),
        }
    });
    let quantity = Quantity {
        title: &format!(
            "Latency by percentile, {}",
            counted(ranking.threads, "thread")
        ),
        measure: WAIT,
        unit: time,
        scale: Scale::Fitting,
        is_emulated: origin.is_emulated(),
    };
    let x = Axis::named("percentile of entries", &PERCENTILES.map(|(name, _)| name));
    Lines::new(&quantity, x, series.collect()).draw(palette)
}

/// What precedes the setting in the name of `section`.
pub fn topic(section: Section<'_>) -> &'static str {
    match section {
        Section::Curve(_) => "Latency against N: ",
        Section::Panel(_) => "",
    }
}

/// What stands behind each point.
pub fn caption(section: Section<'_>) -> String {
    let idle = " Each thread uses one of the lock's N slots, and the other slots are idle.";
    sampling(&section.rankings()) + if section.axis().0 == SLOTS { idle } else { "" }
}

fn sampling(rankings: &[&Ranking<'_>]) -> String {
    let points = || rankings.iter().flat_map(|ranking| &ranking.points);
    let span = |values: Vec<f64>, unit: &str| {
        Spread::of(values).map(|it| match it.low < it.high {
            true => format!("{} to {} {unit}", it.low, it.high),
            false => format!("{} {unit}", it.low),
        })
    };
    let length = |key, unit| {
        span(
            points().flat_map(|point| point.samples(key)).collect(),
            unit,
        )
    };
    let lengths = [
        length("duration_ms", "ms"),
        length("iterations", "entries a thread"),
    ];
    let lengths = lengths
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" or ");
    let counts = points()
        .map(|point| point.passed().count() as f64)
        .filter(|&it| it > 0.0);
    match span(counts.collect(), "runs").as_deref() {
        None => "No run passed.".into(),
        Some("1 runs") => format!("One run of {lengths} each, so the spread is unknown."),
        Some(runs) => format!("Median and range of {runs} of {lengths}."),
    }
}
