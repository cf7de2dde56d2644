// SPDX-License-Identifier: GPL-2.0

//! The counting machine, and how the locks' costs grow.

use finelock_check::count::{cost, Cost, Counts, Ledger, Load, Meter, Simulation, Uncounted};
use finelock_check::lock::Lock;
use finelock_core::algorithms::prelude::*;

fn alone(name: &str, processes: usize) -> Cost {
    cost(name, processes, Load::Alone).unwrap()
}

fn contended(name: &str, processes: usize) -> Cost {
    cost(name, processes, Load::Contended).unwrap()
}

#[test]
fn references_are_counted_by_line_and_by_home() {
    let ledger = Ledger::default();
    let cell = |_| Ok(ledger.cell(format_args!("cell"), false));
    let line = ledger.table(Placement::Process(0), 2, cell).unwrap();
    let body = |m: &Meter<'_>| match m.process() {
        0 => drop(m.wait_for(&line[0], Acquire, |up| up)),
        _ => {
            m.idle(100);
            m.store(&line[1], true, Relaxed);
            m.idle(100);
            m.store(&line[0], true, Release);
        }
    };
    let mut simulation = Simulation::new(&ledger, 2, &body).unwrap();
    assert_eq!(simulation.run_until(|| false), Err(Uncounted::Stuck));

    let remote = |counts: Counts| (counts.remote_cached, counts.remote_uncached);
    assert_eq!(
        remote(simulation.counts(0)),
        (3, 0),
        "a miss after each write"
    );
    assert_eq!(remote(simulation.counts(1)), (2, 2));
    assert!(simulation.counts(0).loads > 190, "a look at each turn");
    assert_eq!(ledger.bytes(), 64);
}

#[test]
fn what_cannot_be_counted_says_why() {
    let why = |name, processes, load| cost(name, processes, load).unwrap_err();
    assert_eq!(why("nonesuch", 2, Load::Alone), Uncounted::NoSuchAlgorithm);
    assert_eq!(
        why("nested", 0, Load::Alone),
        Uncounted::ProcessesOutOfRange
    );
    assert_eq!(
        why("dekker", 3, Load::Alone),
        Uncounted::ProcessesOutOfRange
    );
    assert_eq!(why("alternation", 2, Load::Alone), Uncounted::Stuck);
    assert_eq!(why("set-then-test", 2, Load::Contended), Uncounted::Stuck);
}

fn count_all(sizes: &[usize]) {
    let sound = Lock::all().filter(|lock| lock.about.class != Class::Flawed);
    for About {
        name,
        most_processes,
        ..
    } in sound.map(|lock| lock.about)
    {
        for &processes in sizes.iter().filter(|&&n| n <= most_processes) {
            let alone = alone(name, processes);
            assert_eq!(alone.remote_cached, 0.0, "{name} keeps its lines");
            match cost(name, processes, Load::Contended) {
                Err(Uncounted::TooLong) if processes > 64 => {
                    println!("{name}, {processes} contending: NOT COUNTED, too many steps");
                    break;
                }
                contended => assert!(contended.unwrap().remote_cached > 1.0, "{name}"),
            }
        }
    }
}

#[test]
fn every_sound_lock_can_be_counted() {
    count_all(&[2, 3, 8, 64]);
    assert_eq!(contended("nested", 8), contended("nested", 8));
}

#[test]
#[ignore = "deep"]
fn every_sound_lock_can_be_counted_at_scale() {
    count_all(&[1024]);
}

#[test]
fn the_fences_of_a_process_that_is_alone() {
    for processes in [2, 8, 128] {
        let fences = |name| alone(name, processes).fences;
        assert_eq!(fences("biased"), 0.0);
        assert_eq!(fences("nested"), 1.0);
        assert_eq!(fences("fast"), 1.0);
        assert_eq!(fences("tree"), f64::from(processes.ilog2()));
        assert_eq!(fences("nested-paper"), 2.0 * (processes - 1) as f64);
        assert_eq!(fences("triangle"), 3.0);
    }
}

#[test]
fn remote_references_grow_as_log_n_in_the_scalable_locks() {
    // From 32 to 1024 processes, log N doubles and N grows 32 times.
    let growth = |name| {
        let (few, many) = (contended(name, 32), contended(name, 1024));
        let cached = many.remote_cached / few.remote_cached;
        (
            cached,
            many.remote_uncached / few.remote_uncached,
            many.bytes,
        )
    };
    for name in ["yang-anderson", "fast"] {
        let (cached, uncached, bytes) = growth(name);
        assert!(
            cached < 2.2 && uncached < 2.2,
            "{name}: {cached} {uncached}"
        );
        assert!(bytes <= 1 << 20, "{name}: {bytes}");
    }
    let (cached, uncached, _) = growth("tree");
    assert!(cached < 2.2 && uncached > 16.0, "{cached} {uncached}");
    assert!(growth("ticket").0 > 16.0, "the control");
}
