// SPDX-License-Identifier: GPL-2.0

//! `list`, `run` and `sweep` on native threads. One thread is enough, so any machine will do.

use super::*;
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr, Stdio};
use std::{thread::sleep, time::Duration};

#[test]
fn list_shows_every_algorithm() {
    let folder = Folder::new();
    let listed = folder.finelock("list --native --json").exits(0).out;
    let listed: Vec<Value> = serde_json::from_str(&listed).unwrap();
    let table = folder.finelock("list --native").exits(0).out;
    let all = finelock_core::algorithms::ALL;
    assert_eq!(
        (listed.len(), table.lines().count()),
        (all.len(), all.len() + 1)
    );
    for (about, listed) in all.iter().zip(listed) {
        assert_eq!(
            (&listed["name"], &listed["summary"]),
            (&json!(about.name), &json!(about.summary))
        );
    }
}

#[test]
fn flags_and_words_make_one_request() {
    let words = "run --native --json TREE --threads 1 --cs_ns 7 iterations=50 --slots=9";
    let ended = Folder::new().finelock(words).exits(0);
    let result: Value = serde_json::from_str(&ended.out).unwrap();
    let got = ["algo", "threads", "cs_ns", "entries", "slots"].map(|key| &result[key]);
    assert_eq!(json!(got), json!(["tree", 1, 7, 50, 9]));
}

#[test]
fn exit_codes_tell_the_outcomes_apart() {
    let run = |words| Folder::new().finelock(&format!("run --native --threads 1 {words}"));
    run("iterations=9").exits(0).prints("verdict: pass");
    run("turn-only iterations=9 stall_ms=20")
        .exits(0)
        .prints("verdict: stalled");
    run("turn-only iterations=9 stall_ms=20 --expect pass")
        .exits(1)
        .says("stalled");
    run("duration_ms=0").exits(2).says("duration_ms=0");
    run("--no-such-flag").exits(2);
    run("--label lost").exits(2).says("--out");
    run("tree --algo mcs").exits(2).says("twice");
    run("--algo tree,cs_ns=5").exits(2).says("cannot hold");
    run("iterations=9 --out no/such/folder")
        .exits(3)
        .says("no/such/folder");
}

#[test]
fn a_sweep_runs_each_combination_once_a_round() {
    let folder = Folder::new();
    let words = "sweep --native tree,mcs threads=1 cs_ns=0,5 iterations=20 -r 3";
    folder
        .finelock(words)
        .exits(0)
        .prints("12 of 12 runs passed");
    let file = folder.json("results.json");
    assert_eq!(
        (&file["format"], &file["machine"]["arch"]),
        (&json!(1), &file["results"][0]["arch"])
    );
    for round in file["results"].as_array().unwrap().chunks(4) {
        let combinations = round
            .iter()
            .map(|it| format!("{} {}", it["algo"], it["cs_ns"]));
        assert_eq!(combinations.collect::<BTreeSet<_>>().len(), 4);
    }

    folder.finelock(words).exits(2).says("--force");
    assert_eq!(folder.json("results.json"), file);
    folder.finelock(&format!("{words} --force")).exits(0);
    folder.finelock("report").exits(0);
    assert!(folder.read("report.html").contains("12 of 12 runs passed"));
}

#[test]
fn a_bad_sweep_is_refused_before_its_first_run() {
    let folder = Folder::new();
    for (words, cause) in [
        ("--cs-ns 0,2OO", "cs_ns=2OO"),
        ("tree,treee", "treee"),
        ("--threads 1,9999", "threads=9999"),
        ("--threads 0", "threads=0"),
        ("--cs-ns ,", "0 combinations"),
        ("tree,mcs memory=unfenced", "algo=mcs"),
        ("colour=red", "unknown key"),
        ("--repeat 0", "--repeat"),
    ] {
        folder
            .finelock(&format!("sweep --native {words}"))
            .exits(2)
            .says(cause);
        assert!(!folder.path("results.json").exists());
    }
}

#[test]
fn a_signal_loses_no_result() {
    for (signal, code) in [("-INT", Some(130)), ("-TERM", Some(130)), ("-KILL", None)] {
        let folder = Folder::new();
        let mut command = folder.command("sweep --native tree threads=1 duration_ms=20 -r 3000");
        let mut sweep = command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let saved = || {
            let text = fs::read_to_string(folder.path("results.json")).unwrap_or_default();
            text.matches("\"verdict\": \"pass\"").count()
        };
        while saved() < 2 && sweep.try_wait().unwrap().is_none() {
            sleep(Duration::from_millis(10));
        }
        let before = saved();
        let kill = format!("kill {signal} {}", sweep.id());
        Ended::of(Command::new("sh").args(["-c", &kill])).exits(0);
        assert_eq!(sweep.wait().unwrap().code(), code);

        let rows = folder
            .finelock("report --csv -")
            .exits(0)
            .out
            .lines()
            .count()
            - 1;
        assert!((before..6000).contains(&rows), "{rows}");
        if code.is_some() {
            assert_eq!(
                folder.json("results.json")["results"]
                    .as_array()
                    .unwrap()
                    .len(),
                saved()
            );
        }
    }
}

/// A command in the background, whose standard error is read line by line.
struct Background(Child, Lines<BufReader<ChildStderr>>);

impl Background {
    fn start(folder: &Folder, words: &str) -> Self {
        let mut command = folder.command(words);
        let piped = command.stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let lines = BufReader::new(child.stderr.take().unwrap()).lines();
        Self(child, lines)
    }

    fn next_line(&mut self) -> String {
        self.1.next().expect("it has ended").unwrap()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[test]
fn a_file_that_is_being_written_is_refused_to_others() {
    let folder = Folder::new();
    // Its first run is long, so the file has no result yet.
    let mut first = Background::start(&folder, "sweep --native tree threads=1 duration_ms=1min");
    assert!(first.next_line().contains("5 rounds"));
    let quick = "--native tree threads=1 iterations=9 --out ./results.json";
    for second in ["sweep", "sweep --force", "run", "run --force"] {
        let ended = folder.finelock(&format!("{second} {quick}"));
        ended.exits(2).says("is being written by another finelock");
    }
    drop(first);
    folder.finelock(&format!("run {quick}")).exits(0);

    // A command that gets no result leaves the old ones, even with --force.
    let saved = folder.read("results.json");
    folder
        .finelock("run --native duration_ms=0 -f -o results.json")
        .exits(2);
    assert_eq!(folder.read("results.json"), saved);
}

#[test]
fn a_long_run_shows_its_counts_as_it_goes() {
    let words = "run --native tree threads=1 ncs_ns=1ms duration_ms=20s";
    let folder = Folder::new();
    let line = Background::start(&folder, words).next_line();
    let entries = report::between(&line, "entries: ", ";")
        .concat()
        .replace(',', "");
    assert!(entries.parse::<u64>().unwrap() > 0, "{line}");
    assert!(line.ends_with("; violations: 0"), "{line}");
}

#[test]
fn the_manuals_know_the_flags() {
    let folder = Folder::new();
    folder.finelock("manuals share").exits(0);
    for (file, part) in [
        ("man/man1/finelock.1", "Exit status"),
        ("man/man1/finelock-sweep.1", r"\-\-duration\-ms"),
        ("bash-completion/completions/finelock", "--duration-ms"),
        ("fish/vendor_completions.d/finelock.fish", "-l duration-ms"),
        ("zsh/site-functions/_finelock", "--duration-ms"),
    ] {
        assert!(
            folder.read(&format!("share/{file}")).contains(part),
            "{file}"
        );
    }
    folder.write("file", "");
    folder.finelock("manuals file").exits(3).says("file/man");
}
