// SPDX-License-Identifier: GPL-2.0

//! Latency against threads, against `slots`, and against the other numbers of a sweep.

use super::report::{between, page, sections};
use super::*;

/// A run of `algo` whose median latency is `p50`, with `value` asked for as `key`.
fn run(algo: &str, key: &str, value: u64, p50: u64) -> Value {
    let request = format!("algo={algo} {key}={value}");
    let changes =
        json!({"request": request, key: value, "latency_p50_ns": p50, "latency_p99_ns": 2 * p50});
    result(algo, 1, changes)
}

/// The plot in `html` whose title starts with `title`.
fn plot<'h>(html: &'h str, title: &str) -> &'h str {
    between(html, &format!("aria-label=\"{title}"), "</svg>")[0]
}

/// Where the points of `algo` lie in `plot`, from left to right.
fn places(plot: &str, algo: &str) -> Vec<(f64, f64)> {
    let marks = between(plot, "<path class=\"mark\" d=\"M", "</path>").into_iter();
    let place = |mark: &str| {
        let (x, y) = mark.split_once('m').unwrap().0.split_once(' ').unwrap();
        (x.parse().unwrap(), y.parse().unwrap())
    };
    let title = format!("<title>{algo}: ");
    marks.filter(|it| it.contains(&title)).map(place).collect()
}

#[test]
fn each_setting_has_the_median_and_the_tail_against_threads() {
    let html = page([1, 2].map(|threads| {
        let mut run = run("a", "threads", threads, 100 * threads);
        run["slots"] = json!(threads);
        run
    }));
    for (title, figures) in [
        ("Median latency against threads", ["100 ns", "200 ns"]),
        (
            "99th percentile latency against threads",
            ["200 ns", "400 ns"],
        ),
    ] {
        assert_eq!(between(plot(&html, title), "<title>a: ", "<"), figures);
    }
}

#[test]
fn a_sweep_over_slots_is_one_curve_for_each_lock_on_logarithmic_axes() {
    let runs = |slots| {
        [("nested", 10 * slots), ("tree", 200)].map(|(algo, p50)| run(algo, "slots", slots, p50))
    };
    let html = page([2, 8, 32, 128].into_iter().flat_map(runs));
    assert_eq!(sections(&html), ["cs_ns=0 slots=N"]);
    assert!(html.contains("the other slots are idle"));
    let leaders = between(&html, "<table class=\"leaders\">", "</table>")[0];
    assert_eq!(between(leaders, "<code>", "<"), ["cs_ns=0 slots=128"]);

    let median = plot(&html, "Median latency against slots");
    let (nested, tree) = (places(median, "nested"), places(median, "tree"));
    assert_eq!((nested.len(), tree.len()), (4, 4));
    assert!(tree.iter().all(|place| place.1 == tree[0].1));
    // Equal factors are equal steps, to the right and upward.
    let steps: Vec<_> = (nested.windows(2))
        .map(|it| (it[1].0 - it[0].0, it[0].1 - it[1].1))
        .collect();
    for (right, up) in &steps {
        assert!(
            *right > 50.0 && (right - steps[0].0).abs() <= 1.0,
            "{steps:?}"
        );
        assert!(*up > 40.0 && (up - steps[0].1).abs() <= 1.0, "{steps:?}");
    }
}

#[test]
fn three_values_of_a_number_make_a_curve_and_two_make_sections() {
    for key in ["cs_ns", "ncs_ns", "read_percent", "data_lines"] {
        let html = |values: &[u64]| page(values.iter().map(|&it| run("a", key, it, 50 + it)));
        assert_eq!(sections(&html(&[0, 10])).len(), 2, "{key}");

        let html = html(&[0, 10, 100]);
        assert_eq!(sections(&html).len(), 1, "{key}");
        let median = plot(&html, &format!("Median latency against {key}"));
        assert_eq!(
            between(median, "<title>a: ", "<"),
            ["50 ns", "60 ns", "150 ns"]
        );
        assert!(
            places(median, "a").is_sorted_by(|a, b| a.0 + 20.0 < b.0),
            "{key}"
        );
    }
}

#[test]
fn a_curve_takes_no_plot_against_three_thread_counts_away() {
    let runs = |cs_ns| {
        [1, 2, 3].map(|n| result("a", 1, json!({"cs_ns": cs_ns, "threads": n, "slots": n})))
    };
    let html = page([0, 10, 100].into_iter().flat_map(runs));
    assert_eq!(
        sections(&html),
        ["cs_ns=N", "cs_ns=0", "cs_ns=10", "cs_ns=100"]
    );
}

#[test]
fn a_run_with_a_slot_for_each_thread_starts_the_curve_and_keeps_its_section() {
    let ordinary = ["tree", "mcs"].map(|algo| result(algo, 1, json!({})));
    let html = page(ordinary.into_iter().chain([run("tree", "slots", 64, 300)]));
    assert_eq!(sections(&html), ["cs_ns=0 slots=N", "cs_ns=0"]);
    let median = plot(&html, "Median latency against slots");
    assert_eq!(
        between(median, "<title>", "<"),
        ["tree: 40 ns", "tree: 300 ns"]
    );
}

#[test]
fn no_line_joins_two_variants_of_a_lock() {
    for key in ["threads", "slots"] {
        let html = page([(2, "early"), (4, "late")].map(|(value, variant)| {
            result(
                "a",
                1,
                json!({key: value, "slots": value, "variant": variant}),
            )
        }));
        let median = plot(&html, &format!("Median latency against {key}"));
        for name in ["a variant=early", "a variant=late"] {
            assert_eq!(places(median, name).len(), 1, "{key}");
        }
    }
}

#[test]
fn the_plot_scaling_is_against_slots_or_else_threads() {
    let folder = Folder::new();
    for (sizes, key) in [(&[2, 64][..], "slots"), (&[64], "threads")] {
        let runs = sizes.iter().map(|&slots| run("a", "slots", slots, 9));
        folder.sweep("results.json", "alpha", runs);
        let picture = folder
            .finelock("report --svg - --plots scaling")
            .exits(0)
            .out;
        assert_eq!(
            picture.matches(&format!("latency against {key}")).count(),
            2
        );
        assert_eq!(picture.contains("slots are idle"), key == "slots");
    }
}

#[test]
fn only_the_default_sweep_adds_the_sizes() {
    let sized = |words: &str| {
        let words = format!("sweep --native --dry-run {words}");
        let requests = Folder::new().finelock(&words).exits(0).out;
        let largest = requests.lines().filter(|it| it.ends_with(" slots=1024"));
        Vec::from_iter(largest.map(|it| between(it, "algo=", " ").concat()))
    };
    assert_eq!(
        sized(""),
        ["nested", "tree", "yang-anderson", "triangle", "fast"]
    );
    assert!(sized("tree").is_empty() && sized("--threads 1").is_empty());
}

#[test]
fn a_sweep_prints_its_curve() {
    Folder::new()
        .finelock("sweep --native nested,tree threads=1 cs_ns=0 slots=2,64 iterations=9 -r 1")
        .exits(0)
        .prints("Median latency with 1 thread and cs_ns=0 slots=N; the other slots are idle")
        .prints("N=64");
}
