// SPDX-License-Identifier: GPL-2.0

//! Drives `TaskLock` and what stands on it, as it is loaded. It logs a line for each case.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));
}

/// Fails the case unless `$holds`.
macro_rules! require {
    ($holds:expr) => {
        if !$holds {
            pr_err!(
                "{}:{}: not true: {}\n",
                file!(),
                line!(),
                stringify!($holds)
            );
            return Err(EIO);
        }
    };
}

mod cases;
mod freezing;
mod tasks;

use finelock::{lock_class, Nested, TaskLock, Tree, Wait};
use freezing::{among_waiters, with_suspend_stop};
use kernel::prelude::*;
use kernel::sync::{new_mutex, new_spinlock};

module! {
    type: Waits,
    name: "finelock_waits",
    description: "finelock selftest: the locks that tasks wait for",
    license: "GPL",
}

extern "C" {
    static part: c_uint;
}

fn every_case() {
    for wait in [Wait::Sleep, Wait::Spin] {
        let all = [
            ("nested", cases::of::<Nested>()),
            ("tree", cases::of::<Tree>()),
        ];
        for (algo, cases) in all {
            for (name, case) in cases {
                pr_info!("{algo} {wait:?}: {name}: {:?}\n", case(wait));
            }
        }
        for (name, case) in cases::ON_TOP {
            pr_info!("tree {wait:?}: {name}: {:?}\n", case(wait));
        }
    }
}

fn wait_to_be_killed(lock: &TaskLock<()>) -> Result {
    let mut me = lock.claim()?;
    pr_info!("waiting to be killed\n");
    require!(me.lock_when(|()| false).err() == Some(EINTR));
    require!(me.try_lock().is_ok());
    pr_info!("killed, and the lock is free\n");
    Ok(())
}

fn wait_among_others(lock: &TaskLock<()>) -> Result {
    among_waiters(Wait::Sleep, || {
        among_waiters(Wait::Spin, || wait_to_be_killed(lock))
    })?;
    pr_info!("every other wait succeeded\n");
    Ok(())
}

fn both_orders(lock: &TaskLock<()>) -> Result {
    // Were this reported, lockdep would be off for the rest.
    let make = || TaskLock::<()>::new((), 1, Wait::Sleep, lock_class!("siblings"));
    let (first, second) = (make()?, make()?);
    drop((first.claim()?.lock()?, second.claim()?.lock_nested(1)?));

    let mutex = KBox::pin_init(new_mutex!(()), GFP_KERNEL)?;
    let mut me = lock.claim()?;
    drop((me.lock()?, mutex.lock()));
    drop((mutex.lock(), me.lock()?));
    Ok(())
}

fn under_a_spinlock(lock: &TaskLock<()>) -> Result {
    let spinlock = KBox::pin_init(new_spinlock!(()), GFP_KERNEL)?;
    let mut me = lock.claim()?;
    let _atomic = spinlock.lock();
    drop(me.lock()?);
    Ok(())
}

struct Waits;

impl kernel::Module for Waits {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let lock = TaskLock::new((), 2, Wait::Sleep, lock_class!("task_subject"))?;
        // SAFETY: It is set before `init`, and never again.
        match unsafe { part } {
            0 => every_case(),
            1 => wait_to_be_killed(&lock)?,
            2 => both_orders(&lock)?,
            3 => under_a_spinlock(&lock)?,
            4 => with_suspend_stop(|| wait_among_others(&lock))?,
            _ => return Err(EINVAL),
        }
        Ok(Self)
    }
}
