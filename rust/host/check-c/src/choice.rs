// SPDX-License-Identifier: GPL-2.0

//! What a thread learns from outside the lock, and the answers that a search tries.
//!
//! A clock would make every state a new one. So each thread has its own, which either stands still
//! or leaps past every deadline. It leaps only while the thread holds a time that it has read since
//! the last leap, and starts again from 0 once the thread holds none.

/// What the clocks show at first, in nanoseconds. A time of 0 often stands for none.
pub const BOOT_TIME: u64 = 1 << 40;
/// Eleven days: longer than any time-out, and still positive as 32 bits of jiffies.
pub const LONG_TIME: u64 = 1_000_000_007_000_000;
/// The times after a leap at which a random schedule may stop a clock, between two deadlines.
const SHORT_TIMES: [u64; 7] = [
    1 << 10,
    1 << 14,
    1 << 18,
    1 << 22,
    1 << 26,
    1 << 30,
    1 << 34,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Choice {
    /// 0, or now and then 1. The text at this address says of what.
    Seldom(u64),
    /// A number up to this one.
    Random(u64),
    /// The nanoseconds that have passed.
    Clock,
}

/// The ends of the range, and its middle. With `is_fine`, some of what lies between.
pub fn numbers(most: u64, is_fine: bool) -> Vec<u64> {
    let mut numbers = vec![0, most.min(1), most.div_ceil(2), most];
    if is_fine {
        let mut random = fastrand::Rng::with_seed(most);
        numbers.extend((0..12).map(|_| random.u64(..=most)));
    }
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

/// What a clock that is free to move may show after `now`. The leap comes first.
pub fn times(now: u64, is_fine: bool) -> Vec<u64> {
    let start = now - now % LONG_TIME;
    let mut times = vec![start.wrapping_add(LONG_TIME), now];
    let short = SHORT_TIMES.iter().map(|time| start + time);
    times.extend(short.filter(|&time| is_fine && time > now));
    times
}
