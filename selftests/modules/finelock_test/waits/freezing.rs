// SPDX-License-Identifier: GPL-2.0

//! Tasks that wait until they are killed, and while the machine suspends.

use crate::finelock::{lock_class, Semaphore, Signals, TaskLock, Termination, Wait};
use crate::tasks::{beside, nap};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use kernel::{error::from_err_ptr, prelude::*};

extern "C" {
    fn join_the_freezer();
    fn add_suspend_stop() -> *mut c_void;
    fn remove_suspend_stop(device: *mut c_void);
}

/// Its caller does not live to learn the result, so it logs how far it has come.
pub(crate) fn killed() -> Result {
    let lock = TaskLock::<()>::new((), 2, Wait::Sleep, lock_class!("never true"))?;
    let mut me = lock.claim()?;
    pr_info!("waiting to be killed\n");
    expect!(me.lock_when(|()| false).err() == Some(EINTR));
    expect!(me.try_lock().is_ok());
    pr_info!("killed\n");
    Ok(())
}

/// As `killed`, among other waiters. Meanwhile a suspend turns back once every task is frozen.
pub(crate) fn frozen() -> Result {
    // SAFETY: It touches no memory of ours.
    let device = from_err_ptr(unsafe { add_suspend_stop() })?;
    let result = among_waiters(Wait::Sleep, || among_waiters(Wait::Spin, killed));
    // SAFETY: It was added above.
    unsafe { remove_suspend_stop(device) };
    result.inspect(|()| pr_info!("every other wait succeeded\n"))
}

/// Runs `meanwhile` beside a freezable task in each kind of wait. Each wait must then succeed.
fn among_waiters(wait: Wait, meanwhile: impl FnOnce() -> Result) -> Result {
    let is_open: TaskLock<bool> = TaskLock::new(false, 2, wait, lock_class!("open"))?;
    let held: TaskLock<()> = TaskLock::new((), 2, wait, lock_class!("held"))?;
    let permits = Semaphore::new(0, 1, wait, lock_class!("no permits"))?;
    let busy = Termination::new(1, 1, wait, lock_class!("one busy"))?;
    let (is_held, is_over) = (AtomicBool::new(false), AtomicBool::new(false));

    let holder = || {
        let mut me = held.claim()?;
        let _guard = me.lock()?;
        is_held.store(true, Relaxed);
        while !is_over.load(Relaxed) {
            nap(10);
        }
        Ok(())
    };
    let waits: [&(dyn Fn() -> Result + Sync); 4] = [
        &|| is_open.claim()?.lock_when(|is_open| *is_open).map(drop),
        &|| held.claim()?.lock().map(drop),
        &|| permits.claim()?.down(),
        &|| busy.claim()?.observe(),
    ];
    beside(holder, || {
        while !is_held.load(Relaxed) {
            nap(1);
        }
        beside_each(&waits, || {
            let result = meanwhile();
            is_over.store(true, Relaxed);
            permits.up();
            busy.settle();
            let mut me = is_open.claim()?;
            // The caller may have been killed.
            me.set_signals(Signals::Ignored);
            *me.lock()? = true;
            result
        })
    })
}

fn beside_each(waits: &[&(dyn Fn() -> Result + Sync)], mine: impl FnOnce() -> Result) -> Result {
    let [wait, others @ ..] = waits else {
        return mine();
    };
    let theirs = || {
        // SAFETY: The caller is a kthread.
        unsafe { join_the_freezer() };
        wait()
    };
    beside(theirs, || beside_each(others, mine))
}
