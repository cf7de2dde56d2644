// SPDX-License-Identifier: GPL-2.0

//! The command as users run it. No test here judges a time.

use serde_json::Value;
use std::{fs, path::Path, process::Command};

/// Whether it succeeded, and all that it printed.
fn bench(args: &[&str]) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_finelock-bench"));
    let output = command.args(args).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.success(), text)
}

#[test]
fn every_lock_keeps_its_updates_and_is_saved() {
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("rows.json");
    let path = file.to_str().unwrap();
    let (succeeded, text) = bench(&["--rounds=1", "--slots=2", "--json", path]);
    assert!(succeeded, "{text}");

    let rows: Vec<Value> = serde_json::from_slice(&fs::read(file).unwrap()).unwrap();
    for row in &rows {
        for key in ["threads", "slots", "cs_ns", "ncs_ns", "spread"] {
            assert!(row[key].is_number(), "{key} in {row}");
        }
        assert!(row["ns_per_entry"].as_f64().unwrap() > 0.0, "{row}");
    }
    for algo in ["nested", "biased", "mcs", "spin", "mcslock", "parking_lot"] {
        assert!(rows.iter().any(|row| row["algo"] == algo), "no {algo}");
    }
}

#[test]
fn a_target_that_was_left_out_is_not_met() {
    let (succeeded, text) = bench(&["--quick", "--algo=Yang_Anderson", "--case=alone"]);
    assert!(succeeded && text.contains("  yang-anderson "), "{text}");
    let mut targets = text.lines().skip_while(|line| *line != "targets").skip(1);
    assert!(targets.any(|line| line.starts_with("  not run  biased alone")));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    for (arg, cause) in [
        (
            "--algo=nestde",
            "no lock \"nestde\" here; choose from nested",
        ),
        ("--slots=3", "the numbers of slots are"),
        ("--rounds=0", "--rounds"),
        ("--json=/dev/null/rows.json", "cannot write /dev/null/rows"),
    ] {
        let (succeeded, text) = bench(&[arg]);
        assert!(!succeeded && text.contains(cause), "{arg}: {text}");
    }
}
