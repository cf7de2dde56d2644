// SPDX-License-Identifier: GPL-2.0

//! `finelock run`

use super::progress::Line;
use crate::exit::{Exit, Result};
use crate::keys::Keys;
use crate::results::{parse_one, Computer, SaveOptions, Saver};
use crate::{backend, show};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  finelock run --algo tree --cpus 0-3 --cs-ns 200
  finelock run nested memory=unfenced")]
#[command(mut_arg("label", |label| label.requires("out")))]
pub struct Options {
    #[command(flatten)]
    backend: backend::Choice,
    /// Print result.json
    #[arg(long)]
    json: bool,
    /// Succeed on this verdict, and not on the one that theory predicts
    #[arg(long, value_name = "VERDICT", value_parser = ["pass", "violated", "stalled", "starved", "stopped", "inconclusive"])]
    expect: Option<String>,
    /// Also save the result, with a record of the machine
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    save: SaveOptions,
    #[command(flatten)]
    keys: Keys,
}

pub fn main(options: &Options) -> Result<Exit> {
    let mut pairs = options.keys.pairs()?;
    let backend = options.backend.open()?;
    if pairs.is_empty() {
        // An empty request runs nothing.
        pairs.push(("algo".into(), "nested".into()));
    }
    let words: Vec<_> = pairs
        .iter()
        .map(|(key, value)| format!("{key}={value}"))
        .collect();
    let request = words.join(" ");

    let machine = || Computer::this_one(&options.backend.sysfs);
    let saver = options
        .out
        .as_ref()
        .map(|out| Saver::new(out, &options.save, &machine()));
    let saver = saver.transpose()?;
    let mut line = Line::new();
    let result = backend.run_watched(&request, move |status| line.show(status))?;
    let run = parse_one(&result.json)?;
    show::print(if options.json {
        &result.json
    } else {
        &result.text
    })?;
    if let Some(mut saver) = saver {
        saver.save(&request, &result.json)?;
    }

    // The text has it among its keys, but nobody reads the JSON.
    if let Some(untried) = run.fields.text("untried").filter(|_| options.json) {
        show::note(&format!("not tried: {untried}"));
    }
    if let Some((cpu, share)) = run.taken_cpu() {
        show::warn(&format!(
            "other tasks left the thread on CPU {cpu} only {} of the run, so the figures say little about the lock",
            show::percent(share)
        ));
    }

    let (verdict, reason) = (run.verdict(), run.text("reason"));
    match &options.expect {
        _ if backend.is_interrupted() => Ok(Exit::Interrupted),
        Some(wanted) if wanted != verdict => {
            Err(Exit::Unexpected.because(format!("the verdict is {verdict}, and not {wanted}")))
        }
        None if run.was_stopped() => Err(Exit::Failed.because(format!("cut short: {reason}"))),
        None if run.is_inconclusive() => {
            Err(Exit::Unexpected.because(format!("inconclusive: {reason}")))
        }
        None if !run.is_expected() => {
            Err(Exit::Unexpected.because(format!("unexpected verdict {verdict}: {reason}")))
        }
        _ => Ok(Exit::Expected),
    }
}
