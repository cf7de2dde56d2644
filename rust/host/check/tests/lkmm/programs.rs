// SPDX-License-Identifier: GPL-2.0

//! What herd7 is asked about beside the locks as they stand: the parts of them that are in C.

use finelock_check::explore::{Model, Stepper};
use finelock_check::lkmm::Suite;
use finelock_core::algorithms::biased::{Core, HOME};
use finelock_core::algorithms::door::{CLOSED, FENCED, OPEN};
use finelock_core::algorithms::{machine::fence_remotely, prelude::*};

/// Process 0 takes `A` as `include/finelock_internal.h` does, and process 1 as Rust does.
///
/// This is the one protocol here that is written again. `selftests/host/lean.sh` holds the header
/// to the same steps.
pub fn c_door<A: Trusted>(rounds: usize) -> Suite {
    let memory = Model::default();
    let seats = A::seats(&memory, 2).unwrap();
    let inside = &memory.alias::<bool>("inside[0]").unwrap();
    let state = &memory.alias::<u32>("door[0]").unwrap();
    let knock = |m: &Stepper<'_>| {
        m.store(inside, true, Relaxed);
        m.light_fence();
        match m.load(state, Acquire) {
            FENCED => {
                m.fence();
                m.load(state, Relaxed) == FENCED
            }
            found => found == OPEN,
        }
    };
    let leave = |m: &Stepper<'_>| m.store(inside, false, Release);
    let from_c = |m: &Stepper<'_>| {
        for _ in 0..rounds {
            let is_try = m.choose(2) == 1;
            let entered = !(is_try && m.load(state, Relaxed) == CLOSED) && knock(m) || {
                leave(m);
                match is_try {
                    true => A::try_lock(m, &seats[0]),
                    false => A::lock(m, &seats[0]).is_ok(),
                }
            };
            if entered {
                m.touch();
                leave(m);
            }
        }
    };
    let from_rust = |m: &Stepper<'_>| {
        A::lock(m, &seats[1]).unwrap();
        m.touch();
        A::unlock(m, &seats[1]);
    };
    Suite::new(&memory, [&from_c, &from_rust])
}

/// A visit to a per-CPU lock, which spares the home its interrupt as `sys/visitors.c` does.
///
/// The home comes into the kernel, takes its lock `rounds` times, and leaves, as it may between
/// rounds. Its counter of context tracking is odd meanwhile, and each change is a full barrier.
pub fn quiet_visit(rounds: usize) -> Suite {
    let memory = Model::default();
    let core = Core::new(&memory, HOME);
    let [counter, asked, acknowledged] =
        ["counter", "asked", "acknowledged"].map(|name| memory.common_cell(name, 0u32).unwrap());
    let home = |m: &Stepper<'_>| {
        let mut count = 0;
        for round in 1..=rounds {
            if count % 2 == 0 {
                count += 1;
                m.store(counter, count, Release);
                m.fence();
            }
            if !core.door().knock(m) {
                if m.load(asked, Relaxed) == 1 {
                    m.fence();
                    m.store(acknowledged, 1, Relaxed);
                }
                core.home_enter(m).unwrap();
            }
            m.touch();
            core.home_leave(m);
            if round == rounds || m.choose(2) == 1 {
                count += 1;
                m.store(counter, count, Release);
            }
        }
    };
    let needs_interrupt = |m: &Stepper<'_>| {
        let seen = m.load(counter, Relaxed);
        seen % 2 == 1 && {
            m.store(asked, 1, Relaxed);
            m.load(counter, Relaxed) == seen && m.load(acknowledged, Relaxed) == 0
        }
    };
    let visitor = |m: &Stepper<'_>| {
        core.door().close(m);
        fence_remotely(m, || {
            if needs_interrupt(m) {
                m.remote_fence(HOME);
            }
        });
        core.visitor_enter(m).unwrap();
        m.touch();
        core.visitor_leave(m);
        core.reopen(m);
    };
    Suite::new(&memory, [&home, &visitor])
}
