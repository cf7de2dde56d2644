// SPDX-License-Identifier: GPL-2.0

//! A laboratory that is out of reach, acted by folders. `selftests/command.sh` has the real thing.

use super::*;
use std::os::unix::{fs::PermissionsExt, process::CommandExt};

const NOBODY: u32 = 65534;

fn assert_explained(folder: &Folder, cause: &str, fix: &str) {
    for command in ["list", "run", "sweep"] {
        let ended = folder.finelock(&format!("{command} --sysfs ."));
        ended.exits(4).says(cause).says(fix).says("--native");
    }
    assert!(!folder.path("results.json").exists());
}

#[test]
fn each_obstacle_is_named_with_its_fix() {
    let folder = Folder::new();
    assert_explained(&folder, "no debugfs", "CONFIG_DEBUG_FS");
    fs::create_dir_all(folder.path("kernel/debug")).unwrap();
    assert_explained(&folder, "not mounted", "mount -t debugfs");
    folder.write("kernel/debug/sleep_time", "");
    folder.write(
        "kernel/security/lockdown",
        "[none] integrity confidentiality\n",
    );
    assert_explained(&folder, "not loaded", "modprobe finelock");
    folder.write(
        "kernel/security/lockdown",
        "none [integrity] confidentiality\n",
    );
    assert_explained(&folder, "locked down", "Secure Boot");
}

#[test]
fn a_user_who_is_not_root_is_told_so() {
    let folder = Folder::new();
    let allow =
        |name, mode| fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode));
    folder.write("kernel/debug/finelock/run", "");
    allow("kernel/debug/finelock/run", 0o400).unwrap();
    let mut command = folder.command("run --sysfs .");
    if fs::File::options()
        .write(true)
        .open(folder.path("kernel/debug/finelock/run"))
        .is_ok()
    {
        // The build folder may be closed to others. `cp`, so that no thread here has the copy open.
        Ended::of(
            Command::new("cp")
                .arg(FINELOCK)
                .arg(folder.path("finelock")),
        )
        .exits(0);
        allow("", 0o755).and(allow("finelock", 0o755)).unwrap();
        command = Command::new(folder.path("finelock"));
        command
            .args(["run", "--sysfs"])
            .arg(folder.path(""))
            .uid(NOBODY);
    }
    Ended::of(&mut command)
        .exits(4)
        .says("only root")
        .says("sudo");
}

/// A module that has a lock called `novel`, and gives this answer to every request.
fn module_answering(answer: &Value) -> Folder {
    let folder = Folder::new();
    folder.write("devices/system/cpu/online", "0,2\n");
    for (name, text) in [
        (
            "algorithms",
            "# name class threads summary\nnovel safe 8 A new one\n",
        ),
        ("result.json", &format!("{answer:#}")),
        ("result", ""),
        ("run", ""),
    ] {
        folder.write(&format!("kernel/debug/finelock/{name}"), text);
    }
    folder
}

#[test]
fn a_verdict_against_theory_exits_with_1() {
    let verdict = json!({"verdict": "violated", "expected": false, "reason": "suspect the CPU"});
    let folder = module_answering(&result("novel", 7, verdict));
    folder
        .finelock("run --sysfs .")
        .exits(1)
        .says("suspect the CPU");
    folder.finelock("run --sysfs . --expect violated").exits(0);
    folder
        .finelock("sweep --sysfs . novel -r 1")
        .exits(1)
        .prints("suspect the CPU");
}

#[test]
fn a_run_that_was_cut_short_is_no_success_and_no_sample() {
    let verdict = json!({"verdict": "stopped", "reason": "a CPU went offline"});
    let folder = module_answering(&result("novel", 7, verdict));
    folder
        .finelock("run --sysfs .")
        .exits(3)
        .says("cut short: a CPU went offline");
    folder.finelock("run --sysfs . --expect pass").exits(1);
    folder.finelock("run --sysfs . --expect stopped").exits(0);
    folder
        .finelock("sweep --sysfs . novel")
        .exits(3)
        .says("3 times in a row");
    assert!(!folder.path("results.json").exists());
}

#[test]
fn a_newer_modules_keys_and_locks_pass_through() {
    let answer = result(
        "novel",
        7,
        json!({"spice": "hot", "extra": {"deep": [1, 2]}}),
    );
    let folder = module_answering(&answer);
    folder
        .finelock("sweep --sysfs . novel -r 1 threads=2 cs_ns=0 spice=hot")
        .exits(0)
        .prints("spice=hot");
    let request = folder.read("kernel/debug/finelock/run");
    assert_eq!(
        request,
        "algo=novel cpus=0,2 duration_ms=100 cs_ns=0 spice=hot\n"
    );
    let saved = &folder.json("results.json")["results"][0];
    for (key, value) in answer.as_object().unwrap() {
        assert_eq!(&saved[key], value, "{key}");
    }
}
