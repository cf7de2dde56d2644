// SPDX-License-Identifier: GPL-2.0

//! The `finelock` command. `Documentation/command.md` is its manual.
//!
//! A request goes to a [`backend`], its result to a file ([`results`]), the files into a [`study`],
//! and that onto a [`report`].

mod backend;
mod commands;
mod exit;
mod grid;
mod keys;
mod report;
mod results;
mod show;
mod study;

use clap::{CommandFactory, FromArgMatches, Parser};
use commands::{compare, list, manuals, run, sweep};
use std::process::ExitCode;

/// Run, sweep, plot and compare locks, in the kernel or on native threads
#[derive(Parser)]
#[command(name = "finelock", version, after_help = AFTER_HELP)]
enum Command {
    /// List the algorithms
    List(list::Options),
    /// Run one lock once, and show the result
    Run(run::Options),
    /// Run many locks many times, and save each result as it comes
    Sweep(sweep::Options),
    /// Turn result files into one HTML page, a CSV table or an SVG plot
    Report(commands::report::Options),
    /// Compare two result files, and fail on a regression
    Compare(compare::Options),
    /// Write the man pages, and completions for bash, fish and zsh
    Manuals(manuals::Options),
}

const AFTER_HELP: &str = "\
Which lock, on this machine?
  sudo finelock sweep && finelock report        in the kernel
  finelock sweep --native && finelock report    with no module and no root

Exit status:
    0  every verdict was the one that theory predicts
    1  a verdict was not or was inconclusive, or compare found a regression
    2  the command line or the request is wrong
    3  a file or the machine failed, or something else cut a run short
    4  no laboratory: the module, debugfs or root is missing, or the kernel is locked down
  130  interrupted; the results so far are saved";

/// The command's own, and the module's if that is loaded.
fn versions() -> String {
    let module = std::fs::read_to_string("/sys/module/finelock/version");
    let module = module.map(|version| format!("\nmodule {}", version.trim()));
    env!("CARGO_PKG_VERSION").to_owned() + &module.unwrap_or_default()
}

fn main() -> ExitCode {
    let matches = Command::command().version(versions()).get_matches();
    let ended = match Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()) {
        Command::List(options) => list::main(&options),
        Command::Run(options) => run::main(&options),
        Command::Sweep(options) => sweep::main(&options),
        Command::Report(options) => commands::report::main(&options),
        Command::Compare(options) => compare::main(&options),
        Command::Manuals(options) => manuals::main(&options, Command::command()),
    };
    let exit = ended.unwrap_or_else(|failure| {
        show::note(&failure.message);
        failure.exit
    });
    ExitCode::from(exit as u8)
}
