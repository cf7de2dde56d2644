// SPDX-License-Identifier: GPL-2.0

//! Model-checks the locks that a folder of kernel C registers with the laboratory.
//!
//! `scripts/check-lock` compiles the folder against the headers in `port/`, links it into an image,
//! and runs this on it. Each thread is an emulated [`cpu`] that stops at each access to a variable
//! in [`sharing`], and those steps are the [`program`] that `finelock-check` explores.
//! `Documentation/your-lock.md` says what a verdict covers.

mod access;
mod ageing;
mod check;
mod choice;
mod client;
mod coverage;
mod cpu;
mod gate;
mod image;
mod kernel;
mod litmus;
mod liveness;
mod memory;
mod names;
mod narrator;
mod program;
mod registers;
mod search;
mod sharing;
mod source;
mod taint;
mod thread;
mod verdict;

use check::check;
use kernel::{Folder, Kernel};
use std::io::{stdout, Write};
use std::{env, error::Error, fs, process::ExitCode};
use verdict::Verdict;

const USAGE: &str = "usage: finelock-check-c IMAGE SOURCE-FOLDER VERDICTS-FILE LOCK-NAME|'' [MODULE.PARAMETER=VALUE...]";

fn run() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [image, source, verdicts, wanted, parameters @ ..] = &arguments[..] else {
        return Err(USAGE.into());
    };
    let bytes = fs::read(image).map_err(|why| format!("{image}: {why}"))?;
    let mut verdicts = fs::File::create(verdicts).map_err(|why| format!("{verdicts}: {why}"))?;
    let file = object::File::parse(&*bytes)?;
    let folder = Folder {
        image: image::Image::new(&file)?,
        source: source::Source::new(&file, source.into())?,
        parameters: parameters.into(),
    };

    let mut report = |name: &str, verdict: Verdict, text: &str| {
        let subject = if name == "*" { "The folder" } else { name };
        writeln!(verdicts, "{name} {}", verdict.line())?;
        write!(stdout(), "\n{subject} {}", verdict.paragraph(text))
    };
    match Kernel::boot(&folder, 2).and_then(|mut kernel| kernel.locks()) {
        Err(why) => report("*", Verdict::None(why), "")?,
        Ok(locks) if locks.is_empty() => {
            let why =
                "none of its C registers a lock, and Rust and assembly files are only hammered";
            report("*", Verdict::None(why.into()), "")?;
        }
        // Only the comparison with herd7 sets this.
        Ok(tests) if env::var_os("FINELOCK_LITMUS").is_some() => {
            for test in &tests {
                let outcomes = litmus::outcomes(&folder, test);
                for outcome in outcomes.map_err(|why| format!("{}: {why}", test.name))? {
                    writeln!(stdout(), "{} {outcome:x}", test.name)?;
                }
                writeln!(verdicts, "{} {}", test.name, Verdict::Holds.line())?;
            }
        }
        Ok(locks) => {
            for lock in locks
                .iter()
                .filter(|it| wanted.is_empty() || it.name.eq_ignore_ascii_case(wanted))
            {
                let (verdict, text) = check(&folder, lock);
                report(&lock.name, verdict, &text)?;
            }
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    run().map_or_else(
        |cause| {
            eprintln!("error: {cause}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
