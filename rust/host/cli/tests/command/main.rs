// SPDX-License-Identifier: GPL-2.0

//! Drives the binary as a user would, each test in a folder of its own.

mod access;
mod compare;
mod curves;
mod files;
mod report;
mod runs;

use serde_json::{json, Value};
use std::path::PathBuf;
use std::{fs, process::Command};

const FINELOCK: &str = env!("CARGO_BIN_EXE_finelock");

/// Written by the first release. Every later one must read it, so it is never made anew.
const SAMPLE: &str = include_str!("../data/format-1.json");

struct Folder(tempfile::TempDir);

#[derive(Debug)]
struct Ended {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Writes a sweep by a machine called `host`.
    fn sweep(&self, name: &str, host: &str, results: impl IntoIterator<Item = Value>) {
        let results: Vec<_> = results.into_iter().collect();
        let machine = json!({"host": host, "online_cpus": 2});
        self.write(
            name,
            json!({"format": 1, "machine": machine, "results": results}).to_string(),
        );
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(FINELOCK);
        command
            .current_dir(self.0.path())
            .args(words.split_whitespace());
        command
    }

    fn finelock(&self, words: &str) -> Ended {
        Ended::of(&mut self.command(words))
    }
}

impl Ended {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    #[track_caller]
    fn prints(self, part: &str) -> Self {
        assert!(self.out.contains(part), "no {part:?} in {}", self.out);
        self
    }

    #[track_caller]
    fn says(self, part: &str) -> Self {
        assert!(self.err.contains(part), "no {part:?} in {}", self.err);
        self
    }
}

/// A pass on two CPUs, but for `changes`.
fn result(algo: &str, entries_per_s: u64, changes: Value) -> Value {
    let mut result = json!({
        "format": 1, "algo": algo, "cpus": "0-1", "slots": 2, "duration_ms": 100, "cs_ns": 0,
        "memory": "fenced", "class": "safe", "threads": 2, "verdict": "pass", "expected": true,
        "entries_per_s": entries_per_s, "fairness": 1.0, "latency_p50_ns": 40, "latency_p99_ns": 90,
        "kernel": "7.3", "arch": "x86_64", "platform": "bare-metal", "variant": null,
        "per_cpu": [{"cpu": 0, "entries": 5}, {"cpu": 1, "entries": 5}],
    });
    let members = result.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    result
}
