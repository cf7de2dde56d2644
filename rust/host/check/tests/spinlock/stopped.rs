// SPDX-License-Identifier: GPL-2.0

//! What a CPU finds while the others stand still, as in a panic or under a hypervisor.

use crate::hardware::{new_lock, Computer, Cpu, Next::*, Spinlock};
use finelock_check::count::Ledger;

const CPUS: usize = 4;

fn take_turns(me: &Cpu<'_, '_>, lock: &Spinlock, mut random: fastrand::Rng) {
    for _ in 0..2 {
        match random.bool() {
            true => me.lock(lock),
            false if me.at(lock).try_lock() => {}
            false => continue,
        }
        me.at(lock).unlock();
    }
}

/// Three CPUs race for a while. Then a fourth looks, or an NMI on one of the three. It never waits.
#[test]
fn a_lock_is_locked_just_when_it_cannot_be_taken() {
    let (mut locked, mut free) = (0, 0);
    for seed in 0..20_000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let memory = Ledger::default();
        let mut computer = Computer::new(&memory, CPUS);
        (computer.pauses, computer.is_late) = (2, random.bool());
        let lock = &new_lock();
        let mut racers = [1, 2, 3].map(|cpu| {
            let random = random.fork();
            computer.start(cpu, move |me| take_turns(me, lock, random))
        });
        let mut has_ended = [false; 3];
        for _ in 0..random.usize(..200) {
            let nth = random.usize(..racers.len());
            has_ended[nth] = (0..random.usize(1..4)).any(|_| racers[nth].step() == End);
        }

        let last = computer.on(random.usize(..CPUS));
        if last.at(lock).is_locked() {
            assert!(!last.at(lock).try_lock(), "seed {seed}");
            assert_ne!(
                has_ended, [true; 3],
                "seed {seed}: a race has left it locked"
            );
            locked += 1;
        } else {
            match random.bool() {
                true => last.lock(lock),
                false => assert!(last.at(lock).try_lock(), "seed {seed}"),
            }
            free += 1;
        }
    }
    assert!(locked > 1000 && free > 1000, "{locked}, {free}");
}

#[test]
fn the_holder_sees_a_waiter_that_has_not_queued() {
    for is_late in [false, true] {
        let memory = Ledger::default();
        let mut computer = Computer::new(&memory, CPUS);
        (computer.pauses, computer.is_late) = (u32::MAX, is_late);
        let (lock, holder) = (&new_lock(), computer.on(0));
        holder.lock(lock);
        assert!(!computer.on(1).at(lock).try_lock() && !holder.at(lock).is_contended());

        let mut waiter = computer.start(1, |me| me.lock(lock));
        (0..30).for_each(|_| assert_ne!(waiter.step(), End));
        assert!(holder.at(lock).is_contended());
        holder.at(lock).unlock();
        while waiter.step() != End {}
        assert!(!computer.on(1).at(lock).is_contended());
    }
}

/// Under a hypervisor a waiter may pass a head that has not run yet, but not one that has lost.
#[test]
fn a_queue_is_open_until_its_head_has_lost_an_attempt() {
    for is_late in [false, true] {
        let memory = Ledger::default();
        let mut computer = Computer::new(&memory, CPUS + 1);
        (computer.pauses, computer.is_late) = (1, is_late);
        let lock = &new_lock();
        let enters = |cpu| {
            computer.start(cpu, |me| {
                me.lock(lock);
                me.at(lock).unlock();
            })
        };
        computer.on(0).lock(lock);
        let [mut first, mut second, mut head] = [1, 2, 3].map(enters);
        for waiter in [&mut first, &mut second, &mut head] {
            waiter.run_to(Spin);
        }
        computer.on(0).at(lock).unlock();
        first.run_to(Hold).run_to(End);
        second.run_to(Hold).run_to(End);

        let mut passer = enters(0);
        passer.run_to(if is_late { Hold } else { Spin });
        if is_late {
            head.run_to(Spin);
            passer.run_to(End);
            enters(4).run_to(Spin);
        }
        head.run_to(Hold).run_to(End);
    }
}
