// SPDX-License-Identifier: GPL-2.0

//! What the tables of settings and of curves have in common.

use crate::study::{Point, Spread};
use maud::{html, Markup};

pub fn failure_mark<'p>(mut points: impl Iterator<Item = &'p Point<'p>>) -> Markup {
    let has_failure = points.any(|point| point.passed().count() < point.runs.len());
    html! { @if has_failure { span.bad title="not every run passed" { " ✗" } } }
}

pub fn number(spread: Option<Spread>, unit: fn(f64) -> String, class: &str) -> Markup {
    html! {
        td class={ "number" (class) } title=[spread.map(|it| it.show(unit))] {
            (spread.map_or("–".into(), |it| unit(it.median)))
        }
    }
}
