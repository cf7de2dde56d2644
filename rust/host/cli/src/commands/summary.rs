// SPDX-License-Identifier: GPL-2.0

//! The findings of a sweep, for the terminal.

use crate::exit::Result;
use crate::show::{self, counted, table, time, EMULATED};
use crate::study::{by_lock, evenly, headline, oddities, untried, warnings};
use crate::study::{Curve, Lead, Leader, Study, P50, SLOTS};

const MOST_COLUMNS: usize = 8;

pub fn print(studies: &[Study<'_>]) -> Result<()> {
    show::print(&studies.iter().map(summary).collect::<Vec<_>>().join("\n\n"))
}

fn summary(study: &Study<'_>) -> String {
    let mut parts = vec![format!(
        "{}\n{}",
        study.origin.hardware(),
        headline(&study.runs)
    )];

    let oddities = oddities(&study.runs);
    if !oddities.is_empty() {
        let rows = oddities.iter().map(|oddity| {
            let (run, runs) = (oddity.example, oddity.runs.to_string());
            let expected = oddity
                .is_expected()
                .map_or("-", |is| if is { "yes" } else { "NO" });
            [
                &oddity.name,
                run.verdict(),
                &runs,
                expected,
                run.text("reason"),
            ]
            .map(String::from)
            .into()
        });
        parts.push(table(
            &["algo", "verdict", ">runs", "expected", "reason"],
            rows,
        ));
    }

    let leads = Lead::all(study);
    if !leads.is_empty() {
        let headings = [
            "setting",
            ">threads",
            "fastest",
            ">entries/s",
            ">fairness",
            ">close",
            "fastest fair",
            ">entries/s",
        ];
        parts.push(table(&headings, leads.iter().map(row)));
    }
    parts.extend(study.curves.iter().map(latencies));
    parts.extend(untried(&study.runs));
    parts.extend(warnings(study).map(|warning| warning + "."));
    if study.origin.is_emulated() {
        parts.push(format!("{EMULATED}."));
    }
    parts.join("\n\n")
}

/// Each lock's median latency along `curve`, with the most threads.
fn latencies(curve: &Curve<'_>) -> String {
    let (rankings, setting) = (curve.busiest(), &curve.setting);
    let values = || evenly(rankings, MOST_COLUMNS).map(|ranking| ranking.at);
    let headings: Vec<_> = values().map(|value| format!(">N={value}")).collect();
    let headings = ["algo"].into_iter().chain(headings.iter().map(|it| &**it));
    let rows = by_lock(rankings).into_iter().map(|(name, points)| {
        let medians = values().map(|value| points.get(&value)?.spread(P50));
        let medians = medians.map(|it| it.map_or("-".into(), |it| time(it.median)));
        [name.into()].into_iter().chain(medians).collect()
    });
    let threads = counted(rankings[0].threads, "thread");
    let idle = if curve.key == SLOTS {
        "; the other slots are idle"
    } else {
        ""
    };
    let table = table(&headings.collect::<Vec<_>>(), rows);
    format!("Median latency with {threads} and {setting}{idle}:\n{table}")
}

fn row(lead: &Lead<'_>) -> Vec<String> {
    let name = |leader: &Leader<'_>| match &leader.point.name {
        name if lead.is_alone => format!("no rival ({name})"),
        name if leader.is_tied() => format!("no clear leader ({name})"),
        name => name.clone(),
    };
    let (fastest, fair) = (&lead.fastest, lead.fastest_fair.as_ref());
    vec![
        lead.setting.to_string(),
        lead.threads.to_string(),
        name(fastest),
        fastest.point.speed_text(),
        fastest.point.fairness_text(),
        (fastest.close.as_ref()).map_or("?".into(), |it| it.len().to_string()),
        fair.map_or("-".into(), name),
        fair.map_or("-".into(), |it| it.point.speed_text()),
    ]
}
