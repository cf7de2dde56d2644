// SPDX-License-Identifier: GPL-2.0

//! The claims of L. Lamport, "A Fast Mutual Exclusion Algorithm".

use crate::{assert_claim, assert_claim_with, lock, MACHINES};
use finelock_check::client::Client;
use finelock_check::count::{cost, Load};
use finelock_check::explore::{Options, Stores};
use finelock_check::lock::Lock;
use finelock_check::trace::Flaw;
use finelock_core::algorithms::{Class, Guarantee};

#[test]
fn alone_the_algorithms_make_five_and_seven_accesses() {
    for processes in [1, 2, 3, 1024] {
        let writes_and_reads = |name| {
            let cost = cost(name, processes, Load::Alone).unwrap();
            (cost.stores, cost.loads)
        };
        assert_eq!(writes_and_reads("lamport-delay"), (3.0, 2.0));
        assert_eq!(writes_and_reads("lamport-fast"), (5.0, 2.0));
    }
}

#[test]
fn timed_locks_hold_within_their_bound_and_fail_outside_it() {
    for lock in Lock::all().filter(|lock| lock.about.class == Class::Timed) {
        for (client, stores) in [2, 3]
            .iter()
            .flat_map(|&n| MACHINES.map(|m| (Client::new(n), m)))
        {
            let options = lock.machine(&client, stores);
            let with_delay = |delay| Options { delay, ..options };
            let least = options.delay.unwrap();
            for enough in [least, least + 1] {
                assert_claim_with(lock, &client, with_delay(Some(enough)));
            }
            let too_short = lock.examine(&client, with_delay(Some(least - 1)));
            let flaw = too_short.evidence.unwrap_err().flaw;
            assert!(matches!(flaw, Flaw::Invariant | Flaw::Race));
            let untimed = lock.examine(&client, with_delay(None));
            assert_eq!(untimed.guarantee, Some(Guarantee::NoExclusion));
        }
    }
}

#[test]
fn only_algorithm_1_needs_a_bound_on_the_critical_section() {
    let client = Client {
        may_linger: true,
        ..Client::new(3)
    };
    let with_delay = |ticks| Options {
        delay: Some(ticks),
        progress: false,
        ..Options::with(Stores::Pso)
    };
    lock("fischer").check(&client, with_delay(3)).unwrap();
    let finding = lock("lamport-delay").examine(&client, with_delay(12));
    assert_eq!(finding.guarantee, Some(Guarantee::NoExclusion));
}

#[test]
fn any_process_of_algorithm_2_can_starve_but_not_all() {
    assert_claim(lock("lamport-fast"), &Client::new(3), Stores::Sc);
}
