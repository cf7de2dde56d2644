// SPDX-License-Identifier: GPL-2.0

//! `FineSpinLock` with what the kernel crate builds on `Lock`.

use crate::finelock::{global_fine_lock, new_fine_spinlock, FineSpinLock};
use crate::tasks::beside_on;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use kernel::prelude::*;
use kernel::sync::{new_condvar, Arc, CondVar, LockedBy};

#[cfg(not(any(CONFIG_DEBUG_LOCK_ALLOC, CONFIG_PREEMPT_RT)))]
const _: () = assert!(size_of::<FineSpinLock<()>>() == 8);

const ROUNDS: u32 = 100;

/// The tasks of CPUs 0 and 1 take turns.
#[pin_data]
struct Rally {
    #[pin]
    strokes: FineSpinLock<u32>,
    #[pin]
    struck: CondVar,
}

global_fine_lock! {
    // SAFETY: `rally` initialises it first.
    unsafe(uninit) static RALLY: FineSpinLock<Option<Arc<Rally>>> = None;
}

fn play(nth: u32) -> Result {
    let rally = RALLY.lock().clone().ok_or(ENOENT)?;
    for _ in 0..ROUNDS {
        let mut strokes = rally.strokes.lock();
        while *strokes % 2 != nth {
            rally.struck.wait(&mut strokes);
        }
        *strokes += 1;
        rally.struck.notify_all();
    }
    Ok(())
}

pub(crate) fn rally() -> Result {
    static IS_INITIALISED: AtomicBool = AtomicBool::new(false);
    if !IS_INITIALISED.swap(true, Relaxed) {
        // SAFETY: This is the one call, and one scenario runs at a time.
        unsafe { RALLY.init() };
    }
    let rally = pin_init!(Rally {
        strokes <- new_fine_spinlock!(0, "strokes"),
        struck <- new_condvar!(),
    });
    let rally = Arc::pin_init(rally, GFP_KERNEL)?;
    *RALLY.lock() = Some(rally.clone());
    beside_on(0, &|| play(0), || beside_on(1, &|| play(1), || Ok(())))?;
    let shared = RALLY.lock().take();
    expect!(shared.is_some());

    let guarded = LockedBy::new(&rally.strokes, 7);
    let mut strokes = rally.strokes.lock();
    expect!(*strokes == 2 * ROUNDS);
    *guarded.access_mut(&mut strokes) += 1;
    expect!(*guarded.access(&strokes) == 8);
    expect!(rally.strokes.try_lock().is_none());
    drop(strokes);
    expect!(rally.strokes.try_lock().is_some());
    Ok(())
}
