// SPDX-License-Identifier: GPL-2.0

//! The scenarios in Rust; `scenarios.h` lists those in C.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));

    // Not public, but `placement` must see where it puts things.
    pub(crate) use algorithms::{machine, Algorithm};
    pub(crate) use lock_sys::{cpus_in, Arena};
}

#[macro_use]
mod expect;
mod ownership;
mod placement;
mod rust_interface;
mod spinlock;
mod tasks;
mod waits;

use finelock::{Nested, Tree, Wait, Withdraws};
use kernel::{error::from_result, prelude::*};

const __LOG_PREFIX: &[u8] = b"finelock_test\0";

/// A scenario returns an error only if it could not run. `A` and `wait` are for a `TaskLock`.
fn run<A: Withdraws>(name: &[u8], kind: c_int, wait: Wait) -> Result {
    match name {
        b"drop_order" => ownership::drop_order(),
        b"beside_the_kernel" => ownership::beside_the_kernel(),
        b"values" => ownership::values(),
        b"statics" => ownership::statics(),
        b"placement" => placement::placement(kind),
        b"spin_rust" => spinlock::rally(),
        b"slots" => waits::slots::<A>(wait),
        b"turns" => waits::turns::<A>(wait),
        b"any" => waits::any::<A>(wait),
        b"timeouts" => waits::timeouts::<A>(wait),
        b"signals" => waits::signals::<A>(wait),
        b"among_leavers" => waits::among_leavers::<A>(wait),
        b"holder_stays" => waits::holder_stays::<A>(wait),
        b"forgotten" => waits::forgotten::<A>(wait),
        b"real_time" => waits::real_time::<A>(wait),
        b"sizes" => waits::sizes(wait),
        b"in_place" => waits::in_place(wait),
        b"semaphore" => waits::semaphore(wait),
        b"termination" => waits::termination(wait),
        b"up_with_no_slot" => waits::up_with_no_slot(wait),
        b"settle_with_no_slot" => waits::settle_with_no_slot(wait),
        b"both_orders" => waits::both_orders(),
        b"under_a_spinlock" => waits::under_a_spinlock(),
        b"killed" => waits::freezing::killed(),
        b"frozen" => waits::freezing::frozen(),
        _ => Err(EINVAL),
    }
}

/// # Safety
///
/// `name` must point to `length` bytes.
#[no_mangle]
unsafe extern "C" fn rust_run(name: *const u8, length: usize, kind: c_int, spins: bool) -> c_int {
    // SAFETY: The caller vouches for them.
    let name = unsafe { core::slice::from_raw_parts(name, length) };
    let wait = if spins { Wait::Spin } else { Wait::Sleep };
    let run = if kind == 0 {
        run::<Nested>
    } else {
        run::<Tree>
    };
    from_result(|| run(name, kind, wait).map(|()| 0))
}
