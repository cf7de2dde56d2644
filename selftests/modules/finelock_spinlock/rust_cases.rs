// SPDX-License-Identifier: GPL-2.0

//! `FineSpinLock` with what the kernel crate builds on `Lock`.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));
}

use finelock::{global_fine_lock, new_fine_spinlock, FineSpinLock};
use kernel::prelude::*;
use kernel::sync::{new_condvar, Arc, CondVar, LockedBy};

extern "C" {
    fn test_expect(holds: bool, what: *const c_char);
    fn on_each_cpu_task(body: extern "C" fn(c_uint));
}

macro_rules! expect {
    ($holds:expr) => {{
        let (holds, what) = ($holds, concat!(stringify!($holds), "\0"));
        // SAFETY: The text is static, and ends with a NUL.
        unsafe { test_expect(holds, what.as_ptr()) }
    }};
}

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
    // SAFETY: `case_rust` initialises it first.
    unsafe(uninit) static RALLY: FineSpinLock<Option<Arc<Rally>>> = None;
}

extern "C" fn play(nth: c_uint) {
    let Some(rally) = RALLY.lock().clone().filter(|_| nth < 2) else {
        return;
    };
    for _ in 0..ROUNDS {
        let mut strokes = rally.strokes.lock();
        while *strokes % 2 != nth {
            rally.struck.wait(&mut strokes);
        }
        *strokes += 1;
        rally.struck.notify_all();
    }
}

fn run() -> Result {
    let rally = pin_init!(Rally {
        strokes <- new_fine_spinlock!(0, "strokes"),
        struck <- new_condvar!(),
    });
    let rally = Arc::pin_init(rally, GFP_KERNEL)?;
    *RALLY.lock() = Some(rally.clone());
    // SAFETY: `play` may run in any task.
    unsafe { on_each_cpu_task(play) };
    let shared = RALLY.lock().take();
    expect!(shared.is_some());

    let beside = LockedBy::new(&rally.strokes, 7);
    let mut strokes = rally.strokes.lock();
    expect!(*strokes == 2 * ROUNDS);
    *beside.access_mut(&mut strokes) += 1;
    expect!(*beside.access(&strokes) == 8);
    expect!(rally.strokes.try_lock().is_none());
    drop(strokes);
    expect!(rally.strokes.try_lock().is_some());
    Ok(())
}

/// # Safety
///
/// It may be called once for each load of the module.
#[no_mangle]
unsafe extern "C" fn case_rust() {
    // SAFETY: This is the one call.
    unsafe { RALLY.init() };
    expect!(run().is_ok());
}
