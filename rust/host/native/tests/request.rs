// SPDX-License-Identifier: GPL-2.0

//! Requests as people type them, and as they mistype them.

use fastrand::Rng;
use finelock_core::algorithms::{About, ALL};
use finelock_core::lab::request::{
    Catalogue, Choice, Context, CpuRanges, Cpus, Key, Length, Location, MemoryMode, Plan, Request,
};

/// Two nodes of four CPUs, each of two cores whose threads are numbered two apart.
fn locate(cpu: u32) -> Location {
    Location {
        node: cpu / 4,
        core: cpu & !2,
    }
}

/// Plans `text` for a system with CPUs 0 to `last`, of which `online` are.
fn plan_on(text: &[u8], online: &[u32], last: u32) -> Result<Plan<'static>, String> {
    let request = Request::parse(text).map_err(|refusal| refusal.to_string())?;
    let cpus = Cpus {
        online: online.to_vec().leak(),
        last,
        locate,
    };
    Plan::new(&request.ok_or("blank")?, Catalogue::PORTABLE, cpus)
        .map_err(|refusal| refusal.to_string())
}

fn plan(text: &str) -> Result<Plan<'static>, String> {
    plan_on(text.as_bytes(), &[0, 1, 2, 3], 3)
}

#[track_caller]
fn assert_refused(result: Result<Plan<'_>, String>, words: &[&str]) {
    let message = result.expect_err("the request was accepted");
    for word in words {
        assert!(message.contains(word), "{message:?} lacks {word:?}");
    }
}

#[test]
fn defaults_are_those_of_the_manual() {
    let plan = plan("cs_ns=0").unwrap();
    assert_eq!(
        (plan.algo.name, plan.cpus, plan.slots),
        ("nested", &[0, 1, 2, 3][..], 4)
    );
    assert_eq!(
        (plan.length, plan.stall_ms),
        (Length::DurationMs(1000), 2000)
    );
    assert_eq!(
        (plan.memory, plan.halt_after, plan.delay_ns),
        (MemoryMode::Fenced, None, None)
    );
}

#[test]
fn untidy_requests_mean_the_same_as_the_clean_one() {
    let clean = plan("algo=nested-paper cpus=0,2 iterations=1000").unwrap();
    for text in [
        "algo=nested-paper cpus=0,2 iterations=1000\r\n",
        "\t algo=nested-paper\t\tcpus=0,2\niterations=1000 \n\n",
        "ALGO=NESTED_PAPER Cpus=0,2 ITERATIONS=1000",
        "algo = nested-paper cpus =0, 2 iterations= 1_000",
        "algo=nested-paper, cpus=2,0; iterations=01000",
        "algo=nested-paper,cpus=0,2,iterations=1000",
        "\u{feff}algo=\"nested-paper\"\u{a0}cpus='0, 2' iterations=1000\0",
        "algo=nested-paper cpus=0-N:1/2 iterations=1000 halt_after=never memory=fenced",
    ] {
        assert_eq!(plan(text).as_ref(), Ok(&clean), "{text:?}");
    }
}

#[test]
fn a_number_with_one_meaning_is_taken_and_any_other_refused() {
    for (key, clean, spellings) in [
        ("duration_ms", 1000, "1s 1S 1000ms 1e3 1k 1e6us 1e9ns 1.0s"),
        ("stall_ms", 5_400_000, "90min 1.5h 0.0625d"),
        (
            "cs_ns",
            2500,
            "2.5us 2.5\u{b5}s 2.5\u{3bc}s 2_500ns 0.0025ms",
        ),
        ("iterations", 100_000, "100k 100K 1e5 1E+05 0.1M 0.0001G"),
    ] {
        let clean = plan(&format!("{key}={clean}")).unwrap();
        for word in spellings.split(' ') {
            assert_eq!(
                plan(&format!("{key}={word}")).as_ref(),
                Ok(&clean),
                "{word}"
            );
        }
    }
    let refused = "duration_ms=1500us duration_ms=8d duration_ms=1M duration_ms=s cs_ns=0.5ns \
        cs_ns=2s iterations=1s iterations=1.000 iterations=1e iterations=1e-3 iterations=1.k \
        iterations=1kk iterations=1e20 iterations=1e99999999999 iterations=18446744073709552k";
    for text in refused.split(' ') {
        assert_refused(plan(text), &[text, "whole number"]);
    }
}

#[test]
fn any_time_reads_the_same_in_every_unit() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..1000 {
        let ns = rng.u64(0..=1_000_000_000);
        for (places, unit) in [(3, "us"), (6, "ms"), (9, "s"), (6, "e6")] {
            let one = 10u64.pow(places as u32);
            let text = format!("ncs_ns={}.{:0places$}{unit}", ns / one, ns % one);
            assert_eq!(plan(&text).map(|plan| plan.ncs_ns), Ok(ns), "{text}");
        }
    }
}

#[test]
fn blank_text_asks_for_nothing() {
    for text in ["", "\n", " \t\r\n"] {
        assert_eq!(Request::parse(text.as_bytes()), Ok(None));
    }
}

#[test]
fn a_refusal_names_the_word_at_fault_and_what_would_do() {
    for (text, words) in [
        ("cpus=", &["cpus=", "empty"][..]),
        ("cpus= algo=tree", &["cpus=", "empty"]),
        ("cpus=,", &["cpus=", "empty"]),
        ("iterations=0", &["iterations=0", "from 1 to"]),
        ("duration_ms=0", &["duration_ms=0", "from 1 to 604800000"]),
        (
            "duration_ms=1m",
            &["duration_ms=1m", "whole number", "ms, s, min"],
        ),
        ("duration_ms=1,000", &["duration_ms=1,000", "whole number"]),
        ("stall_ms=0", &["stall_ms=0", "from 1 to"]),
        ("cs_ns=1.5", &["cs_ns=1.5", "whole number"]),
        ("cs_ns=-1", &["cs_ns=-1", "from 0 to"]),
        (
            "cs_ns=18446744073709551616",
            &["cs_ns=18446744073709551616"],
        ),
        ("slots=1 cpus=0-1", &["slots=1", "from 2 to 1024"]),
        ("slots=1025", &["slots=1025", "1024"]),
        ("cpus=0-99", &["CPU 4", "0 to 3"]),
        ("cpus=99", &["CPU 99"]),
        ("cpus=3-1", &["3-1", "such as"]),
        ("cpus=0-3:1/0", &["0-3:1/0"]),
        ("algo=peterson cpus=0-2", &["peterson", "two"]),
        ("algo=butcher", &["butcher", "nested, tree"]),
        ("colour=red", &["colour", "algo, cpus"]),
        ("tree", &["tree", "key=value"]),
        ("tree cpus=0", &["tree", "key=value"]),
        ("algo=tree quickly", &["quickly", "key=value"]),
        ("algo=tree algo=tree", &["algo", "twice"]),
        ("memory=weak", &["memory=weak", "fenced, unfenced"]),
        ("duration_ms=5 iterations=5", &["iterations=5", "not both"]),
        ("algo=cas memory=unfenced", &["memory=unfenced", "baseline"]),
        (
            "algo=none memory=unfenced",
            &["memory=unfenced", "no fence"],
        ),
        ("delay_ns=5", &["delay_ns=5", "timed"]),
        (
            "algo=fischer cs_ns=1000001",
            &["cs_ns=1000001", "interrupts"],
        ),
        ("cpus=0 halt_after=5", &["halt_after=5", "two or more"]),
        ("iterations=5 halt_after=5", &["halt_after=5", "iterations"]),
        ("cpus=0 visit_ns=5", &["visit_ns=5", "two or more"]),
    ] {
        assert_refused(plan(text), words);
    }
    assert_refused(plan_on(b"\xff\xfea\0", &[0], 0), &["UTF-8"]);
}

fn plan_in_kernel(text: &str) -> Result<Plan<'static>, String> {
    let request = Request::parse(text.as_bytes()).unwrap().unwrap();
    let cpus = Cpus {
        online: vec![0, 1].leak(),
        last: 1,
        locate,
    };
    Plan::new(&request, Catalogue::of_kernel(&[]), cpus).map_err(|refusal| refusal.to_string())
}

#[test]
fn only_a_kernel_has_contexts_timers_and_public_locks() {
    for text in [
        "via=c",
        "via=rust",
        "context=bh",
        "context=irq",
        "timer_ns=1ms",
    ] {
        assert_refused(plan(text), &[text, "only the kernel module"]);
        plan_in_kernel(text).unwrap();
    }
    assert_eq!(
        plan("via=bare context=task read_percent=0 data_lines=0"),
        plan("cs_ns=0")
    );
    assert_eq!(
        plan_in_kernel("timer_ns=1ms").unwrap().context,
        Context::Irq
    );
    assert_eq!(plan("read_percent=90%").unwrap().read_percent, 90);
}

#[test]
fn what_could_hang_a_kernel_or_would_mean_nothing_is_refused() {
    for (text, cause) in [
        ("algo=peterson via=c", "not offered as a lock"),
        ("via=rust wait=sleep", "a public lock spins"),
        ("via=c workload=buffer", "a public lock spins"),
        ("via=c slots=3", "made for the CPUs of the run"),
        ("via=c memory=unfenced", "only a bare algorithm"),
        ("via=c cs_ns=1s", "cannot yield"),
        ("algo=biased context=irq", "send interrupts"),
        ("algo=biased via=c timer_ns=1ms", "send interrupts"),
        ("context=irq cs_ns=2ms", "interrupts are off"),
        ("context=bh wait=sleep", "only with wait=spin"),
        ("timer_ns=1ms workload=buffer", "timer_ns=1ms: it goes only"),
        ("timer_ns=1ms context=bh", "use context=irq"),
        ("timer_ns=1ms algo=set-then-test", "may never end"),
        ("timer_ns=1ms algo=fischer", "may never end"),
        ("timer_ns=1ms memory=unfenced", "may never end"),
        ("timer_ns=9999", "from 10000 to 1000000000"),
        ("read_percent=101", "from 0 to 100"),
        ("read_percent=1 workload=buffer", "has readers"),
        ("data_lines=1025", "from 0 to 1024"),
        ("data_lines=5%", "from 0 to 1024"),
        ("data_lines=1 workload=buffer", "data of its own"),
    ] {
        assert_refused(plan_in_kernel(text), &[cause]);
    }
}

#[test]
fn any_name_that_can_be_registered_can_be_asked_for() {
    let (mut rng, mut accepted) = (Rng::with_seed(7), 0);
    for _ in 0..5000 {
        let letters =
            (0..rng.usize(..5)).map(|_| rng.choice("aZl9-_ =,;\"#\né".chars().collect::<Vec<_>>()));
        let name = &*letters.flatten().collect::<String>().leak();
        if Catalogue::fault_in(&About { name, ..ALL[0] }).is_none() {
            let unknown = format!("algo={name}: unknown algorithm");
            assert_refused(plan(&format!("algo={name} cs_ns=1")), &[&unknown]);
            accepted += 1;
        }
    }
    assert!((100..1000).contains(&accepted), "{accepted}");
}

#[test]
fn the_limits_are_above_real_use() {
    for text in ["slots=256", "algo=tree slots=4096", "duration_ms=86400000"] {
        assert_eq!(plan(text).err(), None);
    }
    for about in ALL {
        let slots = |slots| plan(&format!("algo={} slots={slots}", about.name));
        assert_eq!(slots(about.most_processes).unwrap().algo, *about);
        assert_refused(slots(about.most_processes + 1), &["slots="]);
    }
}

#[test]
fn nodes_cores_and_threads_choose_among_the_online_cpus() {
    let plan = |text: &str| plan_on(text.as_bytes(), &[0, 1, 2, 3, 5, 6, 7], 7);
    for (text, cpus) in [
        ("cpus=node0", "0-3"),
        ("cpus=NODE1", "5-7"),
        ("cpus=0,node1", "0,5-7"),
        ("cpus=cores", "0-1,5-6"),
        ("cpus=node1:cores", "5-6"),
        ("cpus=2-3,7:cores", "2-3,7"),
        ("cpus=all:1/2:cores", "0,6"),
        ("threads=3", "0-2"),
        ("cpus=cores threads=3", "0-1,5"),
        ("algo=peterson cpus=node1 threads=2", "5-6"),
    ] {
        assert_eq!(CpuRanges(plan(text).unwrap().cpus).to_string(), cpus);
    }
    for (text, cause) in [
        ("cpus=node2", "'node2' names no online CPU"),
        ("cpus=0,node2", "'node2' names no online CPU"),
        ("cpus=node", "such as"),
        ("cpus=:cores", "such as"),
        ("cpus=0,cores", "node0:cores"),
        ("threads=0", "from 1 to 7"),
        ("cpus=node1 threads=4", "from 1 to 3"),
        ("algo=peterson threads=3", "from 1 to 2"),
    ] {
        assert_refused(plan(text), &[cause]);
    }
}

#[test]
fn an_offline_cpu_is_left_out_by_default_and_refused_by_name() {
    let plan = |text: &str| plan_on(text.as_bytes(), &[0, 2, 3], 3);
    assert_eq!(plan("algo=nested").unwrap().cpus, [0, 2, 3]);
    assert_eq!(plan("cpus=all").unwrap().cpus, [0, 2, 3]);
    assert_eq!(plan("algo=peterson").unwrap().cpus, [0, 2]);
    assert_refused(plan("cpus=0-2"), &["CPU 1", "offline"]);
}

#[test]
fn the_default_delay_covers_a_critical_section() {
    assert!(plan("algo=lamport-delay cs_ns=500000").unwrap().delay_ns > Some(500_000));
    assert_eq!(
        plan("algo=lamport-delay delay_ns=0").unwrap().delay_ns,
        Some(0)
    );
}

#[test]
fn any_set_of_cpus_reads_back_as_it_is_shown() {
    let mut rng = Rng::with_seed(1);
    let all: Vec<u32> = (0..70).collect();
    for _ in 0..500 {
        let density = rng.f32();
        let sure = rng.u32(0..70);
        let cpus: Vec<u32> = (0..70)
            .filter(|&cpu| cpu == sure || rng.f32() < density)
            .collect();
        let text = format!("cpus={}", CpuRanges(&cpus));
        assert_eq!(
            plan_on(text.as_bytes(), &all, 69).unwrap().cpus,
            cpus,
            "{text}"
        );
    }
}

#[test]
fn a_mangled_request_is_planned_soundly_or_refused_in_one_printable_line() {
    let mut rng = Rng::with_seed(2);
    let values = [
        "0",
        "1",
        "2",
        "0-2",
        "N",
        "all",
        "tree",
        "flicker",
        "99999999999999999999",
    ];
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..50_000 {
        let pairs = rng.usize(1..4);
        let pair = |_| {
            format!(
                "{}={} ",
                rng.choice(Key::NAMES).unwrap(),
                rng.choice(values).unwrap()
            )
        };
        let mut text = (0..pairs).map(pair).collect::<String>().into_bytes();
        for _ in 0..rng.usize(0..3) {
            let place = rng.usize(..text.len());
            match rng.u8(0..3) {
                0 => text[place] = rng.u8(..),
                1 => text.insert(place, *rng.choice(b"=,-:/ \n\"\x1b").unwrap()),
                _ => drop(text.remove(place)),
            }
        }
        match plan_on(&text, &[0, 1, 2, 3], 3) {
            Ok(plan) => {
                accepted += 1;
                assert!(!plan.cpus.is_empty() && plan.cpus.is_sorted_by(|a, b| a < b));
                assert!((plan.cpus.len()..=plan.algo.most_processes).contains(&plan.slots));
            }
            Err(message) => {
                refused += 1;
                assert!(
                    message.bytes().all(|byte| (b' '..=b'~').contains(&byte)),
                    "{message:?}"
                );
            }
        }
    }
    assert!(accepted > 500 && refused > 500, "{accepted} and {refused}");
}

#[test]
fn a_long_word_is_cut_short() {
    let message = plan(&format!("algo={}", "\u{10ffff}".repeat(1000))).unwrap_err();
    assert!(message.len() < 2048 && message.contains("..."), "{message}");
}
