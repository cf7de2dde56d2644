// SPDX-License-Identifier: GPL-2.0

//! The findings of a sweep, for the terminal.

use crate::exit::Result;
use crate::show::{self, table, EMULATED};
use crate::study::{headline, oddities, warnings, Lead, Leader, Study};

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
    parts.extend(warnings(study).map(|warning| warning + "."));
    if study.origin.is_emulated() {
        parts.push(format!("{EMULATED}."));
    }
    parts.join("\n\n")
}

fn row(lead: &Lead<'_>) -> Vec<String> {
    let name = |leader: &Leader<'_>| match leader.is_tied() {
        true => format!("no clear leader ({})", leader.point.name),
        false => leader.point.name.clone(),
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
