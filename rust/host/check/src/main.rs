// SPDX-License-Identifier: GPL-2.0

//! Prints what the checkers find: a failing interleaving, or the table of costs.

use clap::{value_parser, Args, Parser, ValueEnum};
use finelock_check::client::{Client, Role};
use finelock_check::count::{cost, Load};
use finelock_check::explore::Stores;
use finelock_check::lkmm::Herd;
use finelock_check::lock::Lock;
use finelock_check::mutant::Mutant;
use std::error::Error;
use std::io::{self, stdout, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Model-checks finelock's algorithms, and counts what they cost.
///
/// Exits with 0 if all holds, 1 after a failing interleaving, and 2 without a verdict.
#[derive(Parser)]
enum Command {
    /// Visit every state of a lock, and print an interleaving that breaks it if there is one
    Explore {
        #[command(flatten)]
        subject: Subject,
        /// When a store becomes visible
        #[arg(short, long, default_value = "sc")]
        memory: Memory,
        /// The ticks in a timed lock's delay [default: the least that is safe]
        #[arg(long)]
        delay: Option<u8>,
        /// Do not look for races on the protected data, which takes many more states
        #[arg(long)]
        ignore_races: bool,
    },
    /// Ask herd7 whether the kernel's memory model lets a public lock lose an update, or race
    Lkmm {
        #[command(flatten)]
        subject: Subject,
        /// Where the litmus tests are written
        #[arg(short, long, value_name = "DIR", default_value = "litmus")]
        out: PathBuf,
    },
    /// Count the accesses, fences and remote references in one entry and exit
    Costs {
        /// The algorithms [default: all]
        #[arg(value_parser = lock_named)]
        locks: Vec<Lock>,
        /// How many processes each lock is built for
        #[arg(short = 'n', long, value_delimiter = ',', default_value = "2,32")]
        processes: Vec<usize>,
    },
}

#[derive(Args)]
struct Subject {
    /// The algorithm
    #[arg(value_parser = lock_named)]
    lock: Lock,
    /// How many processes use it
    #[arg(short = 'n', long, default_value_t = 2, value_parser = value_parser!(u8).range(1..=4))]
    processes: u8,
    /// How the processes ask
    #[arg(short, long, default_value = "lock")]
    by: By,
    /// How often each process asks [default: without end, or once under lkmm]
    #[arg(long, value_parser = value_parser!(u8).range(1..))]
    rounds: Option<u8>,
    /// Take away the fence, acquire or release on a line, such as peterson.rs:39; `list` shows them
    #[arg(long, value_name = "FILE:LINE")]
    without: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Memory {
    /// At once
    Sc,
    /// At once, after flickering
    Flicker,
    /// From a buffer, in order
    Tso,
    /// From a buffer, out of order
    Pso,
    /// The same, and loads may be stale: close to the kernel's memory model
    Weak,
}

#[derive(Clone, Copy, ValueEnum)]
enum By {
    /// lock
    Lock,
    /// lock or try_lock
    Try,
    /// lock, giving up at any wait
    Abort,
}

/// Whether all holds.
type Verdict = Result<bool, Box<dyn Error>>;

fn lock_named(name: &str) -> Result<Lock, String> {
    Lock::named(name).ok_or_else(|| {
        let names: Vec<_> = Lock::all().map(|lock| lock.about.name).collect();
        format!("the algorithms are {}", names.join(", "))
    })
}

impl Subject {
    fn client(&self) -> Result<Client, String> {
        let (name, most) = (self.lock.about.name, self.lock.about.most_processes);
        if usize::from(self.processes) > most {
            return Err(format!("{name} takes at most {most} processes"));
        }
        let role = match self.by {
            By::Lock => Role::Locks,
            By::Try if self.lock.is_trusted => Role::LocksOrTries,
            By::Try => return Err(format!("{name} has no try_lock")),
            By::Abort => Role::Aborts,
        };
        Ok(Client {
            rounds: self.rounds,
            ..Client::of(&vec![role; self.processes.into()])
        })
    }

    /// Each ordering that the processes run, and its place in the source.
    fn orderings(&self) -> Result<Vec<(String, Mutant)>, String> {
        let mutants = self.lock.mutants_in(self.client()?);
        // Two orderings on one line are told apart by their columns.
        let place = |m: &Mutant| match mutants
            .iter()
            .any(|o| o.line() == m.line() && o.site != m.site)
        {
            true => format!("{}:{}", m.line(), m.site.column()),
            false => m.line(),
        };
        Ok(mutants.iter().map(|m| (place(m), *m)).collect())
    }

    fn mutant(&self) -> Result<Option<Mutant>, String> {
        let Some(wanted) = &self.without else {
            return Ok(None);
        };
        let orderings = self.orderings()?;
        let file_onwards = wanted.rsplit('/').next().unwrap_or_default();
        let found = orderings.iter().find(|(place, _)| place == file_onwards);
        found.map(|&(_, mutant)| Some(mutant)).ok_or_else(|| {
            let choices = list(&orderings);
            format!("{wanted} is not one of the orderings that these processes run:\n{choices}")
        })
    }
}

fn list(orderings: &[(String, Mutant)]) -> String {
    let line = |(place, mutant): &(String, Mutant)| format!("  {place} {}", mutant.change);
    Vec::from_iter(orderings.iter().map(line)).join("\n")
}

fn explore(subject: &Subject, memory: Memory, delay: Option<u8>, races: bool) -> Verdict {
    if subject.without.as_deref() == Some("list") {
        writeln!(stdout(), "{}", list(&subject.orderings()?))?;
        return Ok(true);
    }
    let lock = subject.lock;
    let client = lock.bounded(subject.client()?);
    let stores = match memory {
        Memory::Sc => Stores::Sc,
        Memory::Flicker => Stores::Flicker,
        Memory::Tso => Stores::Tso,
        Memory::Pso => Stores::Pso,
        Memory::Weak => Stores::Weak,
    };
    let mut options = lock.machine(&client, stores);
    options.delay = delay.or(options.delay);
    options.races &= races;
    options.mutant = subject.mutant()?;

    writeln!(stdout(), "{}: {client}, {options}", lock.about.name)?;
    let finding = lock.examine(&client, options);
    let holds = finding.evidence.is_ok();
    match finding.evidence {
        Ok(report) => writeln!(stdout(), "All holds, in {} states.", report.states)?,
        Err(failure) => write!(stdout(), "{}", failure.conclusive()?)?,
    }
    if let Some(found) = finding.guarantee {
        let claimed = lock.about.guarantee;
        writeln!(stdout(), "Found: {found:?}. Claimed: {claimed:?}.")?;
    }
    Ok(holds)
}

fn lkmm(subject: &Subject, folder: &Path) -> Verdict {
    let (lock, client) = (subject.lock, subject.client()?);
    if !lock.is_trusted || subject.processes != 2 || matches!(subject.by, By::Abort) {
        return Err("litmus tests are of two processes that lock or try a public lock".into());
    }
    let (name, suite) = (lock.about.name, lock.litmus(&client));
    let (pairs, tests) = (suite.pairs().len(), suite.tests(subject.mutant()?));
    writeln!(
        stdout(),
        "{name}: {client}, {pairs} pairs of paths, {} tests",
        tests.len()
    )?;
    let outcome = Herd::find()?.judge(&tests, folder)?;
    match &outcome.failure {
        None => writeln!(
            stdout(),
            "Never, and no race. The model lets {} of them run.",
            outcome.possible
        )?,
        Some(failure) => write!(stdout(), "{failure}")?,
    }
    Ok(outcome.failure.is_none())
}

fn costs(mut locks: Vec<Lock>, sizes: &[usize]) -> Verdict {
    if locks.is_empty() {
        locks.extend(Lock::all());
    }
    let mut out = stdout();
    let headings = [
        "loads",
        "stores",
        "updates",
        "fences",
        "interrupts",
        "cached",
        "uncached",
    ];
    let headings = headings.map(|heading| format!("{heading:>11}")).concat();
    writeln!(out, "{:>107}", "remote references")?;
    writeln!(out, "algorithm         N  load     {headings}      bytes")?;
    for name in locks.iter().map(|lock| lock.about.name) {
        for &n in sizes {
            for (load, label) in [(Load::Alone, "alone"), (Load::Contended, "contended")] {
                let row = cost(name, n, load).map(|c| {
                    let own = [c.loads, c.stores, c.updates, c.fences, c.remote_fences];
                    let means = own.into_iter().chain([c.remote_cached, c.remote_uncached]);
                    let means: String = means.map(|mean| format!("{mean:11.1}")).collect();
                    format!("{means}{:11}", c.bytes)
                });
                let row = row.unwrap_or_else(|why| format!("  {why}"));
                writeln!(out, "{name:14}{n:5}  {label:9}{row}")?;
            }
        }
    }
    Ok(true)
}

fn main() -> ExitCode {
    let verdict = match Command::parse() {
        Command::Explore {
            subject,
            memory,
            delay,
            ignore_races,
        } => explore(&subject, memory, delay, !ignore_races),
        Command::Lkmm { subject, out } => lkmm(&subject, &out),
        Command::Costs { locks, processes } => costs(locks, &processes),
    };
    verdict.map_or_else(
        |cause| {
            // The reader of a pipe may leave early, and needs no message.
            let kind = cause.downcast_ref().map(io::Error::kind);
            if kind != Some(io::ErrorKind::BrokenPipe) {
                eprintln!("error: {}", cause.to_string().trim_end());
            }
            ExitCode::from(2)
        },
        |holds| ExitCode::from(u8::from(!holds)),
    )
}
