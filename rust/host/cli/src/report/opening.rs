// SPDX-License-Identifier: GPL-2.0

//! The top of the page: what passed, and which lock led.

use super::limits::MOST_SECTIONS;
use super::palette::Palette;
use super::{plots, section};
use crate::show::{counted, EMULATED};
use crate::study::{
    has_failed, headline, oddities, untried, warnings, Lead, Leader, Section, Study, FAIR,
};
use maud::{html, Markup};

const MOST_CLOSE_NAMES: usize = 3;

/// `plotted` are the sections that the page shows of `study`, which is the `index`th.
pub fn opening(
    index: usize,
    study: &Study<'_>,
    plotted: &[Section<'_>],
    palette: &Palette,
) -> Markup {
    let origin = study.origin;
    let days = study
        .runs
        .iter()
        .filter_map(|run| run.text("time").get(..10));
    // A setting's own section comes after any curve that it is part of.
    let place_of = |lead: &Lead<'_>| plotted.iter().rposition(|it| it.covers(lead.setting));
    let leads = (Lead::all(study).into_iter())
        .filter(|lead| !lead.is_alone)
        .filter_map(|lead| Some((place_of(&lead)?, lead)));
    let leads: Vec<_> = leads.collect();
    let sections = study.sections().count();
    html! {
        section {
            h2 { (origin.name()) }
            p.faint {
                (origin.hardware())
                @if let Some(governor) = &origin.machine.governor { ", governor " (governor) }
                @if let Some(nodes @ 2..) = origin.machine.numa_nodes { ", " (nodes) " NUMA nodes" }
                @if let Some(day) = days.max() { "; " (day) }
                @if origin.machine.cpu_model.is_none() { "; the hardware is not recorded" }
            }
            p.verdict.bad[has_failed(&study.runs)] { (headline(&study.runs)) }
            @if origin.is_emulated() { p.warning { (EMULATED) ". The verdicts still count." } }
            @for warning in warnings(study) { p.warning { (warning) "." } }
            (odd_runs(study))
            @if let Some(untried) = untried(&study.runs) { p.small { (untried) } }
            @if plotted.len() < sections {
                p.warning {
                    "This page plots " (plotted.len()) " of " (counted(sections, "setting"))
                    ". Choose others with " code { "--only KEY=VALUE" } "; the CSV holds them all."
                }
            }
            nav {
                "Plots: "
                @for (place, it) in plotted.iter().enumerate() {
                    @if place > 0 { " · " }
                    a href={ "#" (section::id(index, place)) } { (plots::topic(*it)) code { (it.setting()) } }
                }
            }
            @if !leads.is_empty() { (leaders(index, &leads, palette)) }
        }
    }
}

fn odd_runs(study: &Study<'_>) -> Markup {
    let oddities = oddities(&study.runs);
    html! {
        @if !oddities.is_empty() {
            details open[oddities.len() <= 4 || oddities[0].is_expected() == Some(false)] {
                summary { "What did not simply pass" }
                ul.oddities {
                    @for oddity in &oddities {
                        @let run = oddity.example;
                        li {
                            b { (oddity.name) } ": " (run.verdict()) " in " (counted(oddity.runs, "run"))
                            @match oddity.is_expected() {
                                Some(true) => ", as expected",
                                Some(false) => { ", " b.bad { "unexpected" } },
                                None => {},
                            }
                            span.faint { " – " (run.text("reason")) }
                        }
                    }
                }
            }
        }
    }
}

fn leaders(study: usize, leads: &[(usize, Lead<'_>)], palette: &Palette) -> Markup {
    html! {
        .scroll { table.leaders {
            thead { tr {
                th.number { "threads" }
                th { "fastest" }
                th { "fastest fair lock" }
            } }
            @for setting in leads.chunk_by(|a, b| a.1.setting == b.1.setting).take(MOST_SECTIONS) {
                tbody {
                    @let (place, first) = &setting[0];
                    tr { td colspan="3" { a href={ "#" (section::id(study, *place)) } { code { (first.setting) } } } }
                    @for (_, lead) in setting {
                        tr {
                            td.number { (lead.threads) }
                            td { (leader(&lead.fastest, palette)) }
                            td { @match &lead.fastest_fair {
                                Some(fair) if fair.is_same_as(&lead.fastest) => span.faint { "the same" },
                                Some(fair) => (leader(fair, palette)),
                                None => span.faint { "no lock was fair" },
                            } }
                        }
                    }
                }
            }
        } }
        p.faint.small {
            "Fair means a Jain's index of " (FAIR) " or more. A flawed or timed lock cannot lead, "
            "nor can one that failed or had no rival, and a setting with an injected fault has no leader. "
            "The laboratory reads the clock at each entry, which can hide a gap of a few nanoseconds."
        }
    }
}

fn leader(leader: &Leader<'_>, palette: &Palette) -> Markup {
    let point = leader.point;
    let figures = html! {
        span.figures { span { (point.speed_text()) "/s," } " " span { "fairness " (point.fairness_text()) } }
    };
    html! {
        @if let Some(names) = leader.close.as_ref().filter(|_| leader.is_tied()) {
            @let (named, rest) = names.split_at(names.len().min(MOST_CLOSE_NAMES));
            "no clear leader"
            .faint.small title=(names.join(", ")) {
                (point.name) " has the best median (" (figures) "), but its range overlaps " (named.join(", "))
                @if !rest.is_empty() { " and " (rest.len()) " more" }
            }
        } @else {
            (palette.chip(&point.name)) " " (figures)
            @if leader.close.is_none() { .faint.small { "from one run" } }
        }
    }
}
