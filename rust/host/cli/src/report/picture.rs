// SPDX-License-Identifier: GPL-2.0

//! Some plots of each setting as one SVG picture, which names its hardware.

use super::drawing::{Drawing, WIDTH};
use super::limits::plotted;
use super::palette::Palette;
use super::plots::{self, Measure};
use super::{shares, PLOT_STYLE};
use crate::results::Origin;
use crate::show::plain;
use crate::study::{warnings, Section, Study};
use maud::{html, PreEscaped};

const COLUMNS: usize = 2;
const MARGIN: f64 = 14.0;
const HEADING: f64 = 58.0;

/// A plot that a picture can hold.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Plot {
    /// Entries per second, against threads or the key that was swept
    Throughput,
    /// Jain's index, against the same
    Fairness,
    /// The median and the 99th percentile of latency, against the same
    Scaling,
    /// Latency by percentile, at the end of that axis
    Latency,
    /// Entries by CPU, at the end of that axis
    Cpus,
}

impl Plot {
    fn draw(self, origin: &Origin, section: Section<'_>, palette: &Palette) -> Vec<Drawing> {
        let (key, rankings) = section.axis();
        let against = |measure| plots::against(origin, measure, key, rankings, palette);
        let last = &rankings[rankings.len() - 1];
        match self {
            Self::Throughput => vec![against(Measure::Throughput)],
            Self::Fairness => vec![against(Measure::Fairness)],
            Self::Scaling => vec![against(Measure::Median), against(Measure::Tail)],
            Self::Latency => vec![plots::latency(origin, last, palette)],
            Self::Cpus => vec![shares::shares(origin, last)],
        }
    }
}

pub fn svg(studies: &[Study<'_>], wanted: &[Plot]) -> String {
    let palette = Palette::new(studies);
    let (mut parts, mut top) = (Vec::new(), MARGIN);
    let placed = |x: f64, y: f64, shapes| html! { g transform={ "translate(" (x) " " (y) ")" } { (shapes) } };
    for study in studies {
        let (origin, warnings) = (study.origin, Vec::from_iter(warnings(study)));
        for section in plotted(study, studies.len()) {
            let heading = html! {
                text.title y="12" { @if let Some(label) = &origin.label { (plain(label)) ": " } (plots::topic(section)) (section.setting()) }
                text.faint y="29" { (origin.hardware()) }
                text.faint y="44" { (plots::caption(section)) }
                @for (line, warning) in warnings.iter().enumerate() { text.faint y=(59 + 15 * line) { (warning) "." } }
            };
            parts.push(placed(MARGIN, top, heading));
            top += HEADING + 15.0 * warnings.len() as f64;

            let drawings = wanted.iter().map(|it| it.draw(origin, section, &palette));
            let drawings: Vec<_> = drawings.flatten().collect();
            for row in drawings.chunks(COLUMNS) {
                let mut height = 0f64;
                for (column, drawing) in row.iter().enumerate() {
                    height = height.max(drawing.height);
                    parts.push(placed(
                        MARGIN + column as f64 * (WIDTH + MARGIN),
                        top,
                        drawing.shapes.clone(),
                    ));
                }
                top += height + MARGIN;
            }
        }
    }
    let width = COLUMNS as f64 * (WIDTH + MARGIN) + MARGIN;
    let picture = html! {
        svg.plot xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (width) " " (top) } width=(width) height=(top) {
            style { (PreEscaped([PLOT_STYLE, &palette.picture_style()].concat())) }
            rect.paper width=(width) height=(top) {}
            @for part in parts { "\n" (part) }
        }
        "\n"
    };
    picture.into_string()
}
