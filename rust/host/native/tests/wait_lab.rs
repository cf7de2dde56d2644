// SPDX-License-Identifier: GPL-2.0

//! Sleeping waits and the conditional workloads, from request to result.

use finelock_core::algorithms::{Guarantee, ALL};
use finelock_core::lab::request::{Catalogue, Cond, Cpus, Plan, Request, Wait, Workload};
use finelock_native::{cpus, lab};
use serde_json::Value;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::Mutex;
use std::{thread, time::Duration};

const WORKLOADS: [&str; 3] = ["buffer", "semaphore", "termination"];

/// Runs `request` on two CPUs, which no other run of this program is using.
fn run_until(request: &str, stop: &AtomicBool) -> Value {
    static CPUS: Mutex<()> = Mutex::new(());
    let _cpus = CPUS.lock();
    let [first, second, ..] = cpus::allowed().unwrap()[..] else {
        panic!("these tests need two CPUs");
    };
    let request = format!("cpus={first},{second} {request}");
    serde_json::from_str(&lab::run(&request, stop).unwrap().json).unwrap()
}

fn run(request: &str) -> Value {
    run_until(request, &AtomicBool::new(false))
}

#[track_caller]
fn assert_expected(result: &Value, verdict: &str) {
    assert!(
        result["verdict"] == verdict && result["expected"] == true,
        "{result:#}"
    );
}

fn plan<T>(request: &str, read: impl FnOnce(Plan<'_>) -> T) -> Result<T, String> {
    let request = Request::parse(request.as_bytes()).unwrap().unwrap();
    let cpus = Cpus {
        online: &mut [0, 1, 2, 3],
        last: 3,
        locate: cpus::locate,
    };
    (Plan::new(&request, Catalogue::PORTABLE, cpus).map(read))
        .map_err(|refusal| refusal.to_string())
}

#[test]
fn each_fair_algorithm_that_awaits_can_sleep() {
    for about in ALL
        .iter()
        .filter(|about| about.only_awaits && about.guarantee == Guarantee::StarvationFree)
    {
        let result = run(&format!(
            "algo={} wait=sleep iterations=200 cs_ns=10us",
            about.name
        ));
        assert_expected(&result, "pass");
        assert_eq!(result["entries"], 400);
    }
}

#[test]
fn each_workload_passes_with_each_cond_and_wait() {
    for workload in WORKLOADS {
        for cond in ["retry", "levels", "flags"] {
            for wait in ["spin", "sleep"] {
                let result = run(&format!(
                    "workload={workload} cond={cond} wait={wait} iterations=50"
                ));
                assert_expected(&result, "pass");
                assert_eq!(result["entries"], 100);
            }
        }
    }
}

#[test]
fn each_broken_control_is_caught() {
    for workload in WORKLOADS {
        let request = format!("workload={workload} cond=broken cs_ns=1000 duration_ms=50");
        let caught = (0..100)
            .map(|_| run(&request))
            .find(|result| result["verdict"] != "pass");
        assert_expected(&caught.expect(workload), "violated");
    }
}

#[test]
fn sleepers_that_nobody_will_wake_are_a_stall() {
    for request in [
        "workload=semaphore permits=0",
        "algo=turn-only halt_after=1",
    ] {
        assert_expected(
            &run(&format!("{request} wait=sleep stall_ms=20")),
            "stalled",
        );
    }
}

#[test]
fn a_sleeper_behind_a_slow_holder_is_no_stall_and_is_weighed() {
    let result = run("wait=sleep cs_ns=400000000 iterations=1 stall_ms=1");
    assert_expected(&result, "pass");
    assert!(result["waiting_cpu"].is_f64());
    assert!(run("iterations=1")["waiting_cpu"].is_null());
}

#[test]
fn an_entry_of_many_slow_steps_is_no_stall() {
    let request = "workload=termination cond=levels algo=tree slots=1024 iterations=3 stall_ms=1";
    assert_expected(&run(request), "pass");
}

#[test]
fn a_wait_that_would_never_end_can_be_stopped() {
    for wait in ["spin", "sleep"] {
        let request = format!("workload=semaphore permits=0 wait={wait} stall_ms=86400000");
        let stop = AtomicBool::new(false);
        thread::scope(|scope| {
            let result = scope.spawn(|| run_until(&request, &stop));
            thread::sleep(Duration::from_millis(50));
            stop.store(true, Relaxed);
            assert_expected(&result.join().unwrap(), "stopped");
        });
    }
}

#[test]
fn a_workload_has_its_own_defaults() {
    let read = |plan: Plan<'_>| {
        (
            plan.wait,
            plan.workload,
            plan.cond,
            plan.capacity,
            plan.permits,
        )
    };
    let (spin, flags) = (Wait::Spin, Some(Cond::Flags));
    assert_eq!(
        plan("algo=tree", read),
        Ok((spin, Workload::Mutex, None, None, None))
    );
    assert_eq!(
        plan("WORKLOAD=Buffer", read),
        Ok((spin, Workload::Buffer, flags, Some(4), None))
    );
    assert_eq!(
        plan("workload=semaphore", read),
        Ok((spin, Workload::Semaphore, flags, None, Some(2)))
    );
}

#[test]
fn bad_combinations_are_refused_with_the_cause() {
    for (request, cause) in [
        ("wait=nap", "spin, sleep"),
        (
            "algo=peterson wait=sleep",
            "wait=sleep: this algorithm waits in a busy loop",
        ),
        (
            "wait=sleep memory=unfenced",
            "memory=unfenced: the fences of wait=sleep",
        ),
        (
            "algo=cas workload=buffer",
            "workload=buffer: it needs a starvation-free",
        ),
        (
            "algo=none workload=semaphore",
            "workload=semaphore: it needs a starvation-free",
        ),
        ("workload=buffer cpus=1", "two or more cpus"),
        ("workload=termination cpus=1", "two or more cpus"),
        ("cond=flags", "cond=flags: workload=mutex has no condition"),
        (
            "workload=buffer algo=tree cond=levels slots=1025",
            "at most 1024 slots",
        ),
        ("workload=buffer capacity=0", "from 1 to 1048576"),
        (
            "workload=buffer permits=1",
            "permits=1: only workload=semaphore",
        ),
        ("capacity=2", "capacity=2: only workload=buffer"),
        (
            "workload=semaphore cond=broken permits=4",
            "more cpus than permits",
        ),
        ("workload=buffer memory=flicker", "cond=broken"),
        (
            "workload=buffer halt_after=1",
            "halt_after=1: only workload=mutex",
        ),
        (
            "workload=buffer visit_ns=1",
            "visit_ns=1: only workload=mutex",
        ),
    ] {
        let refusal = plan(request, |_| ()).expect_err(request);
        assert!(refusal.contains(cause), "{request}: {refusal}");
    }
}
