// SPDX-License-Identifier: GPL-2.0

//! What the page, the table and the picture say.

use super::*;

pub fn page(results: impl IntoIterator<Item = Value>) -> String {
    let folder = Folder::new();
    folder.sweep("results.json", "alpha", results);
    folder.finelock("report --out -").exits(0).out
}

pub fn between<'t>(text: &'t str, start: &str, end: &str) -> Vec<&'t str> {
    let parts = text.split(start).skip(1);
    parts.map(|part| part.split_once(end).unwrap().0).collect()
}

/// The setting in the heading of each section.
pub fn sections(html: &str) -> Vec<&str> {
    let headings = between(html, "<section id=\"setting-", "</h2>").into_iter();
    headings
        .flat_map(|it| between(it, "<code>", "</code>"))
        .collect()
}

fn leaders(html: &str) -> Vec<&str> {
    let tables = between(html, "<table class=\"leaders\">", "</table>").into_iter();
    tables
        .flat_map(|it| between(it, "</svg>", "</label>"))
        .collect()
}

#[test]
fn text_stays_text() {
    let folder = Folder::new();
    for (text, cell) in [
        ("<script>alert(1)</script>", "<script>alert(1)</script>"),
        ("\"><script x=\"", "\"><script x=\""),
        ("=1+1", "'=1+1"),
        (" @SUM(A1),\n2", "' @SUM(A1),\n2"),
        ("-1+1", "'-1+1"),
    ] {
        let everywhere =
            json!({"reason": text, "kernel": text, "class": text, "memory": text, text: 1});
        let failed = json!({"verdict": text, "expected": false});
        let results = [
            result(text, 1, everywhere),
            result(text, 1, json!({})),
            result("a", 1, failed),
        ];
        let file = json!({"label": text, "machine": {"host": text, "cpu_model": text}, "results": results});
        folder.write("results.json", file.to_string());
        folder
            .finelock("report --out r.html --csv r.csv --svg r.svg")
            .exits(0);

        let escaped = maud::html!((text.replace('\n', " "))).into_string();
        for markup in [folder.read("r.html"), folder.read("r.svg")] {
            assert!(
                !markup.contains("<script") && markup.contains(&escaped),
                "{text}"
            );
        }
        let mut table = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_path(folder.path("r.csv"))
            .unwrap();
        let rows: Vec<_> = table.records().map(Result::unwrap).collect();
        assert_eq!(&rows[1][0], cell);
        let mut cells = rows.iter().flatten();
        assert!(
            !cells.any(|it| it.trim_start().starts_with(['=', '+', '-', '@'])),
            "{text}"
        );
    }
}

#[test]
fn the_page_loads_nothing_and_marks_every_emulated_plot() {
    let folder = Folder::new();
    folder.write("results.json", SAMPLE);
    let html = folder.finelock("report -o -").exits(0).out;
    for outside in ["src=", "url(", "<link", "http:", "https:", "@import"] {
        assert!(!html.contains(outside), "{outside}");
    }
    let plots = between(&html, "<svg class=\"plot\"", "</svg>");
    assert_eq!(plots.len(), 6);
    assert!(plots.iter().all(|plot| plot.contains("Emulated machine")));
    assert_eq!(
        folder
            .finelock("report --svg -")
            .out
            .matches("Emulated machine")
            .count(),
        2
    );
    let picture = folder
        .finelock("report --svg - --plots latency,cpus,fairness")
        .out;
    assert_eq!(picture.matches("Emulated machine").count(), 3);
    assert!(!page([result("a", 1, json!({}))]).contains("Emulated machine"));
}

#[test]
fn a_point_is_the_median_and_range_of_its_passes() {
    let passes = [100, 700, 200].map(|speed| result("a", speed, json!({})));
    let stopped = result("a", 9999, json!({"verdict": "stopped"}));
    let html = page(passes.into_iter().chain([stopped]));
    assert!(html.contains("<title>a: 200 (100 to 700)</title>"));
    assert!(html.contains("3 of 4 runs passed, 1 stopped."));
}

#[test]
fn only_a_usable_lock_leads_and_the_fair_one_stands_beside_it() {
    let html = page([
        result("no-lock", 900, json!({"class": "flawed"})),
        result("broken", 800, json!({})),
        result(
            "broken",
            800,
            json!({"cs_ns": 5, "verdict": "violated", "expected": false}),
        ),
        result("greedy", 500, json!({"fairness": 0.5})),
        result("even", 300, json!({})),
        result("slow", 100, json!({})),
    ]);
    assert_eq!(leaders(&html), ["greedy", "even"]);
    assert!(html.contains("Theory does not predict 1 verdict."));
}

#[test]
fn a_lock_without_a_rival_leads_nothing() {
    let flawed = result("none", 9, json!({"class": "flawed"}));
    assert_eq!(leaders(&page([result("a", 1, json!({})), flawed])), [""; 0]);
    Folder::new()
        .finelock("sweep --native tree threads=1 iterations=9 -r 1")
        .exits(0)
        .prints("no rival (tree)");
}

#[test]
fn locks_that_are_called_alike_stand_in_one_section() {
    let called = |algo, speed, class, via| result(algo, speed, json!({"class": class, "via": via}));
    let bare = [
        called("tree", 9, "safe", "bare"),
        called("mcs", 8, "baseline", "bare"),
    ];
    let kernels = [
        called("spinlock", 7, "baseline", "bare"),
        called("mine", 4, "registered", "bare"),
    ];
    let ours = [
        called("fine-spinlock", 6, "safe", "c"),
        called("per-cpu", 5, "safe", "c"),
    ];
    let all = [&bare[..], &kernels, &ours].concat();

    let html = page(all.clone());
    assert_eq!(sections(&html), ["cs_ns=0", "cs_ns=0 via=c"]);
    let rankings = between(&html, "<table class=\"ranking\">", "</table>");
    assert_eq!(between(rankings[0], "</svg>", "</label>"), ["tree", "mcs"]);
    assert_eq!(
        between(rankings[1], "</svg>", "</label>"),
        ["spinlock", "fine-spinlock", "per-cpu", "mine"]
    );
    assert_eq!(leaders(&html), ["tree", "spinlock"]);

    // With no lock of ours to join, they stay beside the algorithms that they were swept with.
    assert_eq!(
        sections(&page([bare, kernels.clone()].concat())),
        ["cs_ns=0"]
    );

    let folder = Folder::new();
    folder.sweep("old", "alpha", all);
    folder.sweep("new", "alpha", kernels);
    folder
        .finelock("compare old new")
        .exits(0)
        .prints("in 2 comparisons");
}

#[test]
fn the_headline_agrees_with_the_rows_below_it() {
    let pass = |algo| result(algo, 1, json!({}));
    let odd = |algo, verdict, class| {
        result(
            algo,
            1,
            json!({"verdict": verdict, "expected": false, "class": class}),
        )
    };
    let unmet = odd("a", "inconclusive", "safe");
    for (runs, headline, is_bad, unexpected) in [
        (
            vec![pass("a"), unmet.clone()],
            "An inconclusive run tests nothing",
            false,
            0,
        ),
        (vec![unmet.clone()], "no lock was tested", true, 0),
        (
            vec![unmet, odd("b", "stalled", "safe")],
            "does not predict 1 verdict",
            true,
            1,
        ),
        (
            vec![odd("b", "violated", "registered")],
            "registered lock failed in 1 run",
            true,
            1,
        ),
    ] {
        let html = page(runs);
        assert!(
            html.contains(headline) && !html.contains("every verdict"),
            "{headline}"
        );
        assert_eq!(html.contains("class=\"verdict bad\""), is_bad, "{headline}");
        assert_eq!(
            html.matches(">unexpected<").count(),
            unexpected,
            "{headline}"
        );
    }
}

#[test]
fn what_no_run_of_a_lock_tried_is_named() {
    let lacking = |algo, untried| result(algo, 1, json!({"untried": untried}));
    let html = page([
        lacking("a", "contention, as there is one thread; trylock"),
        lacking("a", "fairness, as one waited; trylock"),
        lacking("b", "contention, as there is one thread; trylock"),
        lacking("b", "contention, as the threads never met; trylock"),
        result(
            "older",
            1,
            json!({"verdict": "inconclusive", "expected": false}),
        ),
    ]);
    assert!(html.contains("Not tried: contention (b, older); fairness (a); trylock (a, b)."));
    assert!(!page([result("a", 1, json!({}))]).contains("Not tried"));
}

#[test]
fn a_verdict_names_the_variant_that_got_it() {
    let html = page([
        result("a", 1, json!({"variant": "early"})),
        result("a", 1, json!({"variant": "late", "verdict": "starved"})),
    ]);
    assert!(html.contains("<b>a variant=late</b>: starved in 1 run"));
}

#[test]
fn no_theory_is_claimed_for_a_registered_lock() {
    let html = page([
        result("mine", 800, json!({"class": "registered"})),
        result("tree", 300, json!({})),
    ]);
    assert!(html.contains("No theory covers a registered lock"));
    assert!(!html.contains("Theory predicts"));
}

#[test]
fn a_lock_whose_range_overlaps_another_is_no_clear_leader() {
    let leaders = |speeds: [u64; 2]| {
        let rival = speeds.map(|speed| result("b", speed, json!({})));
        let html = page(
            [200, 300]
                .map(|speed| result("a", speed, json!({})))
                .into_iter()
                .chain(rival),
        );
        let table = between(&html, "<table class=\"leaders\">", "</table>")[0];
        (
            table.matches("no clear leader").count(),
            between(table, "</svg>", "</label>").concat(),
        )
    };
    assert_eq!(leaders([100, 210]), (1, "".into()));
    assert_eq!(leaders([100, 190]), (0, "a".into()));
}

#[test]
fn a_taken_cpu_and_a_coarse_clock_are_flagged() {
    let sharing = |share: f64, ms: u64| {
        let per_cpu = json!([{"cpu": 7, "entries": 5, "cpu_share": share}]);
        page([result(
            "a",
            1,
            json!({"per_cpu": per_cpu, "elapsed_ms": ms}),
        )])
    };
    assert!(sharing(0.05, 100).contains("at worst 5% of CPU 7"));
    assert!(!(sharing(0.95, 100) + &sharing(0.05, 1)).contains("was busy"));

    let untimed =
        json!({"clock_resolution_ns": 4e6, "latency_p50_ns": null, "latency_p99_ns": null});
    let html = page([result("a", 1, untimed)]);
    assert!(html.contains("steps of 4 ms") && !html.contains("NaN"));
}

#[test]
fn unlike_runs_are_never_pooled() {
    let assert_apart = |html: String| {
        assert!(html.contains(": 100</title>") && html.contains(": 300</title>"));
        assert!(!html.contains("(100 to 300)"));
    };
    for difference in [
        json!({"variant": "native"}),
        json!({"variant": "paravirtual"}),
        json!({"platform": "kvm"}),
        json!({"kernel": "7.4"}),
        json!({"cpus": "0,8"}),
        json!({"ncs_ns": 50}),
        json!({"slots": 64}),
        json!({"delay_ns": 9}),
        json!({"halt_after": 0}),
        json!({"request": "algo=a future_key=1"}),
    ] {
        assert_apart(page([
            result("a", 100, json!({})),
            result("a", 300, difference),
        ]));
    }
    let folder = Folder::new();
    folder.sweep("a", "alpha", [result("a", 100, json!({}))]);
    folder.sweep("b", "beta", [result("a", 300, json!({}))]);
    assert_apart(
        folder
            .finelock("report a b -o -")
            .exits(0)
            .says("2 origins")
            .out,
    );
}

#[test]
fn many_settings_are_cut_openly_and_a_filter_reaches_the_rest() {
    let folder = Folder::new();
    let results = (0..40).map(|ns| result("a", 1, json!({"visit_ns": ns})));
    folder.sweep("results.json", "alpha", results);
    folder
        .finelock("report -o -")
        .exits(0)
        .prints("plots 24 of 40 settings");
    folder
        .finelock("report -o - --only visit_ns=38,39")
        .exits(0)
        .prints("2 of 2 runs");
    folder
        .finelock("report --only visit_ns=40")
        .exits(2)
        .says("leaves no run");
    folder
        .finelock("report -o ./results.json")
        .exits(2)
        .says("holds the results");
}

#[test]
fn runs_that_shared_their_cpus_are_flagged() {
    let is_flagged =
        |others| page([result("a", 1, json!({"other_tasks": others}))]).contains("was busy");
    assert_eq!([0, 1].map(is_flagged), [false, true]);
}

#[test]
fn a_default_that_follows_from_the_run_makes_no_new_setting() {
    let html = page([
        result("a", 1, json!({"wait": "spin", "permits": 1})),
        result("a", 1, json!({"threads": 4, "slots": 4, "permits": 2})),
        result("mutex", 1, json!({"wait": "sleep"})),
    ]);
    assert_eq!(html.matches("<section id=\"setting-").count(), 1);
}
