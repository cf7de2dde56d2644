// SPDX-License-Identifier: GPL-2.0

//! `finelock sweep`

use super::{progress::LOG_EVERY, summary};
use crate::backend::{self, Backend};
use crate::exit::{AboutFile, Exit, Result};
use crate::grid::Grid;
use crate::keys::{take, Keys};
use crate::results::{load, parse_one, Computer, SaveOptions, Saver};
use crate::show::{self, counted};
use crate::study::{has_failed, studies, untried};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// How often a run is tried that something else keeps cutting short.
const MOST_TRIES: usize = 3;

#[derive(clap::Args)]
#[command(after_help = "\
Each request key takes a list, such as 0,200, and every combination runs. --algo also takes
a class or `all`, and --threads a range. --cpus is the one list that threads are placed on.

Defaults: --algo safe,baseline,registered --threads 1,2,4,...,all --cs-ns 0,200
          --duration-ms 100
With no key but --cpus, the sweep also measures what a lock's size costs: nested, tree,
yang-anderson, fast and triangle, on two threads, with up to 1024 slots.

Examples:
  finelock sweep --native --algo fast,tree,mcs --threads 1-2 --cs-ns 0,100,1000
  finelock sweep --native --algo nested,tree --slots 2,8,64,512")]
pub struct Options {
    #[command(flatten)]
    backend: backend::Choice,
    /// The result file
    #[arg(long, short, value_name = "FILE", default_value = "results.json")]
    out: PathBuf,
    /// How many times each combination runs
    #[arg(long, short, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    repeat: u32,
    /// Print the requests, and run none
    #[arg(long, short = 'n')]
    dry_run: bool,
    /// Print the result file at the end, in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    save: SaveOptions,
    #[command(flatten)]
    keys: Keys,
}

pub fn main(options: &Options) -> Result<Exit> {
    let mut pairs = options.keys.pairs()?;
    let backend = options.backend.open()?;
    let cpus = backend.cpus(take(&mut pairs, "cpus").as_deref())?;
    let mut grid = Grid::new(pairs, &options.backend.algorithms()?, &cpus)?;
    for cell in &mut grid.cells {
        cell.refusal = backend.refusal(&cell.request);
    }
    grid.check()?;
    if options.dry_run {
        let requests: Vec<_> = runnable(&grid)
            .iter()
            .map(|&at| &*grid.cells[at].request)
            .collect();
        return show::print(&requests.join("\n")).map(|()| Exit::Expected);
    }

    let (out, machine) = (&options.out, Computer::this_one(&options.backend.sysfs));
    let mut saver = Saver::new(out, &options.save, &machine)?;
    let mut progress = Progress::new(runnable(&grid).len(), options.repeat);
    let swept = sweep(
        &backend,
        &mut grid,
        options.repeat,
        &mut saver,
        &mut progress,
    );
    progress.bar.finish_and_clear();
    note_left_out(&grid);
    if progress.saved == 0 {
        return swept.and(Err(
            Exit::Interrupted.because("interrupted before the first result")
        ));
    }

    let runs = load(out)?.runs;
    match options.json {
        true => {
            show::print(&std::fs::read_to_string(out).about(out)?)?;
            untried(&Vec::from_iter(&runs)).inspect(|it| show::note(it));
        }
        false => summary::print(&studies(&runs))?,
    }
    let (saved, out) = (counted(runs.len(), "result"), out.display());
    show::note(&format!(
        "saved {saved}; for the plots: finelock report {out}"
    ));
    swept.map(|()| match backend.is_interrupted() {
        true => Exit::Interrupted,
        false => Exit::unexpected_if(has_failed(&Vec::from_iter(&runs))),
    })
}

fn runnable(grid: &Grid) -> Vec<usize> {
    (0..grid.cells.len())
        .filter(|&at| grid.cells[at].refusal.is_none())
        .collect()
}

/// Each round runs every combination once, in a new order, so that drift favours no lock.
fn sweep(
    backend: &Backend,
    grid: &mut Grid,
    rounds: u32,
    saver: &mut Saver,
    progress: &mut Progress,
) -> Result<()> {
    let mut random = fastrand::Rng::new();
    for round in 0..rounds {
        let mut order = runnable(grid);
        random.shuffle(&mut order);
        for at in order {
            if backend.is_interrupted() {
                return Ok(());
            }
            let request = &grid.cells[at].request;
            progress.starting(request);
            match run_whole(backend, request) {
                Ok(None) => return Ok(()),
                Ok(Some(result)) => {
                    saver.save(request, &result)?;
                    progress.saved += 1;
                }
                // A small machine may lack the memory for a large lock that nobody asked for.
                Err(refused)
                    if grid.cells[at].is_extra() || refused.exit == Exit::Usage && round == 0 =>
                {
                    grid.cells[at].refusal = Some(refused.message);
                    progress.total -= u64::from(rounds - round);
                    grid.check()?;
                }
                Err(failure) => {
                    return Err(Exit::Failed.because(format!("{request}: {}", failure.message)))
                }
            }
        }
    }
    Ok(())
}

/// The JSON of a run that came to a verdict, or `None` if the user has interrupted it.
///
/// Part of a run is no sample, but a violation in it still counts.
fn run_whole(backend: &Backend, request: &str) -> Result<Option<String>> {
    let mut result = backend.run(request)?;
    for tries in 1.. {
        let run = parse_one(&result.json)?;
        if !run.was_stopped() {
            break;
        }
        if backend.is_interrupted() {
            return Ok(None);
        }
        let cut = format!("cut short: {}", run.text("reason"));
        if tries == MOST_TRIES {
            return Err(Exit::Failed.because(format!("{cut} ({tries} times in a row)")));
        }
        show::note(&format!("{request}: {cut}; running it again"));
        // It was accepted once, so a refusal now is no reason to leave it out.
        result = (backend.run(request)).map_err(|refused| Exit::Failed.because(refused.message))?;
    }
    Ok(Some(result.json))
}

fn note_left_out(grid: &Grid) {
    let refused = grid
        .cells
        .iter()
        .filter_map(|it| Some((&it.request, it.refusal.as_ref()?)));
    if let Some((request, refusal)) = refused.clone().next() {
        let count = counted(refused.count(), "combination");
        show::note(&format!("left out {count}, such as {request}: {refusal}"));
    }
}

/// Drawn only between runs, so that it disturbs none.
struct Progress {
    bar: ProgressBar,
    saved: u64,
    total: u64,
    started: Instant,
    logged: Instant,
}

impl Progress {
    fn new(combinations: usize, rounds: u32) -> Self {
        let total = combinations as u64 * u64::from(rounds);
        let (combinations, rounds) = (counted(combinations, "combination"), rounds as usize);
        show::note(&format!("{} of {combinations}", counted(rounds, "round")));
        let style = ProgressStyle::with_template("[{bar:20}] {pos}/{len} {wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::new(total).with_style(style.progress_chars("=> ")),
            saved: 0,
            total,
            started: Instant::now(),
            logged: Instant::now(),
        }
    }

    fn starting(&mut self, request: &str) {
        let Self { saved, total, .. } = *self;
        // Runs come in random order, so their mean so far is the best guess for the rest.
        let to_come = (total - saved) as f64 / saved as f64;
        let left = Duration::try_from_secs_f64(self.started.elapsed().as_secs_f64() * to_come);
        let left = left.map_or("starting".into(), |it| {
            format!("{} left", HumanDuration(it))
        });
        self.bar.update(|bar| {
            bar.set_len(total);
            bar.set_pos(saved);
        });
        self.bar.set_message(format!("{left}; {request}"));
        if self.bar.is_hidden() && self.logged.elapsed() >= LOG_EVERY {
            self.logged = Instant::now();
            show::note(&format!("{saved} of {total} runs, {left}"));
        }
    }
}
