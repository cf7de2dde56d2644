// SPDX-License-Identifier: GPL-2.0

//! `TaskLock` and what stands on it. A timeout that should not run out is long, and only turns a
//! hang into a failure.

pub(crate) mod freezing;

use crate::finelock::Withdraws;
use crate::finelock::{lock_class, Nested, Semaphore, Signals, TaskLock, Termination, Tree, Wait};
use crate::tasks::{become_real_time, beside, nap, three_of, Priority};
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use kernel::sync::{new_mutex, new_spinlock};
use kernel::time::{Delta, Instant, Monotonic};
use kernel::{bindings, cpu::CpuId, prelude::*};

const BRIEF: Delta = Delta::from_millis(5);
const AMPLE: Delta = Delta::from_secs(30);
const ROUNDS: u32 = 50;

fn spin_for_us(us: i64) {
    let start = Instant::<Monotonic>::now();
    while start.elapsed() < Delta::from_micros(us) {}
}

fn new<A: Withdraws>(slots: usize, wait: Wait) -> Result<TaskLock<u32, A>> {
    TaskLock::new(0, slots, wait, lock_class!("waits"))
}

pub(crate) fn slots<A: Withdraws>(wait: Wait) -> Result {
    expect!(new::<A>(0, wait).err() == Some(EINVAL));
    expect!(new::<A>(usize::MAX, wait).err() == Some(E2BIG));
    let lock = new::<A>(2, wait)?;
    let (first, _second) = (lock.claim()?, lock.claim()?);
    expect!(lock.claim().err().map(Error::to_errno) == Some(-(bindings::EUSERS as i32)));
    drop(first);
    expect!(lock.claim()?.lock().is_ok());
    Ok(())
}

pub(crate) fn turns<A: Withdraws>(wait: Wait) -> Result {
    let (lock, names) = (new::<A>(3, wait)?, AtomicU32::new(0));
    three_of(|| {
        let (mut me, name) = (lock.claim()?, names.fetch_add(1, Relaxed));
        for round in 0..ROUNDS {
            let mut turn = me.lock_when_timeout(|turn| turn % 3 == name, AMPLE)?;
            expect!(*turn == 3 * round + name);
            *turn += 1;
        }
        Ok(())
    })
}

pub(crate) fn any<A: Withdraws>(wait: Wait) -> Result {
    let lock = new::<A>(2, wait)?;
    let mut me = lock.claim()?;
    expect!(me.lock_when_any(&[]).err() == Some(EINVAL));
    expect!(me.lock_when_any_timeout(&[&|n| *n == 1], BRIEF).err() == Some(ETIMEDOUT));
    let set_later = || {
        nap(10);
        lock.claim()?.lock().map(|mut n| *n = 7)
    };
    beside(set_later, || {
        let (which, n) = me.lock_when_any(&[&|n| *n == 1, &|n| *n == 7, &|n| *n > 5])?;
        expect!((which, *n) == (1, 7));
        Ok(())
    })
}

pub(crate) fn timeouts<A: Withdraws>(wait: Wait) -> Result {
    let lock = new::<A>(3, wait)?;
    let mut me = lock.claim()?;
    let guard = me.lock()?;
    let rival = || {
        let (mut rival, start) = (lock.claim()?, Instant::<Monotonic>::now());
        expect!(rival.try_lock().err() == Some(EBUSY));
        expect!(rival.lock_timeout(Delta::from_secs(-1)).err() == Some(ETIMEDOUT));
        expect!(rival.lock_timeout(BRIEF).err() == Some(ETIMEDOUT));
        expect!(start.elapsed() >= BRIEF);
        Ok(())
    };
    beside(rival, || Ok(()))?;
    drop(guard);
    expect!(lock.claim()?.try_lock().is_ok());
    me.lock_timeout(Delta::ZERO).map(drop)
}

pub(crate) fn signals<A: Withdraws>(wait: Wait) -> Result {
    let lock = new::<A>(2, wait)?;
    let stopped = || {
        let mut me = lock.claim()?;
        me.set_signals(Signals::Any);
        expect!(me.lock_when_timeout(|_| false, AMPLE).err() == Some(EINTR));
        Ok(())
    };
    beside(stopped, || {
        nap(10);
        Ok(())
    })?;
    expect!(lock.claim()?.try_lock().is_ok());
    Ok(())
}

/// Each predicate must stop being run once its wait has returned.
pub(crate) fn among_leavers<A: Withdraws>(wait: Wait) -> Result {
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
            expect!(me.lock_when_timeout(never, Delta::from_micros(200)).err() == Some(ETIMEDOUT));
            is_waiting.store(false, Relaxed);
            spin_for_us(100);
        }
        expect!(!ran_late.load(Relaxed));
        Ok(())
    };
    beside(leaver, || {
        let waited = beside(waiter, waiter);
        is_over.store(true, Relaxed);
        waited
    })
}

pub(crate) fn holder_stays<A: Withdraws>(wait: Wait) -> Result {
    let (lock, has_looked) = (new::<A>(2, wait)?, AtomicBool::new(false));
    let waiter = || {
        let mut me = lock.claim()?;
        me.set_signals(Signals::Any);
        let never = |_: &u32| {
            has_looked.store(true, Relaxed);
            false
        };
        expect!(me.lock_when_timeout(never, AMPLE).err() == Some(EINTR));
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

pub(crate) fn forgotten<A: Withdraws>(wait: Wait) -> Result {
    // lockdep rightly reports a lock that is freed while it is held.
    if cfg!(CONFIG_DEBUG_LOCK_ALLOC) {
        return Err(ENOTSUPP);
    }
    let lock = new::<A>(2, wait)?;
    let mut me = lock.claim()?;
    core::mem::forget(me.lock()?);
    let edeadlk = Error::from_errno(-(bindings::EDEADLK as i32));
    expect!(me.lock().err() == Some(edeadlk));
    expect!(me.try_lock().err() == Some(edeadlk));
    drop(me);
    let mut other = lock.claim()?;
    expect!(lock.claim().is_err());
    expect!(other.lock_timeout(BRIEF).err() == Some(ETIMEDOUT));
    Ok(())
}

/// The holder runs only while all three waiters are off the CPU.
pub(crate) fn real_time<A: Withdraws>(wait: Wait) -> Result {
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
    expect!(*lock.claim()?.lock()? == 3);
    Ok(())
}

pub(crate) fn sizes(wait: Wait) -> Result {
    let _: TaskLock<u32, Tree> = TaskLock::<u32>::new(0, 9, wait, lock_class!("many"))?;
    expect!(new::<Nested>(8, wait).is_ok());
    expect!(new::<Nested>(9, wait).err() == Some(E2BIG));
    expect!(Semaphore::new(0, 8192, wait, lock_class!("most")).is_ok());
    expect!(Semaphore::new(0, 8193, wait, lock_class!("too many")).err() == Some(E2BIG));
    Ok(())
}

/// The value is larger than any kernel stack.
pub(crate) fn in_place(wait: Wait) -> Result {
    let make = |slots| {
        let squares = pin_init::init_array_from_fn(|i| i * i);
        let lock = TaskLock::<[usize; 16384]>::init(squares, slots, wait, lock_class!("large"));
        KVBox::pin_init(lock, GFP_KERNEL)
    };
    expect!(make(0).err() == Some(EINVAL));
    let lock = make(1)?;
    let mut me = lock.claim()?;
    expect!(me.lock()?.iter().enumerate().all(|(i, &n)| n == i * i));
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

pub(crate) fn up_with_no_slot(wait: Wait) -> Result {
    let permits = Semaphore::new(0, 3, wait, lock_class!("no permits"))?;
    let claimed = AtomicU32::new(0);
    let down = || {
        let me = permits.claim();
        claimed.fetch_add(1, Relaxed);
        me?.down_timeout(AMPLE)
    };
    with_three_waiting(&claimed, down, || {
        expect!(permits.claim().is_err());
        three_of(|| {
            permits.up();
            Ok(())
        })
    })?;
    expect!(permits.claim()?.down_timeout(BRIEF) == Err(ETIMEDOUT));
    Ok(())
}

pub(crate) fn settle_with_no_slot(wait: Wait) -> Result {
    let busy = Termination::new(1, 3, wait, lock_class!("one busy"))?;
    let (claimed, is_over) = (AtomicU32::new(0), AtomicBool::new(false));
    let observe = || {
        let me = busy.claim();
        claimed.fetch_add(1, Relaxed);
        me?.observe_timeout(AMPLE)?;
        expect!(is_over.load(Relaxed));
        Ok(())
    };
    with_three_waiting(&claimed, observe, || {
        expect!(busy.claim().is_err());
        busy.stir();
        busy.settle();
        nap(10);
        is_over.store(true, Relaxed);
        busy.settle();
        Ok(())
    })
}

pub(crate) fn semaphore(wait: Wait) -> Result {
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
            expect!(others < 2);
        }
        Ok(())
    })?;
    let mut me = permits.claim()?;
    me.down().and(me.down())?;
    expect!(me.down_timeout(BRIEF) == Err(ETIMEDOUT));
    Ok(())
}

pub(crate) fn termination(wait: Wait) -> Result {
    let (busy, finished) = (
        Termination::new(3, 1, wait, lock_class!("busy"))?,
        AtomicU32::new(0),
    );
    let mut observer = busy.claim()?;
    expect!(observer.observe_timeout(BRIEF) == Err(ETIMEDOUT));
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
            expect!(finished.load(Relaxed) == 3);
            Ok(())
        },
    )
}

/// lockdep must report this.
pub(crate) fn both_orders() -> Result {
    // Were this reported, lockdep would be off for the rest.
    let make = || TaskLock::<()>::new((), 1, Wait::Sleep, lock_class!("siblings"));
    let (first, second) = (make()?, make()?);
    drop((first.claim()?.lock()?, second.claim()?.lock_nested(1)?));

    let lock = TaskLock::<()>::new((), 2, Wait::Sleep, lock_class!("mutex_rival"))?;
    let mutex = KBox::pin_init(new_mutex!(()), GFP_KERNEL)?;
    let mut me = lock.claim()?;
    drop((me.lock()?, mutex.lock()));
    drop((mutex.lock(), me.lock()?));
    Ok(())
}

/// The kernel must report this.
pub(crate) fn under_a_spinlock() -> Result {
    let lock = new::<Tree>(2, Wait::Sleep)?;
    let spinlock = KBox::pin_init(new_spinlock!(()), GFP_KERNEL)?;
    let mut me = lock.claim()?;
    let _atomic = spinlock.lock();
    drop(me.lock()?);
    Ok(())
}
