// SPDX-License-Identifier: GPL-2.0

//! The line plots of measured figures.

use super::axis::Axis;
use super::drawing::Drawing;
use super::lines::{Lines, Quantity, Series};
use super::palette::Palette;
use crate::results::Origin;
use crate::show::{amount, counted, fraction, time};
use crate::study::{Panel, Ranking, Spread, FAIRNESS, THROUGHPUT};
use std::collections::BTreeMap;

const PERCENTILES: [(&str, &str); 5] = [
    ("50", "latency_p50_ns"),
    ("90", "latency_p90_ns"),
    ("99", "latency_p99_ns"),
    ("99.9", "latency_p999_ns"),
    ("max", "latency_max_ns"),
];

pub fn throughput(origin: &Origin, panel: &Panel<'_>, palette: &Palette) -> Drawing {
    let quantity = Quantity {
        title: "Throughput against threads",
        measure: "entries per second",
        unit: amount,
        most: None,
        is_emulated: origin.is_emulated(),
    };
    against_threads(THROUGHPUT, &quantity, panel).draw(palette)
}

pub fn fairness(origin: &Origin, panel: &Panel<'_>, palette: &Palette) -> Drawing {
    let quantity = Quantity {
        title: "Fairness against threads",
        measure: "Jain's index: 1 is equal shares, 1/N is one thread alone",
        unit: fraction,
        most: Some(1.0),
        is_emulated: origin.is_emulated(),
    };
    against_threads(FAIRNESS, &quantity, panel).draw(palette)
}

fn against_threads<'p>(key: &str, quantity: &Quantity<'_>, panel: &'p Panel<'_>) -> Lines<'p> {
    let threads: Vec<_> = panel
        .rankings
        .iter()
        .map(|ranking| ranking.threads as f64)
        .collect();
    let mut lines = BTreeMap::<_, Vec<_>>::new();
    for (ranking, &x) in panel.rankings.iter().zip(&threads) {
        for point in &ranking.points {
            let line = lines.entry(point.name.as_str()).or_default();
            line.extend(point.spread(key).map(|spread| (x, spread)));
        }
    }
    let series = lines
        .into_iter()
        .map(|(name, points)| Series { name, points });
    Lines::new(
        quantity,
        Axis::counts("threads", &threads),
        series.collect(),
    )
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
        measure: "from asking for the lock to holding it",
        unit: time,
        most: None,
        is_emulated: origin.is_emulated(),
    };
    let x = Axis::named("percentile of entries", &PERCENTILES.map(|(name, _)| name));
    Lines::new(&quantity, x, series.collect()).draw(palette)
}

/// What stands behind each point, in a sentence.
pub fn sampling(panel: &Panel<'_>) -> String {
    let points = || panel.rankings.iter().flat_map(|ranking| &ranking.points);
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
