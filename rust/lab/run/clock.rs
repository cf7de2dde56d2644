// SPDX-License-Identifier: GPL-2.0

//! The clock that times entries and work: the best that the system has.

use super::System;
use crate::algorithms::Class;
use crate::lab::request::{Context, Key, Plan, Refusal};

/// Far above a step of any hardware counter, and far below the shortest timer tick.
const LEAST_TICK_NS: u64 = 100_000;

/// One of a system's two clocks.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The least step that it was seen to take.
    pub resolution_ns: u64,
    is_wall_clock: bool,
}

impl Clock {
    /// The fast clock, unless that only counts ticks. Interrupts must be on.
    pub(super) fn best_of(system: &impl System) -> Self {
        let fast = Self::measured(system, false);
        match fast.counts_ticks() {
            true => Self::measured(system, true),
            false => fast,
        }
    }

    fn measured(system: &impl System, is_wall_clock: bool) -> Self {
        let mut clock = Self {
            resolution_ns: u64::MAX,
            is_wall_clock,
        };
        // The best of several, so that neither an interrupt nor cold code counts.
        for _ in 0..8 {
            clock.resolution_ns = clock.resolution_ns.min(clock.next_step_ns(system));
        }
        clock
    }

    /// Out of line, as each copy of it would be cold.
    #[inline(never)]
    fn next_step_ns(self, system: &impl System) -> u64 {
        let (first, mut step) = (self.now_ns(system), 0);
        while step == 0 {
            step = self.now_ns(system).abs_diff(first);
        }
        step
    }

    /// Whether only the timer interrupt moves it on. Such a clock can time no entry.
    pub fn counts_ticks(self) -> bool {
        self.resolution_ns >= LEAST_TICK_NS
    }

    #[inline]
    pub(super) fn now_ns(self, system: &impl System) -> u64 {
        match self.is_wall_clock {
            true => system.wall_clock_ns(),
            false => system.cpu_clock_ns(),
        }
    }

    /// Refuses a plan whose waits this clock would never end, or would stretch to a tick.
    pub(super) fn check(self, plan: &Plan<'_>) -> Result<(), Refusal<'static>> {
        let is_below_a_tick = |ns| (1..self.resolution_ns).contains(&ns);
        let keys = [
            (Key::Algo, plan.algo.class == Class::Timed),
            (Key::Context, plan.context == Context::Irq && plan.cs_ns > 0),
            (Key::TimerNs, plan.timer_ns.is_some_and(is_below_a_tick)),
            (Key::CsNs, is_below_a_tick(plan.cs_ns)),
            (Key::NcsNs, is_below_a_tick(plan.ncs_ns)),
            (Key::VisitNs, is_below_a_tick(plan.visit_ns)),
        ];
        match keys.into_iter().find(|&(_, needs_more)| needs_more) {
            Some((key, _)) if self.counts_ticks() => {
                Err(Refusal::CoarseClock(key, self.resolution_ns))
            }
            _ => Ok(()),
        }
    }
}
