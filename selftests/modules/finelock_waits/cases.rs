// SPDX-License-Identifier: GPL-2.0

//! The cases. A timeout that should not run out is long, and only turns a hang into a failure.

use crate::finelock::Withdraws;
use crate::finelock::{lock_class, Nested, Semaphore, Signals, TaskLock, Termination, Tree, Wait};
use crate::tasks::{become_real_time, beside, nap, three_of, Priority};
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use kernel::time::{Delta, Instant, Monotonic};
use kernel::{bindings, cpu::CpuId, prelude::*};

type Case = (&'static str, fn(Wait) -> Result);

const BRIEF: Delta = Delta::from_millis(5);
const AMPLE: Delta = Delta::from_secs(30);
const ROUNDS: u32 = 50;

pub(crate) fn of<A: Withdraws>() -> [Case; 9] {
    [
        ("slots run out and come back", slots::<A>),
        ("tasks take turns by predicate", turns::<A>),
        ("a wait for any says which held", any::<A>),
        ("a holder sleeps and a rival times out", timeouts::<A>),
        ("a signal ends a wait", signals::<A>),
        ("waiters give up among leavers", giving_up::<A>),
        ("a waiter leaves though a holder stays", holder_stays::<A>),
        ("a forgotten guard gives no second", forgotten::<A>),
        ("real-time tasks share a CPU", real_time::<A>),
    ]
}

pub(crate) const ON_TOP: [Case; 6] = [
    ("it is the default, and nested is for a few", sizes),
    ("a large value is made in place", in_place),
    ("a semaphore keeps to its permits", semaphore),
    ("an observer waits for all workers", termination),
    ("up needs no slot", up_with_no_slot),
    ("stir and settle need no slot", settle_with_no_slot),
];

fn spin_for_us(us: i64) {
    let start = kernel::time::Instant::<kernel::time::Monotonic>::now();
    while start.elapsed() < Delta::from_micros(us) {}
}

fn new<A: Withdraws>(slots: usize, wait: Wait) -> Result<TaskLock<u32, A>> {
    TaskLock::new(0, slots, wait, lock_class!("waits"))
}

fn slots<A: Withdraws>(wait: Wait) -> Result {
    require!(new::<A>(0, wait).err() == Some(EINVAL));
    require!(new::<A>(usize::MAX, wait).err() == Some(E2BIG));
    let lock = new::<A>(2, wait)?;
    let (first, _second) = (lock.claim()?, lock.claim()?);
    require!(lock.claim().err().map(Error::to_errno) == Some(-(bindings::EUSERS as i32)));
    drop(first);
    require!(lock.claim()?.lock().is_ok());
    Ok(())
}

fn turns<A: Withdraws>(wait: Wait) -> Result {
    let (lock, names) = (new::<A>(3, wait)?, AtomicU32::new(0));
    three_of(|| {
        let (mut me, name) = (lock.claim()?, names.fetch_add(1, Relaxed));
        for round in 0..ROUNDS {
            let mut turn = me.lock_when_timeout(|turn| turn % 3 == name, AMPLE)?;
            require!(*turn == 3 * round + name);
            *turn += 1;
        }
        Ok(())
    })
}

fn any<A: Withdraws>(wait: Wait) -> Result {
    let lock = new::<A>(2, wait)?;
    let mut me = lock.claim()?;
    require!(me.lock_when_any(&[]).err() == Some(EINVAL));
    require!(me.lock_when_any_timeout(&[&|n| *n == 1], BRIEF).err() == Some(ETIMEDOUT));
    let set_later = || {
        nap(10);
        lock.claim()?.lock().map(|mut n| *n = 7)
    };
    beside(set_later, || {
        let (which, n) = me.lock_when_any(&[&|n| *n == 1, &|n| *n == 7, &|n| *n > 5])?;
        require!((which, *n) == (1, 7));
        Ok(())
    })
}

fn timeouts<A: Withdraws>(wait: Wait) -> Result {
    let lock = new::<A>(3, wait)?;
    let mut me = lock.claim()?;
    let guard = me.lock()?;
    let rival = || {
        let (mut rival, start) = (lock.claim()?, Instant::<Monotonic>::now());
        require!(rival.try_lock().err() == Some(EBUSY));
        require!(rival.lock_timeout(Delta::from_secs(-1)).err() == Some(ETIMEDOUT));
        require!(rival.lock_timeout(BRIEF).err() == Some(ETIMEDOUT));
        require!(start.elapsed() >= BRIEF);
        Ok(())
    };
    beside(rival, || Ok(()))?;
    drop(guard);
    require!(lock.claim()?.try_lock().is_ok());
    me.lock_timeout(Delta::ZERO).map(drop)
}

fn signals<A: Withdraws>(wait: Wait) -> Result {
    let lock = new::<A>(2, wait)?;
    let stopped = || {
        let mut me = lock.claim()?;
        me.set_signals(Signals::Any);
        require!(me.lock_when_timeout(|_| false, AMPLE).err() == Some(EINTR));
        Ok(())
    };
    beside(stopped, || {
        nap(10);
        Ok(())
    })?;
    require!(lock.claim()?.try_lock().is_ok());
    Ok(())
}

/// Each predicate must stop being run once its wait has returned.
fn giving_up<A: Withdraws>(wait: Wait) -> Result {
    let (lock, is_over) = (new::<A>(3, wait)?, AtomicBool::new(false));
    let leaver = || {
        let mut me = lock.claim()?;
        while !is_over.load(Relaxed) {
            *me.lock()? ^= 1;
            kernel::task::might_sleep();
        }
        Ok(())
    };
    let waiter = || {
        let mut me = lock.claim()?;
        let (is_waiting, ran_late) = (AtomicBool::new(false), AtomicBool::new(false));
        let never = |_: &u32| {
            spin_for_us(20);
            ran_late.fetch_or(!is_waiting.load(Relaxed), Relaxed);
            false
        };
        for _ in 0..ROUNDS / 2 {
            is_waiting.store(true, Relaxed);
            require!(me.lock_when_timeout(never, Delta::from_micros(200)).err() == Some(ETIMEDOUT));
            is_waiting.store(false, Relaxed);
            spin_for_us(100);
        }
        require!(!ran_late.load(Relaxed));
        Ok(())
    };
    beside(leaver, || {
        let waited = beside(waiter, waiter);
        is_over.store(true, Relaxed);
        waited
    })
}

fn holder_stays<A: Withdraws>(wait: Wait) -> Result {
    let (lock, has_looked) = (new::<A>(2, wait)?, AtomicBool::new(false));
    let waiter = || {
        let mut me = lock.claim()?;
        me.set_signals(Signals::Any);
        let never = |_: &u32| {
            has_looked.store(true, Relaxed);
            false
        };
        require!(me.lock_when_timeout(never, AMPLE).err() == Some(EINTR));
        Ok(())
    };
    let (mut me, mut guard) = (lock.claim()?, None);
    let (me, held, has_looked) = (&mut me, &mut guard, &has_looked);
    // The guard outlasts the waiter.
    beside(waiter, move || {
        while !has_looked.load(Relaxed) {
            nap(1);
        }
        *held = Some(me.lock()?);
        Ok(())
    })
}

fn forgotten<A: Withdraws>(wait: Wait) -> Result {
    // lockdep rightly reports a lock that is freed while it is held.
    if cfg!(CONFIG_DEBUG_LOCK_ALLOC) {
        return Err(ENOTSUPP);
    }
    let lock = new::<A>(2, wait)?;
    let mut me = lock.claim()?;
    core::mem::forget(me.lock()?);
    let edeadlk = Error::from_errno(-(bindings::EDEADLK as i32));
    require!(me.lock().err() == Some(edeadlk));
    require!(me.try_lock().err() == Some(edeadlk));
    drop(me);
    let mut other = lock.claim()?;
    require!(lock.claim().is_err());
    require!(other.lock_timeout(BRIEF).err() == Some(ETIMEDOUT));
    Ok(())
}

/// The holder runs only while all three waiters are off the CPU.
fn real_time<A: Withdraws>(wait: Wait) -> Result {
    let (lock, asked) = (new::<A>(4, wait)?, AtomicU32::new(0));
    let cpu = CpuId::from_u32(0).ok_or(ENODEV)?;
    let waiter = || {
        let placed = become_real_time(cpu, Priority::High);
        asked.fetch_add(1, Relaxed);
        placed?;
        *lock.claim()?.lock_timeout(AMPLE)? += 1;
        Ok(())
    };
    let holder = || {
        become_real_time(cpu, Priority::Low)?;
        let mut me = lock.claim()?;
        let guard = me.lock()?;
        with_three_waiting(&asked, waiter, || {
            drop(guard);
            Ok(())
        })
    };
    beside(holder, || Ok(()))?;
    require!(*lock.claim()?.lock()? == 3);
    Ok(())
}

fn sizes(wait: Wait) -> Result {
    let _: TaskLock<u32, Tree> = TaskLock::<u32>::new(0, 9, wait, lock_class!("many"))?;
    require!(new::<Nested>(8, wait).is_ok());
    require!(new::<Nested>(9, wait).err() == Some(E2BIG));
    require!(Semaphore::new(0, 8192, wait, lock_class!("most")).is_ok());
    require!(Semaphore::new(0, 8193, wait, lock_class!("too many")).err() == Some(E2BIG));
    Ok(())
}

/// The value is larger than any kernel stack.
fn in_place(wait: Wait) -> Result {
    let make = |slots| {
        let squares = pin_init::init_array_from_fn(|i| i * i);
        let lock = TaskLock::<[usize; 16384]>::init(squares, slots, wait, lock_class!("large"));
        KVBox::pin_init(lock, GFP_KERNEL)
    };
    require!(make(0).err() == Some(EINVAL));
    let lock = make(1)?;
    let mut me = lock.claim()?;
    require!(me.lock()?.iter().enumerate().all(|(i, &n)| n == i * i));
    Ok(())
}

/// Runs `wait` in three tasks, and `release` once each has counted itself in `asked`.
fn with_three_waiting(
    asked: &AtomicU32,
    wait: impl Fn() -> Result + Sync,
    release: impl FnOnce() -> Result,
) -> Result {
    beside(
        || three_of(&wait),
        || {
            while asked.load(Relaxed) < 3 {
                nap(1);
            }
            release()
        },
    )
}

fn up_with_no_slot(wait: Wait) -> Result {
    let permits = Semaphore::new(0, 3, wait, lock_class!("no permits"))?;
    let claimed = AtomicU32::new(0);
    let down = || {
        let me = permits.claim();
        claimed.fetch_add(1, Relaxed);
        me?.down_timeout(AMPLE)
    };
    with_three_waiting(&claimed, down, || {
        require!(permits.claim().is_err());
        three_of(|| {
            permits.up();
            Ok(())
        })
    })?;
    require!(permits.claim()?.down_timeout(BRIEF) == Err(ETIMEDOUT));
    Ok(())
}

fn settle_with_no_slot(wait: Wait) -> Result {
    let busy = Termination::new(1, 3, wait, lock_class!("one busy"))?;
    let (claimed, is_over) = (AtomicU32::new(0), AtomicBool::new(false));
    let observe = || {
        let me = busy.claim();
        claimed.fetch_add(1, Relaxed);
        me?.observe_timeout(AMPLE)?;
        require!(is_over.load(Relaxed));
        Ok(())
    };
    with_three_waiting(&claimed, observe, || {
        require!(busy.claim().is_err());
        busy.stir();
        busy.settle();
        nap(10);
        is_over.store(true, Relaxed);
        busy.settle();
        Ok(())
    })
}

fn semaphore(wait: Wait) -> Result {
    let (permits, holders) = (
        Semaphore::new(2, 3, wait, lock_class!("permits"))?,
        AtomicU32::new(0),
    );
    three_of(|| {
        let mut me = permits.claim()?;
        for _ in 0..ROUNDS / 5 {
            me.down_timeout(AMPLE)?;
            let others = holders.fetch_add(1, Relaxed);
            nap(1);
            holders.fetch_sub(1, Relaxed);
            permits.up();
            require!(others < 2);
        }
        Ok(())
    })?;
    let mut me = permits.claim()?;
    me.down().and(me.down())?;
    require!(me.down_timeout(BRIEF) == Err(ETIMEDOUT));
    Ok(())
}

fn termination(wait: Wait) -> Result {
    let (busy, finished) = (
        Termination::new(3, 1, wait, lock_class!("busy"))?,
        AtomicU32::new(0),
    );
    let mut observer = busy.claim()?;
    require!(observer.observe_timeout(BRIEF) == Err(ETIMEDOUT));
    let worker = || {
        for _ in 0..ROUNDS {
            busy.stir();
            busy.settle();
        }
        finished.fetch_add(1, Relaxed);
        busy.settle();
        Ok(())
    };
    beside(
        || three_of(worker),
        || {
            observer.observe()?;
            require!(finished.load(Relaxed) == 3);
            Ok(())
        },
    )
}
