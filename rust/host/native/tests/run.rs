// SPDX-License-Identifier: GPL-2.0

//! Whole runs of the laboratory, on systems that misbehave in chosen ways.
//!
//! The threads here are not bound, so that the tests mean the same on any number of cores.

use finelock_core::algorithms::{About, Class, ALL};
use finelock_core::lab::report::{is_worth_repeating, Json, Report, Site, Text};
use finelock_core::lab::request::{
    Catalogue, Choice, Context, Cpus, Key, Location, Plan, Refusal, Request, SystemLock,
};
use finelock_core::lab::run::{Contender, Ended, Outcome, Progress, Run, System, Worker};
use finelock_native::{cpus, Futex, Heap};
use serde_json::Value;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{mpsc, Barrier, LazyLock, Mutex, RwLock};
use std::time::{Duration, Instant};
use std::{cell::Cell, thread};

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

#[derive(Default)]
struct Loose {
    /// The last thread starts this late, or when the run is over.
    late_ms: u64,
    /// The first holder loses its CPU for this long, inside the lock.
    pause_ms: Mutex<u64>,
    /// Every holder sleeps for a moment, so that threads meet even on one core.
    naps_inside: bool,
    stop_after_entries: Option<u64>,
    /// What the watcher has shown.
    shown: Mutex<Vec<Progress>>,
    offline: Option<u32>,
    has_no_threads: bool,
    /// The steps of the fast clock and of the wall clock, if they are coarse.
    ticks_ns: [Option<u64>; 2],
    /// Every thread is kept off its CPU all the time.
    is_crowded: bool,
    /// The wall clock stands still at this.
    age_ns: Option<u64>,
}

fn crowded() -> Loose {
    Loose {
        is_crowded: true,
        ..Loose::default()
    }
}

fn now_ns(tick_ns: Option<u64>) -> u64 {
    let ns = EPOCH.elapsed().as_nanos() as u64;
    ns - ns % tick_ns.unwrap_or(1)
}

thread_local! {
    static JUST_PINNED: Cell<bool> = const { Cell::new(false) };
}

impl System for Loose {
    type Memory = Heap;
    type Masked = ();
    type Pinned = ();
    type Parker = Futex;

    fn with_threads(
        &self,
        cpus: &[u32],
        body: &(dyn Fn(usize) + Sync),
        meanwhile: &mut dyn FnMut(),
    ) -> Result<(), Refusal<'static>> {
        if self.has_no_threads {
            return Err(Refusal::NoThread(cpus[0], 12));
        }
        thread::scope(|scope| {
            let (_watching, watched) = mpsc::channel::<()>();
            let last = cpus.len() - 1;
            for index in 0..last {
                scope.spawn(move || body(index));
            }
            scope.spawn(move || {
                let _ = watched.recv_timeout(Duration::from_millis(self.late_ms));
                body(last);
            });
            meanwhile();
        });
        Ok(())
    }

    fn nap(&self, ms: u32, progress: Progress) -> ControlFlow<()> {
        self.shown.lock().unwrap().push(progress);
        thread::sleep(Duration::from_millis(ms.into()));
        match self.stop_after_entries {
            Some(entries) if progress.entries >= entries => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    fn wall_clock_ns(&self) -> u64 {
        self.age_ns.unwrap_or_else(|| now_ns(self.ticks_ns[1]))
    }

    fn cpu_clock_ns(&self) -> u64 {
        // The first reading after the pinning is the one that a holder takes.
        if JUST_PINNED.take() {
            let pause_ms = std::mem::take(&mut *self.pause_ms.lock().unwrap());
            thread::sleep(Duration::from_micros(
                pause_ms * 1000 + u64::from(self.naps_inside),
            ));
        }
        now_ns(self.ticks_ns[0])
    }

    fn thread_cpu_ns(&self) -> u64 {
        cpus::thread_time_ns()
    }

    fn thread_delay_ns(&self) -> Option<u64> {
        Some(if self.is_crowded { now_ns(None) } else { 0 })
    }

    fn mask(&self, _: Context) {}

    fn pin(&self) {
        JUST_PINNED.set(true);
    }

    fn is_on(&self, cpu: u32) -> bool {
        self.offline != Some(cpu)
    }

    fn locate(cpu: u32) -> Location {
        Location {
            node: cpu / 4,
            core: cpu & !1,
        }
    }

    fn reschedule(&self) {
        thread::yield_now();
    }

    fn interrupt(&self, _: u32) {
        cpus::fence_all_threads();
    }
}

/// What a system says of a reader-writer lock that it has been given.
const SHARED: SystemLock = SystemLock {
    about: About {
        name: "shared",
        class: Class::Registered,
        ..ALL[0]
    },
    hogs_cpu: false,
    strictest: Context::Task,
    shares_reads: true,
    workloads: &[],
};

/// The two renderings of a run of `request`, which `start` carries out.
fn render(
    system: &Loose,
    request: &str,
    start: impl for<'m> FnOnce(Run<'m, Loose>) -> Result<Outcome<'m>, Refusal<'static>>,
) -> Result<(Value, String), String> {
    let cpus = Cpus {
        online: &mut [0, 1, 2, 3, 4, 5, 6, 7],
        last: 7,
        locate: Loose::locate,
    };
    let request = Request::parse(request.as_bytes()).unwrap().unwrap();
    let (plan, memory) = (
        Plan::new(&request, Catalogue::of_kernel(&[SHARED]), cpus).unwrap(),
        Heap::default(),
    );
    let outcome = start(Run {
        system,
        memory: &memory,
        plan: &plan,
    })
    .map_err(|refusal| refusal.to_string())?;
    let site = Site {
        version: "1.2.3",
        kernel: "7.3 \"odd\"\\\n",
        platform: "emulated",
        variant: None,
    };
    let report = Report {
        outcome: &outcome,
        site: &site,
    };
    Ok((
        serde_json::from_str(&Json(report).to_string()).unwrap(),
        Text(report).to_string(),
    ))
}

fn run_on(system: &Loose, request: &str) -> Value {
    render(system, request, |run| run.algorithm()).unwrap().0
}

fn run(request: &str) -> Value {
    run_on(&Loose::default(), request)
}

fn hammer(lock: &impl Contender<Loose>, request: &str) -> Value {
    render(&Loose::default(), request, |run| run.hammer(lock))
        .unwrap()
        .0
}

#[track_caller]
fn assert_verdict(result: &Value, verdict: &str, expected: bool) {
    assert!(
        result["verdict"] == verdict && result["expected"] == expected,
        "{result:#}"
    );
}

/// Runs `request` so that its threads meet on any host. As the laboratory does, it repeats a run
/// that was inconclusive, and no other.
fn run_contended(request: &str) -> Value {
    let system = Loose {
        naps_inside: true,
        ..Loose::default()
    };
    let mut runs = (0..100).map(|_| run_on(&system, &format!("{request} cs_ns=10us")));
    let result = runs.find(|result| result["verdict"] != "inconclusive");
    result.unwrap_or_else(|| panic!("{request}: always inconclusive"))
}

fn column(result: &Value, key: &str) -> Vec<u64> {
    let rows = result["per_cpu"].as_array().unwrap();
    rows.iter().map(|row| row[key].as_u64().unwrap()).collect()
}

#[test]
fn every_sound_lock_passes_with_any_number_of_threads() {
    for about in ALL
        .iter()
        .filter(|about| matches!(about.class, Class::Safe | Class::Baseline))
    {
        for threads in [1, 2, 3, 5, 7]
            .into_iter()
            .filter(|&threads| threads <= about.most_processes)
        {
            let result = run_contended(&format!(
                "algo={} cpus=0-{} iterations=20",
                about.name,
                threads - 1
            ));
            assert_verdict(&result, "pass", true);
            assert_eq!(column(&result, "entries"), vec![20; threads]);
        }
    }
}

#[test]
fn text_and_json_agree_and_have_every_key() {
    let (json, text) = render(&Loose::default(), "cpus=0,2,5 iterations=100", |run| {
        run.algorithm()
    })
    .unwrap();
    assert_eq!(
        (&json["format"], &json["cpus"]),
        (&1.into(), &"0,2,5".into())
    );
    assert_eq!(json["kernel"], "7.3 \"odd\"\\\n");
    assert_eq!(column(&json, "cpu"), [0, 2, 5]);
    assert_eq!(column(&json, "core"), [0, 2, 4]);
    assert_eq!(column(&json, "node"), [0, 0, 1]);
    assert_eq!([&json["cores"], &json["nodes"]], [3, 2]);
    assert!(json["expected"].is_boolean() && json["duration_ms"].is_null());
    assert_eq!(json["entries"], 300);
    assert_eq!(column(&json, "entries"), [100; 3]);
    let buckets = json["histogram"].as_array().unwrap().iter();
    let mut above = 0;
    for bucket in buckets.clone() {
        let [low, high] = ["low_ns", "high_ns"].map(|key| bucket[key].as_u64().unwrap());
        assert!(above <= low && low <= high && (high - low) * 50 <= 3 * low);
        above = high + 1;
    }
    assert_eq!(
        buckets
            .map(|bucket| bucket["count"].as_u64().unwrap())
            .sum::<u64>(),
        300
    );

    let idle = run("algo=turn-only halt_after=0 stall_ms=1");
    assert!(idle["entries"] == 0 && idle["histogram"][0].is_null());

    let results = "verdict entries violations lost_updates elapsed_ms entries_per_s latency_min_ns \
        latency_mean_ns latency_p50_ns latency_p90_ns latency_p99_ns latency_p999_ns latency_max_ns \
        clock_overhead_ns max_bypass fairness contended kernel arch platform";
    for key in results.split(' ').chain(Key::NAMES.iter().copied()) {
        let shown = text
            .lines()
            .find_map(|line| line.strip_prefix(&format!("{key}: ")));
        match (json.get(key), shown) {
            (Some(Value::Number(number)), Some(shown)) => {
                assert_eq!(number.as_f64(), shown.parse().ok())
            }
            (Some(_), Some(_)) => {}
            lacking => panic!("{key}: {lacking:?}"),
        }
    }
    assert!(text.contains("emulated, so its times say nothing"));
}

/// Lets two threads in, and makes sure that they are in together.
struct Together(Barrier);

impl Contender<Loose> for Together {
    fn hold(&self, _: &Worker<'_, Loose>, _: bool, inside: impl FnOnce()) -> Result<(), Ended> {
        self.0.wait();
        inside();
        Ok(())
    }
}

#[test]
fn two_inside_at_once_are_a_violation_and_a_lost_update() {
    let result = hammer(
        &Together(Barrier::new(2)),
        "cpus=0-1 iterations=5 cs_ns=100000000",
    );
    assert_verdict(&result, "violated", false);
    assert!(result["violations"].as_u64() > Some(0) && result["lost_updates"].as_u64() > Some(0));
}

#[test]
fn the_first_violation_says_when_who_and_which_check() {
    let request = "cpus=2,5 iterations=3 cs_ns=100ms";
    let result = hammer(&Together(Barrier::new(2)), request);
    let mut cpus = ["violation_cpu", "violation_other_cpu"].map(|key| result[key].as_u64());
    cpus.sort();
    assert_eq!(cpus, [Some(2), Some(5)], "{result:#}");
    let check = result["violation_check"].as_str().unwrap();
    assert!(check.starts_with("writer-"), "{check}");
    assert!((1..=3).contains(&result["violation_entry"].as_u64().unwrap()));
    assert!(result["violation_at_ns"].as_u64() >= Some(100_000_000));

    let sound = run("cpus=0-1 iterations=3");
    assert!(sound["violation_check"].is_null() && sound["violation_cpu"].is_null());
}

#[test]
fn violations_are_shown_while_the_run_lasts_and_at_its_end() {
    let (system, lock) = (Loose::default(), Together(Barrier::new(2)));
    let request = "cpus=2,5 iterations=6 cs_ns=100ms";
    let (result, _) = render(&system, request, |run| run.hammer(&lock)).unwrap();
    let shown = system.shown.into_inner().unwrap();
    assert_eq!(result["violations"], shown.last().unwrap().violations);
    let early = shown.iter().find(|now| now.violations > 0).unwrap();
    assert!(early.entries < 12, "{early:?}");
    let first = shown.iter().find_map(|now| now.first_violation).unwrap();
    let line = first.to_string();
    assert!(line.contains("CPU 2") && line.contains("CPU 5"), "{line}");
}

/// Takes no lock, but lets the second thread enter only once the first has made this many entries.
struct OneAfterTheOther(u64, AtomicU64);

impl OneAfterTheOther {
    fn new(entries: u64) -> Self {
        Self(entries, AtomicU64::new(0))
    }
}

impl Contender<Loose> for OneAfterTheOther {
    fn hold(
        &self,
        worker: &Worker<'_, Loose>,
        _: bool,
        inside: impl FnOnce(),
    ) -> Result<(), Ended> {
        while worker.index == 1 && self.1.load(SeqCst) < self.0 {
            thread::sleep(Duration::from_millis(20));
        }
        inside();
        self.1.fetch_add(1, SeqCst);
        Ok(())
    }
}

#[test]
fn threads_that_never_met_prove_nothing() {
    let run = |entries, more| {
        let request = format!("algo=mcs cpus=0-1 iterations={entries} {more}");
        let lock = OneAfterTheOther::new(entries);
        (render(&crowded(), &request, |run| run.hammer(&lock)).unwrap()).0
    };
    assert_verdict(&run(1000, "cs_ns=10us"), "inconclusive", false);
    for entries in [3, 40, 60] {
        assert_verdict(&run(entries, ""), "inconclusive", false);
    }
    let apart = run(40, "ncs_ns=100us");
    assert_verdict(&apart, "pass", true);
    assert_untried(&apart, "contention, as the threads");
}

#[track_caller]
fn assert_untried(result: &Value, start: &str) {
    let untried = result["untried"].as_str().unwrap_or("");
    assert!(untried.starts_with(start), "{result:#}");
}

#[test]
fn a_result_says_what_the_run_did_not_try() {
    assert!(run_contended("algo=mcs cpus=0-1 iterations=20")["untried"].is_null());
    let alone = run("algo=tree cpus=0 iterations=1");
    assert_eq!(
        alone["untried"],
        "contention, as only one thread asked; trylock"
    );

    let shared = |more| {
        let request = format!("algo=shared cpus=0-1 iterations=20 cs_ns=5ms {more}");
        hammer(&Shared(RwLock::new(()), false), &request)
    };
    assert_untried(&shared("read_percent=100"), "writers");
    let untried = &shared("read_percent=0")["untried"];
    assert!(untried
        .as_str()
        .unwrap()
        .ends_with("readers, as no entry read"));
}

#[test]
fn an_inconclusive_run_is_repeated_only_for_a_while_and_not_after_a_stop() {
    let request = "cpus=0-1 iterations=1000 cs_ns=10us";
    let checked = render(&crowded(), request, |run| {
        let outcome = run.hammer(&OneAfterTheOther::new(1000))?;
        let repeats = |age_ns, stop_after_entries| {
            let system = Loose {
                age_ns: Some(age_ns),
                stop_after_entries,
                ..Loose::default()
            };
            is_worth_repeating(&outcome, &system)
        };
        assert!(repeats(2_900_000_000, None));
        assert!(!repeats(3_000_000_000, None) && !repeats(0, Some(0)));
        Ok(outcome)
    });
    checked.unwrap();
}

#[test]
fn a_flaw_that_cannot_show_is_expected_to_pass() {
    for request in [
        "algo=none read_percent=100",
        "algo=set-then-test halt_after=0",
        "algo=tree memory=unfenced halt_after=0",
    ] {
        let result = run(&format!("{request} cpus=0-1 iterations=9"));
        assert_verdict(&result, "pass", true);
    }
}

#[test]
fn readers_that_wait_for_each_other_have_contended() {
    let result = run("algo=ticket cpus=0-1 read_percent=100 cs_ns=20ms iterations=20");
    assert!(result["contended"].as_f64() > Some(0.0), "{result:#}");
}

/// A reader-writer lock. If it is broken, its readers do not take it.
struct Shared(RwLock<()>, bool);

impl Contender<Loose> for Shared {
    fn hold(
        &self,
        _: &Worker<'_, Loose>,
        only_reads: bool,
        inside: impl FnOnce(),
    ) -> Result<(), Ended> {
        let _reader = (only_reads && !self.1).then(|| self.0.read());
        let _writer = (!only_reads).then(|| self.0.write());
        inside();
        Ok(())
    }
}

#[test]
fn readers_may_meet_each_other_but_no_writer() {
    let request = "algo=shared cpus=0-3 iterations=40 cs_ns=2ms read_percent=75 data_lines=5";
    let result = hammer(&Shared(RwLock::new(()), false), request);
    assert_verdict(&result, "pass", true);
    assert!(
        (105..=135).contains(&result["reads"].as_u64().unwrap()),
        "{result:#}"
    );

    let by_default = "algo=shared cpus=0-3 iterations=40 cs_ns=2ms";
    let result = hammer(&Shared(RwLock::new(()), true), by_default);
    assert_verdict(&result, "violated", false);
    assert_eq!(result["lost_updates"], 0);

    let all_together = "cpus=0-1 iterations=5 cs_ns=20ms read_percent=100";
    assert_verdict(
        &hammer(&Together(Barrier::new(2)), all_together),
        "pass",
        true,
    );
}

#[test]
fn a_lock_that_fails_is_no_pass() {
    struct Failing;
    impl Contender<Loose> for Failing {
        fn hold(&self, worker: &Worker<'_, Loose>, _: bool, _: impl FnOnce()) -> Result<(), Ended> {
            Err(worker.fail(110))
        }
    }
    let refusal = render(&Loose::default(), "cpus=0-1", |run| run.hammer(&Failing));
    assert_eq!(refusal.unwrap_err(), "the lock's entry failed (error 110)");
}

#[test]
fn a_violation_outranks_a_stop() {
    let system = Loose {
        stop_after_entries: Some(10),
        ..Loose::default()
    };
    assert_verdict(
        &run_on(
            &system,
            "algo=none cpus=0-1 cs_ns=50000000 duration_ms=60000",
        ),
        "violated",
        true,
    );
}

/// A sound lock that keeps the second thread out until the first has long finished.
struct Unfair(Mutex<()>);

impl Contender<Loose> for Unfair {
    fn hold(
        &self,
        worker: &Worker<'_, Loose>,
        _: bool,
        inside: impl FnOnce(),
    ) -> Result<(), Ended> {
        thread::sleep(Duration::from_millis(if worker.index == 1 {
            1500
        } else {
            1
        }));
        let _guard = self.0.lock().unwrap();
        inside();
        Ok(())
    }
}

#[test]
fn a_thread_kept_out_for_the_whole_run_has_starved() {
    let result = hammer(
        &Unfair(Mutex::new(())),
        "algo=one-bit cpus=0-1 duration_ms=1000",
    );
    assert_verdict(&result, "starved", true);
    assert!(result["max_bypass"].as_u64() > Some(8), "{result:#}");
}

/// A sound lock that keeps the second thread out from one time to another, or else for as long as
/// the first keeps asking.
struct Greedy(Instant, Option<Instant>, Mutex<Instant>);

impl Contender<Loose> for Greedy {
    fn hold(
        &self,
        worker: &Worker<'_, Loose>,
        _: bool,
        inside: impl FnOnce(),
    ) -> Result<(), Ended> {
        let is_shut = |now| now >= self.0 && self.1.is_none_or(|open| now < open);
        let is_wanted = || self.2.lock().unwrap().elapsed() < Duration::from_millis(300);
        thread::sleep(Duration::from_millis(1));
        while worker.index == 1 && is_shut(Instant::now()) && is_wanted() {
            thread::sleep(Duration::from_millis(5));
        }
        let mut last_entry = self.2.lock().unwrap();
        inside();
        if worker.index == 0 {
            *last_entry = Instant::now();
        }
        Ok(())
    }
}

#[test]
fn a_thread_can_starve_after_it_has_entered() {
    let run = |shut_ms, open_ms: Option<u64>, length| {
        let at = |ms| Instant::now() + Duration::from_millis(ms);
        let lock = Greedy(at(shut_ms), open_ms.map(at), at(0).into());
        hammer(&lock, &format!("algo=mcs cpus=0-1 ncs_ns=1 {length}"))
    };
    for length in ["duration_ms=1000", "iterations=800"] {
        assert_verdict(&run(100, None, length), "starved", false);
    }
    assert_verdict(&run(100, Some(700), "duration_ms=1200"), "pass", true);

    let too_late_to_tell = run(1200, None, "duration_ms=1600");
    assert_verdict(&too_late_to_tell, "pass", true);
    let untried = too_late_to_tell["untried"].as_str().unwrap();
    assert!(untried.contains("fairness"), "{untried}");
}

#[test]
fn starving_in_a_nested_lock_is_put_down_to_its_bypass() {
    let request = "algo=nested cpus=0-2 duration_ms=1000";
    let result = hammer(&Unfair(Mutex::new(())), request);
    assert_verdict(&result, "starved", true);
    assert!(result["reason"].as_str().unwrap().contains("bypass"));
}

#[test]
fn a_thread_without_its_cpu_was_not_starved_by_the_lock() {
    let (request, lock) = ("cpus=0-1 duration_ms=1000 ncs_ns=1", Unfair(Mutex::new(())));
    let (result, _) = render(&crowded(), request, |run| run.hammer(&lock)).unwrap();
    assert_verdict(&result, "pass", true);
    assert_eq!(result["cpu_share"], 0.0);
}

#[test]
fn a_clock_of_ticks_gives_way_to_a_finer_one_or_times_nothing() {
    let ticking = |ticks_ns| Loose {
        ticks_ns,
        ..Loose::default()
    };
    let tick = Some(4_000_000);
    let result = run_on(&ticking([tick, None]), "algo=fischer cpus=0 iterations=99");
    assert!((20_000..4_000_000).contains(&result["latency_p50_ns"].as_u64().unwrap()));

    let result = run_on(&ticking([tick, tick]), "cpus=0 duration_ms=20");
    assert_verdict(&result, "pass", true);
    assert!(result["clock_resolution_ns"].as_u64() >= tick);
    assert!(result["latency_max_ns"].is_null() && result["histogram"][0].is_null());
    for request in ["algo=fischer", "cs_ns=200"] {
        let refusal = render(&ticking([tick, tick]), request, |run| run.algorithm()).unwrap_err();
        assert!(refusal.contains("timer ticks"), "{refusal}");
    }
}

#[test]
fn a_lock_that_needs_its_peer_stalls_when_the_peer_halts() {
    for algo in ["alternation", "turn-only"] {
        assert_verdict(
            &run(&format!(
                "algo={algo} halt_after=3 stall_ms=50 duration_ms=60000"
            )),
            "stalled",
            true,
        );
    }
}

#[test]
fn the_rest_go_on_when_one_thread_halts() {
    let result = run("cpus=0-2 halt_after=1 iterations=200");
    assert_verdict(&result, "pass", true);
    assert_eq!(column(&result, "entries"), [1, 200, 200]);
}

#[test]
fn a_holder_that_loses_its_cpu_is_no_stall() {
    let system = Loose {
        pause_ms: 500.into(),
        ..Loose::default()
    };
    let result = run_on(&system, "cpus=0-1 iterations=10 stall_ms=1 ncs_ns=1");
    assert_verdict(&result, "pass", true);
    assert!(result["elapsed_ms"].as_u64() >= Some(500));
}

#[test]
fn long_work_is_no_stall() {
    assert_verdict(
        &run("cpus=0-1 iterations=1 cs_ns=200000000 ncs_ns=200000001 stall_ms=1"),
        "pass",
        true,
    );
}

#[test]
fn threads_start_together_or_not_at_all() {
    let late = |late_ms| Loose {
        late_ms,
        ..Loose::default()
    };
    let result = run_on(
        &late(500),
        "algo=alternation cpus=0-1 iterations=100 stall_ms=1 ncs_ns=1",
    );
    assert_verdict(&result, "pass", true);
    assert_eq!(column(&result, "entries"), [100; 2]);

    let refusal = render(&late(u64::MAX), "cpus=3,5", |run| run.algorithm()).unwrap_err();
    assert!(refusal.starts_with("CPU 5 did not run"), "{refusal}");
}

#[test]
fn a_run_can_be_stopped() {
    let system = Loose {
        stop_after_entries: Some(1),
        ..Loose::default()
    };
    assert_verdict(
        &run_on(&system, "cpus=0-2 duration_ms=86400000"),
        "stopped",
        true,
    );
}

#[test]
fn a_cpu_that_goes_offline_ends_the_run_and_is_the_reason() {
    let system = Loose {
        offline: Some(1),
        ..Loose::default()
    };
    let result = run_on(&system, "algo=biased cpus=1-2 duration_ms=86400000");
    assert_verdict(&result, "stopped", true);
    assert_eq!(result["reason"], "a CPU went offline during the run");
    assert_eq!(column(&result, "entries")[0], 0);
}

#[test]
fn a_thread_that_cannot_be_made_is_a_refusal() {
    let system = Loose {
        has_no_threads: true,
        ..Loose::default()
    };
    let refusal = render(&system, "cpus=2-3", |run| run.algorithm()).unwrap_err();
    assert!(refusal.contains("CPU 2"), "{refusal}");
}

#[test]
fn bound_native_threads_give_a_result_or_the_refusal() {
    let stop = false.into();
    let rendered = finelock_native::lab::run("algo=tree iterations=10 ncs_ns=1", &stop).unwrap();
    assert!(rendered.text.contains("verdict: pass"), "{}", rendered.text);
    assert!(finelock_native::lab::run("algo=spinlock", &stop)
        .unwrap_err()
        .to_string()
        .contains("unknown algorithm"));
}
