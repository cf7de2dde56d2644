// SPDX-License-Identifier: GPL-2.0

//! A plot with a line for each lock, and a legend in the order in which the lines end.
//!
//! The style sheet colours it, and each point tells its figures to a pointer that rests on it.

use super::axis::Axis;
use super::drawing::{Drawing, WIDTH};
use super::palette::Palette;
use crate::study::Spread;
use maud::{html, Markup};
use std::cmp::Ordering;

const LEFT: f64 = 50.0;
const RIGHT: f64 = WIDTH - 126.0;
const TOP: f64 = 48.0;
const BELOW: f64 = 40.0;
const LEGEND_ROW: f64 = 14.5;
/// Between the frame and the first and last points.
const INSET: f64 = 14.0;

pub struct Series<'n> {
    pub name: &'n str,
    /// Never empty.
    pub points: Vec<(f64, Spread)>,
}

pub struct Lines<'n> {
    title: String,
    x: Axis,
    y: Axis,
    unit: fn(f64) -> String,
    series: Vec<Series<'n>>,
    is_emulated: bool,
}

/// What a plot shows.
pub struct Quantity<'q> {
    pub title: &'q str,
    pub measure: &'q str,
    pub unit: fn(f64) -> String,
    pub scale: Scale,
    pub is_emulated: bool,
}

pub enum Scale {
    /// From zero to here, whatever the values.
    UpTo(f64),
    Fitting,
    Logarithmic,
}

impl<'n> Lines<'n> {
    pub fn new(quantity: &Quantity<'_>, x: Axis, mut series: Vec<Series<'n>>) -> Self {
        series.retain(|series| !series.points.is_empty());
        let end = |it: &Series<'_>| it.points.last().map(|(x, spread)| (*x, spread.median));
        series.sort_by(|a, b| end(b).partial_cmp(&end(a)).unwrap_or(Ordering::Equal));
        let spreads = series
            .iter()
            .flat_map(|it| &it.points)
            .map(|(_, spread)| spread);
        let values: Vec<_> = spreads.flat_map(|it| [it.low, it.high]).collect();
        let Quantity { measure, unit, .. } = *quantity;
        Self {
            title: quantity.title.into(),
            x,
            y: match quantity.scale {
                Scale::UpTo(most) => Axis::fitting(measure, &[most], unit),
                Scale::Fitting => Axis::fitting(measure, &values, unit),
                Scale::Logarithmic => Axis::logarithmic(measure, &values, unit),
            },
            unit,
            series,
            is_emulated: quantity.is_emulated,
        }
    }

    fn bottom(&self) -> f64 {
        TOP + (LEGEND_ROW * self.legend().count() as f64 - 20.0).max(250.0)
    }

    /// Each series' name, a word to a row.
    fn legend(&self) -> impl Iterator<Item = &str> {
        self.series.iter().flat_map(|series| series.name.split(' '))
    }

    fn x_at(&self, value: f64) -> f64 {
        (LEFT + INSET + self.x.place(value) * (RIGHT - LEFT - 2.0 * INSET)).round()
    }

    pub fn draw(&self, palette: &Palette) -> Drawing {
        let bottom = self.bottom();
        let y_at = |value| ((bottom - self.y.place(value) * (bottom - TOP)) * 10.0).round() / 10.0;
        let mut row = 0;
        let mut rows = Vec::new();
        for series in &self.series {
            rows.push((series, TOP + LEGEND_ROW * row as f64));
            row += series.name.split(' ').count();
        }
        // Those that start in colour come last, and so lie on top.
        rows.sort_by_key(|(series, _)| palette.starts_in_colour(series.name));
        let body = html! {
            @for (tick, label) in &self.y.ticks {
                path.grid d={ "M" (LEFT) " " (y_at(*tick)) "H" (RIGHT) } {}
                text.faint.end x=(LEFT - 5.0) y=(y_at(*tick).round() + 4.0) { (label) }
            }
            path.rule d={ "M" (LEFT) " " (bottom) "H" (RIGHT) } {}
            @for (tick, label) in &self.x.ticks {
                path.rule d={ "M" (self.x_at(*tick)) " " (bottom) "v4" } {}
                text.faint.middle x=(self.x_at(*tick)) y=(bottom + 17.0) { (label) }
            }
            text.faint.middle x=((LEFT + RIGHT) / 2.0) y=(bottom + 33.0) { (self.x.title) }
            @if rows.is_empty() { text x=(LEFT + INSET) y=(TOP + 20.0) { "No run passed." } }
            @for (series, legend_y) in rows { (self.line(series, legend_y, palette, &y_at)) }
        };
        Drawing::new(
            &self.title,
            &self.y.title,
            self.is_emulated,
            bottom + BELOW,
            &body,
        )
    }

    fn line(
        &self,
        series: &Series<'_>,
        legend_y: f64,
        palette: &Palette,
        y_at: &dyn Fn(f64) -> f64,
    ) -> Markup {
        let look = palette.look(series.name);
        let placed = || {
            series
                .points
                .iter()
                .map(|(x, spread)| (self.x_at(*x) + look.dodge(), spread))
        };
        let corners: Vec<_> = placed()
            .map(|(x, it)| format!("{x} {}", y_at(it.median)))
            .collect();
        let ranged = placed().filter(|(_, it)| it.low < it.high);
        let whiskers = ranged.map(|(x, it)| format!("M{x} {}V{}", y_at(it.low), y_at(it.high)));
        html! {
            g class=(look.class()) tabindex="-1" {
                path.trace d={ "M" (corners.join("L")) "M" (RIGHT + 8.0) " " (legend_y) "h18" } {}
                path.whisker d=(whiskers.collect::<String>()) {}
                @for (x, spread) in placed() {
                    path.mark d=(look.marker(x, y_at(spread.median))) {
                        title { (series.name) ": " (spread.show(self.unit)) }
                    }
                }
                path.mark d=(look.marker(RIGHT + 17.0, legend_y)) {}
                @for (row, word) in series.name.split(' ').enumerate() {
                    text x=(RIGHT + if row == 0 { 30.0 } else { 8.0 }) y=(legend_y + LEGEND_ROW * row as f64 + 4.0) { (word) }
                }
            }
        }
    }
}
