// SPDX-License-Identifier: GPL-2.0

//! Work that takes a known time, and touches neither memory nor a clock.

use std::{arch::asm, time::Instant};

/// Returns `value`, and makes the compiler forget what it is. Unlike `black_box`, it costs no store.
#[inline(always)]
pub fn opaque(mut value: usize) -> usize {
    // SAFETY: The template is a comment.
    unsafe { asm!("/* {0} */", inout(reg) value, options(nomem, nostack, preserves_flags)) };
    value
}

/// Runs a chain of multiplications, whose speed does not depend on where its code lies.
#[inline(never)]
fn multiply(steps: u64) {
    finish_earlier_instructions();
    (0..steps).fold(3, |x: usize, _| opaque(x.wrapping_mul(x)));
    finish_earlier_instructions();
}

/// Keeps the CPU from running a lock's cache misses in the shadow of the work, where every lock
/// would seem free. It does not drain the store buffer.
#[inline(always)]
fn finish_earlier_instructions() {
    // SAFETY: Neither instruction changes any state.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("lfence");
        #[cfg(target_arch = "aarch64")]
        asm!("isb");
    }
}

/// How fast this host works.
#[derive(Clone, Copy)]
pub struct Pace {
    steps_per_ns: f64,
}

impl Pace {
    pub fn measure() -> Self {
        const STEPS: u64 = 200_000;
        let timings = (0..20).map(|_| {
            let start = Instant::now();
            multiply(STEPS);
            start.elapsed().as_nanos()
        });
        let best = timings.min().unwrap_or(0).max(1);
        Self {
            steps_per_ns: STEPS as f64 / best as f64,
        }
    }

    pub fn work(self, ns: u64) -> Work {
        Work((ns as f64 * self.steps_per_ns).round() as u64)
    }
}

/// A fixed amount of work.
#[derive(Clone, Copy)]
pub struct Work(u64);

impl Work {
    #[inline(always)]
    pub fn run(self) {
        if self.0 > 0 {
            multiply(self.0);
        }
    }
}
