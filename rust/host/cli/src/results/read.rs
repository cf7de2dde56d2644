// SPDX-License-Identifier: GPL-2.0

//! Reads result files in one pass, and keeps what came before a cut.
//!
//! A file is a series of JSON values. Each is a sweep, a bare result, or a list of either.

use super::run::{CpuEntries, Fields};
use super::{Computer, Origin, Run};
use crate::exit::{AboutFile, Result};
use crate::show::counted;
use finelock_core::lab::report::FORMAT;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::Deserialize;
use serde_json::Value;
use std::io::{self, Read};
use std::{fmt, fs, path::Path, rc::Rc};

const LOSSY: &str = "some characters are neither UTF-8 nor UTF-16, and are lost; save it as UTF-8";

/// The whole results of a file, and what its reader should know.
#[derive(Debug, Default)]
pub struct Loaded {
    pub runs: Vec<Run>,
    pub warnings: Vec<String>,
}

/// Reads `path`, or standard input for `-`.
pub fn load(path: &Path) -> Result<Loaded> {
    let mut bytes = Vec::new();
    match path == Path::new("-") {
        true => drop(io::stdin().read_to_end(&mut bytes).about(path)?),
        false => bytes = fs::read(path).about(path)?,
    }
    let (text, is_lossy) = decode(&bytes);
    let mut loaded = parse(&text)
        .map_err(|why| {
            if is_lossy {
                format!("{why}; {LOSSY}")
            } else {
                why
            }
        })
        .about(path)?;
    loaded.warnings.extend(is_lossy.then(|| LOSSY.into()));
    for warning in &mut loaded.warnings {
        *warning = format!("{}: {warning}", path.display());
        crate::show::warn(warning);
    }
    Ok(loaded)
}

/// The text of a file, and whether any character was lost.
fn decode(bytes: &[u8]) -> (String, bool) {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    // What DOS, a crash or a cut leaves last.
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{fffd}');
    let text = text.trim_end_matches(is_padding);
    // Joined files have a byte-order mark each.
    (text.replace('\u{feff}', ""), text.contains('\u{fffd}'))
}

/// Reads what a laboratory has just returned.
pub fn parse_one(json: &str) -> Result<Run> {
    let run = parse(json).and_then(|mut it| it.runs.pop().ok_or_else(String::new));
    run.about(Path::new("result.json"))
}

fn parse(text: &str) -> std::result::Result<Loaded, String> {
    let mut loaded = Loaded::default();
    let mut json = serde_json::Deserializer::from_str(text);
    let mut found = Vec::new();
    while json.end().is_err() {
        match Entry(&mut found).deserialize(&mut json) {
            Ok(()) => {}
            Err(error) if error.is_eof() => {
                let whole = counted(found.len(), "whole result");
                (loaded.warnings).push(format!("the file is cut off; using its {whole}"));
                break;
            }
            Err(error) => return Err(explain(text, &error)),
        }
    }
    if found.is_empty() {
        return Err(match loaded.warnings.is_empty() {
            true => "it holds no result; make one with `finelock sweep`".into(),
            false => "it is cut off before the end of its first result".into(),
        });
    }
    for (index, result) in found.into_iter().enumerate() {
        let run = result.into_run(loaded.runs.last());
        run.check()
            .map_err(|why| format!("result {}: {why}", index + 1))?;
        loaded.runs.push(run);
    }
    Ok(loaded)
}

/// A newer format may have any shape, so its number outranks what went wrong in reading it.
fn explain(text: &str, error: &serde_json::Error) -> String {
    #[derive(Deserialize)]
    struct Numbered {
        format: Value,
    }
    match serde_json::from_str(text).map(|it: Numbered| check_format(&it.format)) {
        Ok(Err(refusal)) => refusal,
        _ if error.is_data() => error.to_string(),
        _ => format!("{error}; expected the JSON of `finelock sweep`, or a saved result.json"),
    }
}

fn check_format(format: &Value) -> std::result::Result<(), String> {
    match format.as_f64() {
        Some(format) if format == f64::from(FORMAT) => Ok(()),
        Some(format) if format > f64::from(FORMAT) => Err(format!(
            "format {format} is newer than format {FORMAT}, which this finelock reads; upgrade finelock"
        )),
        _ => Err(format!("\"format\" is {format}, and this finelock reads format {FORMAT}")),
    }
}

/// What a sweep says of all its results.
#[derive(Default)]
struct Header {
    label: Option<String>,
    machine: Computer,
}

/// A result as it was found.
#[derive(Default)]
struct Found {
    header: Option<Rc<Header>>,
    fields: Fields,
    per_cpu: Vec<CpuEntries>,
}

impl Found {
    fn into_run(self, previous: Option<&Run>) -> Run {
        let header = self.header.unwrap_or_default();
        let own = |key| self.fields.text(key).map(String::from);
        let machine = header.machine.clone();
        let origin = Origin {
            label: own("label").or(header.label.clone()),
            is_native: self.fields.text("variant") == Some("native"),
            machine: Computer {
                kernel: own("kernel").or(machine.kernel),
                arch: own("arch").or(machine.arch),
                platform: own("platform").or(machine.platform),
                ..machine
            },
        };
        Run {
            origin: match previous {
                Some(run) if *run.origin == origin => Rc::clone(&run.origin),
                _ => Rc::new(origin),
            },
            fields: self.fields,
            per_cpu: self.per_cpu,
        }
    }
}

/// Adds each result in a JSON value to the list, as soon as it is whole.
struct Entry<'f>(&'f mut Vec<Found>);

impl<'de> DeserializeSeed<'de> for Entry<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, json: D) -> std::result::Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Entry<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a finelock result")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<(), A::Error> {
        while list.next_element_seed(Entry(self.0))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<(), A::Error> {
        let (mut this, mut machine, mut first_inside) = (Found::default(), None, None);
        let mut read_members = || {
            while let Some(key) = map.next_key::<Box<str>>()? {
                match &*key {
                    "format" => check_format(&map.next_value()?).map_err(de::Error::custom)?,
                    "machine" => machine = map.next_value()?,
                    "per_cpu" => this.per_cpu = map.next_value()?,
                    "histogram" => map.next_value().map(|IgnoredAny| ())?,
                    "results" => {
                        first_inside = Some(self.0.len());
                        map.next_value_seed(Entry(self.0))?;
                    }
                    _ => this.fields.0.push((key, map.next_value()?)),
                }
            }
            Ok(())
        };
        let read = read_members();

        let header = || {
            Rc::new(Header {
                label: this.fields.text("label").map(String::from),
                machine: machine.clone().unwrap_or_default(),
            })
        };
        if let Some(first) = first_inside {
            let header = header();
            for inside in &mut self.0[first..] {
                inside.header.get_or_insert_with(|| Rc::clone(&header));
            }
        } else if read.is_ok() {
            let header = machine.is_some().then(header);
            self.0.push(Found { header, ..this });
        }
        read
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = include_str!("../../tests/data/format-1.json");

    #[test]
    fn a_cut_anywhere_keeps_exactly_the_whole_results() {
        let all = parse(SAMPLE).unwrap().runs;
        let ends: Vec<_> = SAMPLE.match_indices("}]}").map(|(at, _)| at + 3).collect();
        assert_eq!(ends.len(), all.len());

        let mut random = fastrand::Rng::with_seed(1);
        let anywhere = (0..150).map(|_| random.usize(1..SAMPLE.trim_end().len()));
        let at_ends = ends.iter().flat_map(|&end| [end - 1, end, end + 1]);
        for cut in anywhere.chain(at_ends) {
            let whole = ends.iter().filter(|&&end| end <= cut).count();
            match parse(&decode(&SAMPLE.as_bytes()[..cut]).0) {
                Ok(it) => assert_eq!((&it.runs[..], it.warnings.len()), (&all[..whole], 1)),
                Err(why) => assert!(whole == 0 && why.contains("cut off"), "{cut}: {why}"),
            }
        }
    }
}
