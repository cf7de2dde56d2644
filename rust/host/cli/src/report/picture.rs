// SPDX-License-Identifier: GPL-2.0

//! Some plots of each setting as one SVG picture, which names its hardware.

use super::drawing::WIDTH;
use super::palette::Palette;
use super::{plots, plotted, shares, PLOT_STYLE};
use crate::show::plain;
use crate::study::{warnings, Study};
use maud::{html, PreEscaped};

const COLUMNS: usize = 2;
const MARGIN: f64 = 14.0;
const HEADING: f64 = 58.0;

/// A plot that a picture can hold. The last two are of the most threads.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Plot {
    Throughput,
    Fairness,
    Latency,
    Cpus,
}

pub fn svg(studies: &[Study<'_>], wanted: &[Plot]) -> String {
    let palette = Palette::new(studies);
    let (mut parts, mut top) = (Vec::new(), MARGIN);
    let placed = |x: f64, y: f64, shapes| html! { g transform={ "translate(" (x) " " (y) ")" } { (shapes) } };
    for study in studies {
        let (origin, warnings) = (study.origin, Vec::from_iter(warnings(study)));
        for panel in plotted(study, studies.len()) {
            let heading = html! {
                text.title y="12" { @if let Some(label) = &origin.label { (plain(label)) ": " } (panel.setting) }
                text.faint y="29" { (origin.hardware()) }
                text.faint y="44" { (plots::sampling(panel)) }
                @for (line, warning) in warnings.iter().enumerate() { text.faint y=(59 + 15 * line) { (warning) "." } }
            };
            parts.push(placed(MARGIN, top, heading));
            top += HEADING + 15.0 * warnings.len() as f64;

            let most = &panel.rankings[panel.rankings.len() - 1];
            for row in wanted.chunks(COLUMNS) {
                let mut height = 0f64;
                for (column, plot) in row.iter().enumerate() {
                    let drawing = match plot {
                        Plot::Throughput => plots::throughput(origin, panel, &palette),
                        Plot::Fairness => plots::fairness(origin, panel, &palette),
                        Plot::Latency => plots::latency(origin, most, &palette),
                        Plot::Cpus => shares::shares(origin, most),
                    };
                    height = height.max(drawing.height);
                    parts.push(placed(
                        MARGIN + column as f64 * (WIDTH + MARGIN),
                        top,
                        drawing.shapes,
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
