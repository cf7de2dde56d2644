// SPDX-License-Identifier: GPL-2.0

//! Times the shipped algorithms beside their peers, on pinned native threads.
//!
//! The run is a number of rounds. Each takes one short sample of every lock in every case, on a
//! newly built lock, so whatever drifts on the host meets all of them alike.

mod buffer;
mod case;
mod contender;
mod counted;
mod lock;
mod loops;
mod print;
mod row;
mod stage;
mod targets;
mod visits;
mod work;

use anyhow::{bail, ensure, Context, Result};
use case::{Case, Pattern};
use clap::{value_parser, Parser};
use contender::{yardsticks, Contender};
use finelock_native::cpus;
use row::{Row, Series};
use stage::Stage;
use std::{
    fs::{self, File},
    io::{self, IsTerminal, Write},
    path::PathBuf,
    time::Duration,
};

/// A host with many CPUs has more rows, and takes shorter samples to stay within this.
const SAMPLING_TIME: Duration = Duration::from_secs(90);
const LONGEST_SAMPLE: Duration = Duration::from_millis(10);

/// Times finelock's algorithms beside other locks, on this host's cores. Takes about two minutes.
///
/// A missed target is reported, and is no error. A lock that loses an update is.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// Also save the rows to this file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    /// Time only these locks, and the peers that they are compared with
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    algo: Vec<String>,

    /// Run only these kinds of case
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    case: Vec<Pattern>,

    /// Run only the cases with these numbers of slots
    #[arg(long, value_name = "N", value_delimiter = ',')]
    slots: Vec<usize>,

    /// Samples for each row
    #[arg(long, default_value_t = 24, value_parser = value_parser!(u16).range(1..=1000))]
    rounds: u16,

    /// Take four short samples for each row: rough figures in seconds
    #[arg(long, conflicts_with = "rounds")]
    quick: bool,
}

/// The cases to run, each with its locks.
type Plan<'a> = Vec<(Case, Vec<Series<'a>>)>;

fn plan<'a>(options: &Options, contenders: &'a [Contender], cpus: usize) -> Result<Plan<'a>> {
    let names: Vec<_> = contenders.iter().map(|contender| contender.name).collect();
    let plain = |name: &str| name.trim().to_lowercase().replace('_', "-");
    let mut chosen = Vec::new();
    for typed in &options.algo {
        match names.iter().find(|name| plain(name) == plain(typed)) {
            Some(name) => chosen.push(*name),
            None => bail!("no lock {typed:?} here; choose from {}", names.join(", ")),
        }
    }
    fn allows<T: PartialEq>(filter: &[T], value: T) -> bool {
        filter.is_empty() || filter.contains(&value)
    }

    let mut plan = Plan::new();
    for case in Case::all(cpus) {
        let runners = contenders.iter().filter(|contender| contender.runs(&case));
        let asked = allows(&options.case, case.pattern) && allows(&options.slots, case.slots);
        if !asked || !runners.clone().any(|c| allows(&chosen, c.name)) {
            continue;
        }
        let needed = |name| name == contender::CONTROL || yardsticks(&case).contains(&name);
        let series = runners
            .filter(|contender| allows(&chosen, contender.name) || needed(contender.name))
            .map(|contender| Series {
                contender,
                samples: Vec::new(),
            });
        plan.push((case, series.collect()));
    }
    ensure!(
        !plan.is_empty(),
        "no case on {cpus} CPUs matches; the numbers of slots are {:?}",
        case::SLOTS
    );
    Ok(plan)
}

fn measure(mut plan: Plan<'_>, mut stage: Stage<'_>, rounds: usize) -> Result<Vec<Row>> {
    let progress = |text: &str| {
        if io::stderr().is_terminal() {
            eprint!("{text:<24}\r");
        }
    };
    for round in 0..rounds {
        progress(&format!("round {} of {rounds}", round + 1));
        stage.round = round;
        for (case, all) in &mut plan {
            // Nobody always goes first.
            let first = round % all.len();
            let (late, early) = all.split_at_mut(first);
            for Series { contender, samples } in early.iter_mut().chain(late) {
                let sample = (contender.sample)(case, &stage);
                samples.push(sample.with_context(|| format!("{}, {case}", contender.name))?);
            }
        }
    }
    progress("");
    let rows = plan.iter().map(|(case, all)| row::summarise(*case, all));
    Ok(rows.flatten().collect())
}

fn cpu_model() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = info.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

fn main() -> Result<()> {
    let options = Options::parse();
    let cpus = cpus::allowed().context("cannot list this host's CPUs")?;
    let contenders = Contender::all();
    let plan = plan(&options, &contenders, cpus.len())?;
    // A bad path should not cost a whole run, nor a failed run the file that was there.
    if let Some(path) = &options.json {
        let opened = File::options().append(true).create(true).open(path);
        opened.with_context(|| format!("cannot write {}", path.display()))?;
    }

    // The first use registers the process with the kernel, which takes milliseconds.
    cpus::fence_all_threads();

    let (rounds, longest) = match options.quick {
        true => (loops::PLACEMENTS, LONGEST_SAMPLE / 4),
        false => (options.rounds.into(), LONGEST_SAMPLE),
    };
    let samples = rounds * plan.iter().map(|(_, all)| all.len()).sum::<usize>();
    let stage = Stage {
        cpus: &cpus,
        length: (SAMPLING_TIME / samples as u32).clamp(longest / 4, longest),
        pace: work::Pace::measure(),
        round: 0,
    };
    let out = &mut io::stdout();
    let model = cpu_model().unwrap_or_else(|| std::env::consts::ARCH.into());
    let (count, length) = (cpus.len(), stage.length);
    writeln!(
        out,
        "{model}, {count} CPUs; medians of {rounds} samples of {length:.1?}"
    )?;
    if cfg!(debug_assertions) {
        writeln!(out, "This is a debug build: its times mean nothing.")?;
    }

    let rows = measure(plan, stage, rounds)?;
    if let Some(path) = &options.json {
        let json = serde_json::to_string_pretty(&rows)? + "\n";
        fs::write(path, json).with_context(|| format!("cannot write {}", path.display()))?;
    }
    print::tables(out, &rows)?;
    print::visits(out, &rows)?;
    let mut targets = targets::timed(&rows);
    targets.extend(counted::targets(|algo| {
        rows.iter().any(|row| row.algo == algo)
    }));
    print::targets(out, &targets)?;
    print::disturbance(out, &rows)?;
    Ok(())
}
