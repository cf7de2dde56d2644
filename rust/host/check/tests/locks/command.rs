// SPDX-License-Identifier: GPL-2.0

//! The `finelock-check` command, as a student meets it.

use crate::lock;
use finelock_check::mutant::Change;
use std::{fs, path::Path, process::Command};

/// The exit code, and all that it printed.
fn run(args: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_finelock-check"));
    let output = command.args(args.split(' ')).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat());
    (output.status.code().unwrap(), text.unwrap())
}

fn assert_prints(args: &str, code: i32, parts: &[&str]) {
    let (found, text) = run(args);
    assert_eq!(found, code, "{args}: {text}");
    for part in parts {
        assert!(text.contains(part), "{args}: no {part:?} in\n{text}");
    }
}

#[test]
fn a_flaw_is_told_step_by_step() {
    assert_prints("explore peterson", 0, &["All holds"]);
    let both_inside = [
        "p0 awaits flag[1] = false",
        "test_then_set.rs:",
        "-> Inside",
    ];
    assert_prints("explore test-then-set", 1, &both_inside);
    assert_prints(
        "explore set-then-test",
        1,
        &["p1 is in Entry, awaiting flag[0]"],
    );
    assert_prints("explore back-off", 1, &["again and again", "MayLivelock"]);
    assert_prints("explore fischer --delay 1", 1, &["the clock ticks"]);
    assert_prints("explore kessels -m flicker", 1, &["flickers to"]);
    assert_prints("explore clh -m weak --rounds 1", 0, &["stale loads"]);
}

#[test]
fn a_fence_can_be_taken_away_by_its_line() {
    let mutants = lock("dekker").mutants();
    let fence = mutants.iter().find(|m| m.change == Change::DropFence);
    let args = format!(
        "explore dekker --ignore-races --without {}",
        fence.unwrap().line()
    );
    assert_prints(&args, 0, &["All holds"]);
    assert_prints(&(args + " -m tso"), 1, &["buffered", "no fence"]);
}

#[test]
fn a_bad_request_is_refused_with_its_cause() {
    assert_prints("explore nonesuch", 2, &["nested, tree"]);
    assert_prints("explore peterson -n 3", 2, &["at most 2"]);
    assert_prints("explore peterson --by try", 2, &["no try_lock"]);
    assert_prints("explore dekker --without x.rs:1", 2, &["dekker.rs:"]);
}

#[test]
fn costs_are_a_table() {
    let rows = ["lamport-fast", "contended", "does not take that many"];
    assert_prints("costs lamport-fast dekker -n 2,8", 0, &rows);
}

#[test]
fn a_line_that_these_processes_never_run_is_refused() {
    let mut mutants = lock("nested").mutants().into_iter();
    let for_three = mutants.find(|m| m.line().starts_with("nested.rs")).unwrap();
    let args = format!("explore nested --without {}", for_three.line());
    assert_prints(&args, 2, &["not one of the orderings", "pair.rs:"]);
    assert_prints(&(args + " -n 3 --rounds 1 -m tso"), 1, &["no fence"]);
}

#[test]
fn the_orderings_can_be_listed() {
    let fence = "peterson.rs:39 without its fence";
    assert_prints("explore peterson --without list", 0, &[fence]);
}

#[test]
fn each_ordering_that_the_manual_takes_away_is_missed() {
    let manual = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../Documentation");
    let files = fs::read_dir(manual)
        .unwrap()
        .map(|file| file.unwrap().path());
    let pages = files.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let text: String = pages
        .map(|page| fs::read_to_string(page).unwrap())
        .collect();
    let text = text.replace("\\\n", " ");

    let mut commands = 0;
    for line in text
        .lines()
        .filter(|line| line.contains("--without") && line.contains(".rs:"))
    {
        let words = line.split([' ', '`']).filter(|word| !word.is_empty());
        let args: Vec<_> = words.skip_while(|word| *word != "explore").collect();
        let end = args
            .iter()
            .position(|word| word.contains(".rs:"))
            .expect(line);
        assert_prints(&args[..=end].join(" "), 1, &["Does not hold"]);
        commands += 1;
    }
    assert!(commands >= 2);
}
