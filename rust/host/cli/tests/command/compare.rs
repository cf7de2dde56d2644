// SPDX-License-Identifier: GPL-2.0

//! `compare`, on results whose ratios are known.

use super::*;

fn compare(old: &[u64], new: &[u64], flags: &str) -> Ended {
    let folder = Folder::new();
    for (name, speeds) in [("old", old), ("new", new)] {
        let results = speeds
            .iter()
            .map(|&it| result("a", it, json!({"latency_p99_ns": it})));
        folder.sweep(name, "alpha", results);
    }
    folder.finelock(&format!("compare old new {flags}"))
}

const STEADY: [u64; 3] = [990, 1000, 1010];
const HALVED: [u64; 3] = [495, 500, 505];

#[test]
fn a_ratio_comes_with_its_interval() {
    // The logarithms deviate by 0.01, so the margin is 2.776 * 0.01 * sqrt(2/3).
    let ended = compare(&STEADY, &HALVED, "")
        .exits(1)
        .prints("0.500  0.489 to 0.511  REGRESSION");
    assert_eq!(ended.prints("median ratio is 0.500").err, "");
    let json: Value = serde_json::from_str(&compare(&STEADY, &HALVED, "--json").out).unwrap();
    assert_eq!(
        (&json["regressions"], &json["rows"][0]["algo"]),
        (&json!(1), &json!("a"))
    );
}

#[test]
fn only_a_sure_loss_past_the_threshold_fails() {
    compare(&STEADY, &STEADY, "--threshold 0").exits(0);
    compare(&STEADY, &HALVED, "--threshold 60%").exits(0);
    compare(&HALVED, &STEADY, "").exits(0).prints("better");
    compare(&STEADY, &[400, 800, 1600], "")
        .exits(0)
        .prints("1 too noisy to tell");
    compare(&STEADY, &[840, 880, 920], "")
        .exits(0)
        .prints("perhaps worse");
    compare(&[1000], &[500], "").exits(1).says("no interval");
    compare(&STEADY, &STEADY, "--threshold nan").exits(2);
}

#[test]
fn noise_in_many_comparisons_is_no_regression_and_a_slowdown_among_them_is() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(1));
    // The first of 80 locks varies by 3%, and the others by up to 50%.
    let mut sweep = |name, first_speed: f64| {
        let runs = (0..400).map(|run| {
            let lock = run % 80;
            let speed = if lock == 0 { first_speed } else { 1e6 };
            let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            let noise = (normal * (0.03 + 0.006 * f64::from(lock))).exp();
            result(&format!("lock{lock}"), (speed * noise) as u64, json!({}))
        });
        folder.sweep(name, "alpha", runs);
    };
    let mut false_alarms = 0;
    for _ in 0..20 {
        sweep("old", 1e6);
        sweep("same", 1e6);
        sweep("slow", 0.7e6);
        false_alarms += folder.finelock("compare old same").code.unwrap();
        let table = folder.finelock("compare old slow").exits(1).out;
        assert!(table
            .lines()
            .any(|it| it.contains("lock0 ") && it.contains("REGRESSION")));
    }
    assert!(false_alarms <= 2, "{false_alarms}");
}

#[test]
fn a_run_without_its_cpu_is_no_sample() {
    let folder = Folder::new();
    let run = |(speed, share): (u64, f64)| {
        let per_cpu = json!([{"cpu": 0, "entries": 5, "cpu_share": share}]);
        result("a", speed, json!({"per_cpu": per_cpu, "elapsed_ms": 100}))
    };
    let against = |runs: [(u64, f64); 3]| {
        folder.sweep("new", "alpha", runs.map(run));
        folder.finelock("compare old new")
    };
    folder.sweep("old", "alpha", STEADY.map(|speed| run((speed, 1.0))));
    against(HALVED.map(|speed| (speed, 0.5)))
        .exits(0)
        .prints("too noisy to tell");
    against([(495, 1.0), (505, 1.0), (20, 0.04)])
        .exits(1)
        .prints("0.500");
}

#[test]
fn for_latency_more_is_worse() {
    compare(&STEADY, &HALVED, "--metric p99")
        .exits(0)
        .prints("better");
    compare(&HALVED, &STEADY, "--metric p99").exits(1);
}

#[test]
fn failures_other_machines_and_gaps_are_told() {
    let folder = Folder::new();
    let pass = |algo| result(algo, 100, json!({}));
    let against = |host, results: &[Value]| {
        folder.sweep("new", host, results.to_vec());
        folder.finelock("compare old new")
    };
    folder.sweep("old", "alpha", [pass("a"), pass("b")]);
    let broken = result("a", 900, json!({"verdict": "violated", "expected": false}));
    let native = result("a", 100, json!({"variant": "native"}));

    against("alpha", &[pass("a"), broken])
        .exits(1)
        .prints("NOW FAILS");
    let starved = result("a", 900, json!({"verdict": "starved"}));
    against("alpha", &[pass("a"), starved.clone()]).exits(0);
    against("alpha", &[starved]).exits(1).prints("NOW FAILS");
    against("beta", &[pass("a")])
        .exits(0)
        .says("machines differ")
        .says("alpha -> beta");
    against("alpha", &[pass("a")]).says("1 combination only in old");
    against("alpha", std::slice::from_ref(&native)).says("kernel threads -> native threads");
    against("alpha", &[pass("a"), native])
        .exits(2)
        .says("2 origins");
    against("alpha", &[pass("c")]).exits(2).says("in common");
}
