// SPDX-License-Identifier: GPL-2.0

//! The findings of a sweep, for the terminal.

use crate::exit::Result;
use crate::show::{self, table, EMULATED};
use crate::study::{crowding, headline, oddities, Lead, Study};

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
            let expected = if run.is_expected() { "yes" } else { "NO" };
            [
                run.algo(),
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
    parts.extend(crowding(study).map(|warning| warning + "."));
    if study.origin.is_emulated() {
        parts.push(format!("{EMULATED}."));
    }
    parts.join("\n\n")
}

fn row(lead: &Lead<'_>) -> Vec<String> {
    vec![
        lead.setting.to_string(),
        lead.threads.to_string(),
        lead.fastest.name.clone(),
        lead.fastest.speed_text(),
        lead.fastest.fairness_text(),
        lead.close
            .as_ref()
            .map_or("?".into(), |it| it.len().to_string()),
        lead.fastest_fair.map_or("-".into(), |it| it.name.clone()),
        lead.fastest_fair.map_or("-".into(), |it| it.speed_text()),
    ]
}
