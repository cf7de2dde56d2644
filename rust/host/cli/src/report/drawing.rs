// SPDX-License-Identifier: GPL-2.0

//! What all plots share: a width, a heading, and the mark of an emulated machine.

use crate::show::EMULATED;
use maud::{html, Markup, Render};

pub const WIDTH: f64 = 450.0;
const MARK_HEIGHT: f64 = 20.0;

/// A finished plot. It renders as a figure of the page.
pub struct Drawing {
    title: String,
    pub height: f64,
    pub shapes: Markup,
}

impl Drawing {
    /// The mark is part of the drawing, so a plot that is cut out of the page keeps it.
    pub fn new(title: &str, subtitle: &str, is_emulated: bool, height: f64, body: &Markup) -> Self {
        let height = height + if is_emulated { MARK_HEIGHT } else { 0.0 };
        Self {
            title: title.into(),
            height,
            shapes: html! {
                text.title y="14" { (title) }
                text.faint y="31" { (subtitle) }
                (body)
                @if is_emulated { text.emulated y=(height - 5.0) { (EMULATED) } }
            },
        }
    }
}

impl Render for Drawing {
    fn render(&self) -> Markup {
        html! {
            svg.plot viewBox={ "0 0 " (WIDTH) " " (self.height) } role="img" aria-label=(self.title) {
                (self.shapes)
            }
        }
    }
}
