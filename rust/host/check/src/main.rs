// SPDX-License-Identifier: GPL-2.0

//! Prints what the checkers find: a failing interleaving, or the table of costs.

use clap::{Args, Parser, ValueEnum};
use finelock_check::client::{Client, Lock, Role};
use finelock_check::explore::{Options, Stores};
use std::process::ExitCode;

/// Model-checks finelock's algorithms.
#[derive(Parser)]
enum Command {
    /// Visit every state of a lock, and print an interleaving that breaks it if there is one
    Explore(Explore),
}

#[derive(Args)]
struct Explore {
    /// The algorithm
    #[arg(value_parser = lock_named)]
    lock: Lock,
    /// How many processes use it
    #[arg(short = 'n', long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=8))]
    processes: u8,
    /// When a store becomes visible
    #[arg(short, long, default_value = "sc")]
    memory: Memory,
    /// How the processes ask
    #[arg(short, long, default_value = "lock")]
    by: By,
    /// The ticks in a timed lock's delay [default: the least that is safe]
    #[arg(long)]
    delay: Option<u8>,
    /// How often each process asks [default: without end]
    #[arg(long)]
    rounds: Option<u8>,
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

fn lock_named(name: &str) -> Result<Lock, String> {
    Lock::named(name).ok_or_else(|| {
        let names: Vec<_> = Lock::all().map(|lock| lock.about.name).collect();
        format!("the algorithms are {}", names.join(", "))
    })
}

fn explore(args: Explore) -> Result<bool, String> {
    let (lock, processes) = (args.lock, usize::from(args.processes));
    let (name, most) = (lock.about.name, lock.about.most_processes);
    if processes > most {
        return Err(format!("{name} takes at most {most} processes"));
    }
    let role = match args.by {
        By::Lock => Role::Locks,
        By::Try if lock.is_trusted => Role::LocksOrTries,
        By::Try => return Err(format!("{name} has no try_lock")),
        By::Abort => Role::Aborts,
    };
    let client = lock.bounded(Client {
        rounds: args.rounds,
        ..Client::of(&vec![role; processes])
    });
    let stores = match args.memory {
        Memory::Sc => Stores::Sc,
        Memory::Flicker => Stores::Flicker,
        Memory::Tso => Stores::Tso,
        Memory::Pso => Stores::Pso,
    };
    let options = match args.delay {
        None => lock.machine(&client, stores),
        delay => Options {
            delay,
            ..Options::with(stores)
        },
    };

    println!("{name}: {client}, {options}");
    let finding = lock.examine(&client, options);
    match &finding.evidence {
        Ok(report) => println!("All holds, in {} states.", report.states),
        Err(failure) => print!("{failure}"),
    }
    if let Some(found) = finding.guarantee {
        println!("Found: {found:?}. Claimed: {:?}.", lock.about.guarantee);
    }
    Ok(finding.evidence.is_ok())
}

fn main() -> ExitCode {
    let held = match Command::parse() {
        Command::Explore(args) => explore(args),
    };
    match held {
        Ok(held) => ExitCode::from(u8::from(!held)),
        Err(cause) => {
            eprintln!("error: {cause}");
            ExitCode::from(2)
        }
    }
}
