// SPDX-License-Identifier: GPL-2.0

//! Each lock has the guarantee in its `ABOUT`, and each flawed one its own flaw.

use crate::broken::{Broken, LeavesLeafFirst};
use crate::{assert_claim, assert_progress, lock, locks_but, locks_for, MACHINES};
use finelock_check::client::Client;
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::{Lock, ENTERS, EXCLUSION};
use finelock_check::step::Action;
use finelock_check::trace::Flaw;
use finelock_core::algorithms::{bakery::BakeryUpTo, prelude::*};
use std::ops::Range;

#[test]
fn two_processes_on_every_machine() {
    for lock in Lock::all() {
        for stores in MACHINES {
            assert_claim(lock, &Client::new(2), stores);
        }
    }
}

#[test]
fn one_process() {
    for lock in locks_for(3) {
        let client = lock.bounded(Client::new(1));
        let options = lock.machine(&client, Stores::Weak);
        lock.check(&client, options).expect(lock.about.name);
    }
}

/// The locks that have the most states.
const LARGE: &[&str] = &["yang-anderson", "triangle", "fast", "biased"];

#[test]
fn three_processes_once() {
    let client = Client::new(3).rounds(1);
    locks_for(3).for_each(|lock| assert_claim(lock, &client, Stores::Sc));
    locks_but(3, LARGE).for_each(|lock| assert_claim(lock, &client, Stores::Weak));
}

#[test]
fn three_processes_without_end() {
    locks_but(3, LARGE).for_each(|lock| assert_claim(lock, &Client::new(3), Stores::Sc));
}

#[test]
#[ignore = "deep"]
fn three_processes_without_end_in_larger_locks() {
    for lock in ["yang-anderson", "biased"].map(lock) {
        assert_progress(lock, &Client::new(3));
    }
}

#[test]
#[ignore = "deep"]
fn three_buffered_processes() {
    for lock in ["yang-anderson", "fast", "biased"].map(lock) {
        assert_claim(lock, &Client::new(3).rounds(1), Stores::Pso);
    }
    for lock in
        locks_but(3, LARGE).filter(|lock| !["nested", "nested-ayg"].contains(&lock.about.name))
    {
        assert_claim(lock, &Client::new(3), Stores::Pso);
    }
}

#[test]
#[ignore = "deep"]
fn four_processes_once() {
    for lock in locks_but(4, &["nested", "yang-anderson", "triangle", "fast"]) {
        assert_claim(lock, &Client::new(4).rounds(1), Stores::Sc);
    }
}

fn sample(seeds: Range<u64>) {
    for processes in [3, 5, 7] {
        for lock in locks_for(processes) {
            let client = Client::new(processes).rounds(3);
            let options = lock.machine(&Client::new(3), Stores::Weak);
            let result = lock.sample(&client, options, seeds.clone());
            result.expect(lock.about.name);
        }
    }
}

#[test]
fn odd_numbers_of_processes_on_random_schedules() {
    sample(0..30);
}

#[test]
#[ignore = "deep"]
fn odd_numbers_of_processes_on_many_random_schedules() {
    sample(30..600);
}

#[test]
fn flicker_is_survived_by_those_that_say_so() {
    let wrong = locks_for(2).filter(|lock| {
        let client = lock.bounded(Client::new(2));
        let mut clients = vec![client.clone()];
        if lock.about.most_processes > 2 {
            clients.push(Client::new(3).rounds(1));
        }
        let survives = clients.iter().all(|client| {
            let finding = lock.examine(client, lock.machine(client, Stores::Flicker));
            let is_unbroken = client.rounds.is_some() && finding.evidence.is_ok();
            is_unbroken || finding.guarantee == Some(lock.about.guarantee)
        });
        // The checks' critical sections are too short to show that a timed lock survives.
        (survives && lock.about.class != Class::Timed) != lock.about.survives_flicker
    });
    let wrong: Vec<_> = wrong.map(|lock| lock.about.name).collect();
    assert!(wrong.is_empty(), "`survives_flicker` is wrong in {wrong:?}");
}

#[test]
fn only_baselines_update_and_only_busy_waiters_retry() {
    for lock in Lock::all() {
        let client = Client::new(lock.about.most_processes.min(3)).rounds(2);
        let options = Options {
            races: false,
            progress: false,
            ..lock.machine(&client, Stores::Sc)
        };
        let Ok(report) = lock.sample(&client, options, 0..200) else {
            assert_eq!(lock.about.guarantee, Guarantee::NoExclusion);
            continue;
        };
        let mut actions = report.steps.iter().flatten().map(|step| step.action);
        let updates = actions.any(|action| matches!(action, Action::Update(..)));
        let About { name, class, .. } = lock.about;
        assert_eq!(updates, class == Class::Baseline, "{name}");
        assert_eq!(report.retries, !lock.about.only_awaits, "{name}");
    }
}

#[test]
fn only_flawed_locks_fall_short_of_deadlock_freedom() {
    for About {
        name,
        class,
        guarantee,
        ..
    } in Lock::all().map(|lock| lock.about)
    {
        let is_sound = [Guarantee::StarvationFree, Guarantee::DeadlockFree].contains(&guarantee);
        assert_eq!(is_sound, class != Class::Flawed, "{name}");
    }
}

#[test]
fn process_0_of_one_bit_does_not_starve() {
    // The processes are judged in order.
    let result = lock("one-bit").check(&Client::new(3), Options::default());
    assert_eq!(result.unwrap_err().property, format!("p1 {ENTERS}"));
}

#[test]
fn the_ticket_lock_is_checked_across_its_wrap() {
    let ticket = lock("ticket");
    let report = ticket.check(&Client::new(2).rounds(2), Options::default());
    let steps = report.unwrap().steps.into_iter().flatten();
    let served: Vec<_> = steps
        .filter_map(|step| match step.action {
            Action::Store(_, value, _) => Some(value),
            _ => None,
        })
        .collect();
    assert!([u32::MAX, 0, 1].iter().all(|value| served.contains(value)));
}

#[test]
fn the_bakery_holds_without_end_when_its_numbers_run_out() {
    let bakery = Lock::of::<BakeryUpTo<3>>();
    for stores in MACHINES {
        let finding = bakery.examine(&Client::new(2), Options::with(stores));
        // One that found the last number taken may find it taken again each time that it looks.
        let sound = [Guarantee::StarvationFree, Guarantee::DeadlockFree].map(Some);
        assert!(sound.contains(&finding.guarantee), "{:?}", finding.evidence);
    }
}

#[test]
fn a_tree_left_leaf_first_fails_with_three_processes() {
    let broken = Lock::of::<Broken<LeavesLeafFirst>>();
    broken.check(&Client::new(2), Options::default()).unwrap();
    let finding = broken.examine(&Client::new(3), Options::default());
    assert_eq!(finding.evidence.unwrap_err().property, EXCLUSION);
}

#[test]
fn random_schedules_catch_broken_locks() {
    let flaw = |lock: Lock, processes| {
        let client = Client::new(processes).rounds(3);
        let result = lock.sample(&client, Options::with(Stores::Weak), 0..30);
        result.unwrap_err().flaw
    };
    assert_ne!(
        flaw(Lock::of::<Broken<LeavesLeafFirst>>(), 5),
        Flaw::TooLarge
    );
    assert_eq!(flaw(lock("set-then-test"), 2), Flaw::Stuck);
}
