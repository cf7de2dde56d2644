// SPDX-License-Identifier: GPL-2.0

//! One row for each run, and one column for each key that any run has.

use crate::results::{text_of, Run};
use crate::study::{FAIRNESS, THROUGHPUT};
use csv::{QuoteStyle, WriterBuilder};
use finelock_core::lab::request::{Choice, Key};
use serde_json::Value;
use std::collections::HashSet;
use std::{borrow::Cow, error::Error};

/// The columns that follow the request's. The rest are in alphabetical order.
const LEADING: [&str; 4] = ["verdict", "expected", THROUGHPUT, FAIRNESS];

pub fn csv(runs: &[Run]) -> Result<String, Box<dyn Error>> {
    let facts = runs
        .first()
        .map(|run| run.origin.facts())
        .into_iter()
        .flatten();
    let mut names: Vec<_> = ["label"]
        .into_iter()
        .chain(facts.map(|(name, _)| name))
        .collect();
    let first_key = names.len();
    // The order of the columns does not depend on that of the keys in a file.
    let keys = runs.iter().flat_map(|run| &run.fields.0);
    let keys: HashSet<_> = keys.map(|(key, _)| &**key).collect();
    let mut keys: Vec<_> = keys
        .into_iter()
        .filter(|key| !names.contains(key))
        .collect();
    let place = |key| {
        Key::NAMES
            .iter()
            .chain(&LEADING)
            .position(|name| *name == key)
    };
    keys.sort_by_key(|&key| (place(key).unwrap_or(usize::MAX), key));
    names.extend(keys);

    // Quotes also keep a text whole where a spreadsheet splits at semicolons.
    let mut table = WriterBuilder::new()
        .quote_style(QuoteStyle::NonNumeric)
        .from_writer(Vec::new());
    table.write_record(names.iter().map(|name| inert(name).into_owned()))?;
    for run in runs {
        let facts = run.origin.facts().map(|(_, fact)| fact);
        for fact in [&run.origin.label].into_iter().chain(&facts) {
            table.write_field(&*inert(fact.as_deref().unwrap_or("")))?;
        }
        for key in &names[first_key..] {
            let cell = match run.fields.get(key) {
                Some(Value::String(text)) => inert(text),
                value => value.map(text_of).unwrap_or_default(),
            };
            table.write_field(&*cell)?;
        }
        table.write_record(None::<&[u8]>)?;
    }
    Ok(String::from_utf8(table.into_inner()?)?)
}

/// A spreadsheet takes these for the start of a formula, even in quotes, but not after a `'`.
fn inert(text: &str) -> Cow<'_, str> {
    match text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}
