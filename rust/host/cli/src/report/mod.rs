// SPDX-License-Identifier: GPL-2.0

//! The report. It has no script and loads nothing, and maud escapes all text on its way in.

mod axis;
mod cells;
mod csv;
mod curve;
mod drawing;
mod limits;
mod lines;
mod opening;
mod palette;
mod picture;
mod plots;
mod section;
mod shares;

pub use csv::csv;
pub use picture::{svg, Plot};

use crate::show::counted;
use crate::study::Study;
use limits::plotted;
use maud::{html, Markup, PreEscaped, DOCTYPE};
use palette::Palette;

const PAGE_STYLE: &str = include_str!("page.css");
const PLOT_STYLE: &str = include_str!("plot.css");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub fn html(studies: &[Study<'_>], warnings: &[String]) -> String {
    let palette = Palette::new(studies);
    let names: Vec<_> = studies.iter().take(3).map(|it| it.origin.name()).collect();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { "finelock: " (names.join("; ")) }
                style { (PreEscaped([PAGE_STYLE, PLOT_STYLE, &palette.page_style()].concat())) }
            }
            body {
                (palette.switches())
                header {
                    h1 { "Which lock, on this machine?" }
                    @for warning in warnings { p.warning { (warning) "." } }
                    @if studies.len() > 1 {
                        p {
                            "These results have " (studies.len()) " origins, which differ in machine, "
                            "runner or label. Each is shown apart, and nothing is pooled across them."
                        }
                    }
                    @for (index, study) in studies.iter().enumerate() {
                        (opening::opening(index, study, &plotted(study, studies.len()), &palette))
                    }
                }
                main {
                    (palette.chooser())
                    @for (index, study) in studies.iter().enumerate() {
                        @for (place, it) in plotted(study, studies.len()).into_iter().enumerate() {
                            (section::section(&section::id(index, place), study.origin, it, &palette))
                        }
                    }
                    (glossary())
                }
                footer {
                    "Made by finelock " (env!("CARGO_PKG_VERSION")) " from "
                    (counted(studies.iter().map(|study| study.runs.len()).sum(), "run")) "."
                }
            }
        }
    };
    page.into_string()
}

fn glossary() -> Markup {
    let terms = [
        (
            "Throughput",
            "Entries into the critical section each second, by all threads together. \
          The laboratory times and checks every entry, and that cost is included.",
        ),
        (
            "Fairness",
            "Jain's index of the threads' entries: 1 if all made equally many, and 1/N if \
          one made them all. An unfair lock gains throughput by letting one thread keep it.",
        ),
        (
            "Latency",
            "From asking for the lock to holding it, with the cost of reading the clock. \
          An unfair lock has a low median, as the thread that keeps it makes most of the samples.",
        ),
        ("Bypass", "The most entries by others during one wait."),
        (
            "Contended",
            "The share of entries that met a rival. Near 0, the threads took turns in long \
          bursts, or did not run at the same time.",
        ),
        (
            "cs_ns, ncs_ns",
            "Nanoseconds of work inside and outside the lock, for each entry.",
        ),
        (
            "slots",
            "How many processes the lock is built for: the N of the papers. Each thread uses one \
          slot and the other slots are idle, so a curve shows what a lock's size costs by itself.",
        ),
        (
            "via",
            "With c or rust, a lock is called as a module calls it, and so are the kernel's locks \
          beside it. Otherwise the algorithm is compiled into the laboratory's loop.",
        ),
        (
            "Spread",
            "Each figure is the median of the runs that passed. A whisker or a range runs \
          from the least of them to the greatest. A run with another verdict is not timed.",
        ),
    ];
    html! {
        section #terms {
            h2 { "Terms" }
            dl { @for (term, meaning) in terms { dt { (term) } dd { (meaning) } } }
        }
    }
}
