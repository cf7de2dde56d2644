// SPDX-License-Identifier: GPL-2.0

//! Every slot and every node of the largest machine, where the explorer has only the first few.

use crate::hardware::{new_lock, Computer, Context, Next::*, Spinlock};
use finelock_check::count::Ledger;
use finelock_core::algorithms::locks::spinlock::attempt::IfTaken;
use finelock_core::algorithms::locks::spinlock::{queue::NODES_PER_CPU, ABOUT, DEPTH};
use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

const CPUS: usize = ABOUT.most_processes;

/// Each CPU, and two others that are far from it and from each other.
fn trios() -> impl Iterator<Item = [usize; 3]> {
    (0..CPUS).map(|cpu| [cpu, (cpu + CPUS / 2) % CPUS, (cpu + CPUS - 1) % CPUS])
}

/// `cpu` has won `lock`, and has stopped before it says so.
fn stopped_winner<'c>(computer: &'c Computer<'_>, cpu: usize, lock: &'c Spinlock) -> Context<'c> {
    let mut winner = computer.start(cpu, |me| assert!(me.at(lock).try_lock()));
    winner.run_to(Hold);
    winner
}

/// Neither a try nor a bare challenge gets in. That overwrites `x`, and so rests on the scan.
fn assert_kept_out(computer: &Computer<'_>, cpu: usize, lock: &Spinlock) {
    let rival = computer.on(cpu);
    let lock = rival.at(lock);
    assert!(!lock.try_lock(), "CPU {cpu}");
    assert_eq!(
        lock.challenge(lock.first_slot().unwrap(), IfTaken::Fail),
        Ok(false),
        "CPU {cpu}"
    );
}

#[test]
fn a_repeat_by_any_cpu_keeps_the_others_out() {
    let memory = Ledger::default();
    let computer = Computer::new(&memory, CPUS);
    let lock = new_lock();
    for [cpu, rival, _] in trios() {
        let me = computer.on(cpu);
        me.lock(&lock);
        me.at(&lock).unlock();
        assert!(!computer.on(rival).at(&lock).lock_again());

        let mut winner = stopped_winner(&computer, cpu, &lock);
        assert_eq!(lock.repeating.0.load(Relaxed), 1);
        assert_kept_out(&computer, rival, &lock);
        assert!(!me.at(&lock).try_lock(), "an interrupt on CPU {cpu}");
        winner.run_to(End);
        me.at(&lock).unlock();
    }
}

#[test]
fn a_challenge_from_any_slot_keeps_the_others_out() {
    let memory = Ledger::default();
    let computer = Computer::new(&memory, CPUS);
    let mut ids = BTreeSet::new();
    for [cpu, rival, owner] in trios() {
        let me = computer.on(cpu);
        let locks = [(); DEPTH].map(|()| new_lock());
        let mut nested = Vec::new();
        for lock in &locks {
            computer.on(owner).at(lock).unlock();
            nested.push(stopped_winner(&computer, cpu, lock));
            assert!(
                ids.insert(lock.x.0.load(Relaxed)),
                "two slots have one number"
            );
            assert!(!me.at(lock).try_lock(), "an interrupt on CPU {cpu}");
            assert_kept_out(&computer, rival, lock);
        }
        assert!(!me.at(&new_lock()).try_lock(), "no slot is left");
        while let Some(mut winner) = nested.pop() {
            winner.run_to(End);
        }
        assert!(me.at(&new_lock()).try_lock());
    }
}

/// Task, softirq and interrupt each wait between two others. One more has no node, and still enters.
#[test]
fn a_waiter_in_any_node_keeps_its_place() {
    let memory = Ledger::default();
    let computer = Computer::new(&memory, CPUS);
    for [cpu, ahead, behind] in trios() {
        let holder = computer.on((cpu + 2) % CPUS);
        let locks = [(); NODES_PER_CPU + 1].map(|()| new_lock());
        let mut levels = Vec::from_iter(locks.iter().map(|lock| {
            holder.lock(lock);
            [ahead, cpu, behind].map(|cpu| {
                let mut waiter = computer.start(cpu, |me| {
                    me.lock(lock);
                    me.at(lock).unlock();
                });
                waiter.run_to(Spin);
                waiter
            })
        }));
        let queued = locks.each_ref().map(|it| it.tail.0.load(Relaxed) != 0);
        assert_eq!(queued, [true, true, true, false]);

        for (lock, is_queued) in locks.iter().zip(queued).rev() {
            let mut waiters = Vec::from(levels.pop().unwrap());
            holder.at(lock).unlock();
            while !waiters.is_empty() {
                for later in waiters[1..].iter_mut().filter(|_| is_queued) {
                    later.run_to(Spin);
                }
                waiters.remove(0).run_to(Hold).run_to(End);
            }
            assert!(!holder.at(lock).is_locked());
        }
    }
}
