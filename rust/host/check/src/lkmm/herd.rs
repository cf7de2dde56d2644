// SPDX-License-Identifier: GPL-2.0

//! Runs herd7 with the kernel's `tools/memory-model`.

use super::litmus::Test;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// herd7, and the model that it judges by.
pub struct Herd {
    program: PathBuf,
    model: PathBuf,
}

/// What herd7 made of some tests.
#[derive(Debug, Default)]
pub struct Outcome {
    /// How many it judged.
    pub tests: usize,
    /// How many of those the model lets run at all.
    pub possible: usize,
    /// The first that can lose an update or race, with what herd7 said of it.
    pub failure: Option<String>,
}

impl Herd {
    /// The program in `FINELOCK_HERD7`, or else in `PATH`, and the folder in `FINELOCK_LKMM`.
    pub fn find() -> io::Result<Self> {
        let unset = || io::Error::other("set FINELOCK_LKMM to a kernel's tools/memory-model");
        Ok(Self {
            program: env::var_os("FINELOCK_HERD7")
                .unwrap_or("herd7".into())
                .into(),
            model: env::var_os("FINELOCK_LKMM").ok_or_else(unset)?.into(),
        })
    }

    /// Judges `tests` until one fails. Their files are kept in `folder`.
    pub fn judge(&self, tests: &[Test], folder: &Path) -> io::Result<Outcome> {
        let (folder, mut outcome) = (std::path::absolute(folder)?, Outcome::default());
        fs::create_dir_all(&folder)?;
        // One that looks like failing comes first, and may be slow.
        let (first, rest) = tests.split_at(tests.len().min(1));
        for batch in first.chunks(1).chain(rest.chunks(16)) {
            let mut herd = Command::new(&self.program);
            // With larger heaps than OCaml's default, herd7 spends less time collecting garbage.
            herd.env("OCAMLRUNPARAM", "s=4M,o=400")
                .current_dir(&self.model)
                .args(["-conf", "linux-kernel.cfg", "-optace", "true"]);
            for (nth, test) in (outcome.tests..).zip(batch) {
                let file = folder.join(format!("{nth}.litmus"));
                fs::write(&file, format!("C finelock-{nth}\n\n{}", test.text))?;
                herd.arg(file);
            }
            let cannot_start = |why| io::Error::other(format!("{}: {why}", self.program.display()));
            let output = herd.output().map_err(cannot_start)?;
            let said = String::from_utf8_lossy(&output.stdout);
            // It passes over a test that it cannot read, and still exits with 0.
            let answers: Vec<_> = said
                .split("\n\n")
                .filter(|it| it.contains("Observation"))
                .collect();
            if answers.len() != batch.len() {
                let complaint = String::from_utf8_lossy(&output.stderr);
                return Err(io::Error::other(format!(
                    "herd7 gave no verdict: {complaint}"
                )));
            }
            for (test, answer) in batch.iter().zip(answers) {
                outcome.tests += 1;
                outcome.possible += usize::from(!answer.contains(" Never 0 0\n"));
                if !answer.contains(" Never ") || answer.contains("\nFlag ") {
                    outcome.failure = Some(format!("{}\n{answer}\n", test.text));
                    return Ok(outcome);
                }
            }
        }
        Ok(outcome)
    }
}
