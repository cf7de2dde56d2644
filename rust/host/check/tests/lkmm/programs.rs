// SPDX-License-Identifier: GPL-2.0

//! What herd7 is asked about beside the locks as they stand: the C fast path, and remote fences.

use finelock_check::explore::{Model, Stepper};
use finelock_check::lkmm::Suite;
use finelock_check::remote::{fence, words, Home};
use finelock_core::algorithms::biased::HOME;
use finelock_core::algorithms::fast_path::{CLOSED, FENCED, INSIDE, OPEN, OUTSIDE, WAITING};
use finelock_core::algorithms::locks::per_cpu::PerCpu;
use finelock_core::algorithms::machine::remote::{OFFLINE, ONLINE};
use finelock_core::algorithms::prelude::*;

/// Process 0 takes `A` as `include/finelock_internal.h` does, and process 1 as Rust does.
///
/// This is the one protocol here that is written again. `selftests/host/lean.sh` holds the header
/// to the same steps.
pub fn c_fast_path<A: Trusted>(rounds: usize) -> Suite {
    let memory = Model::default();
    let handles = A::handles(&memory, 2).unwrap();
    let inside = &memory.alias::<u32>("inside[0]").unwrap();
    let state = &memory.alias::<u32>("state[0]").unwrap();
    let try_enter = |m: &Stepper<'_>| {
        m.store(inside, INSIDE, Relaxed);
        m.light_fence();
        match m.load(state, Acquire) {
            FENCED => {
                m.fence();
                m.load(state, Relaxed) == FENCED
            }
            found => found == OPEN,
        }
    };
    let leave = |m: &Stepper<'_>| m.store(inside, OUTSIDE, Release);
    let from_c = |m: &Stepper<'_>| {
        for _ in 0..rounds {
            let is_try = m.choose(2) == 1;
            let entered = !(is_try && m.load(state, Relaxed) == CLOSED) && try_enter(m) || {
                m.store(inside, WAITING, Release);
                match is_try {
                    true => A::try_lock(m, &handles[0]),
                    false => A::lock(m, &handles[0]).is_ok(),
                }
            };
            if entered {
                m.touch();
                leave(m);
            }
        }
    };
    let from_rust = |m: &Stepper<'_>| {
        A::lock(m, &handles[1]).unwrap();
        m.touch();
        A::unlock(m, &handles[1]);
    };
    Suite::new(&memory, [&from_c, &from_rust])
}

/// What the home of a [`quiet_visit`] does besides taking its lock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Life {
    /// It comes into the kernel, and leaves it, as it may between rounds.
    Idles,
    /// It stays in the kernel, and answers before or inside its lock.
    Answers,
    /// It stays in the kernel. It starts offline, may come online, and then goes offline again.
    Hotplug,
}

/// A visit to a per-CPU lock whose home takes it `rounds` times.
pub fn quiet_visit(life: Life, rounds: usize) -> Suite {
    let memory = Model::default();
    let lock = PerCpu::new(&memory, HOME);
    let is_hotplug = life == Life::Hotplug;
    let words = &words(
        &memory,
        if is_hotplug { OFFLINE } else { ONLINE },
        life != Life::Idles,
    );
    let home = |m: &Stepper<'_>| {
        let home = &Home {
            m,
            words,
            interrupt_after: None.into(),
        };
        for round in 0..rounds as u32 {
            let goes_online = is_hotplug && m.choose(2) == 1;
            let answers_inside = life == Life::Answers && m.choose(2) == 1;
            match life {
                Life::Idles => home.cross(2 * round + 1),
                Life::Answers if !answers_inside => words.answer(m),
                Life::Hotplug if goes_online => words.come_online(m),
                _ => (),
            }
            lock.core.home_enter(home).unwrap();
            if answers_inside {
                words.answer(m);
            }
            m.touch();
            lock.core.home_leave(m);
            match life {
                Life::Idles => home.cross(2 * round + 2),
                Life::Hotplug if goes_online => words.go_offline(m),
                _ => (),
            }
        }
    };
    // It is the only visitor, so no other process writes what it updates.
    let visitor = |m: &Stepper<'_>| {
        m.splitting_updates(|| {
            lock.close(m);
            fence(m, words).unwrap();
            lock.visitor_enter(m).unwrap();
            m.touch();
            lock.visitor_leave(m);
            lock.reopen(m);
        })
    };
    Suite::new(&memory, [&home, &visitor])
}
