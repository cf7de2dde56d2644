// SPDX-License-Identifier: GPL-2.0

//! The keys of a request, and the values that each takes.

use super::number::Unit;
use core::ops::RangeInclusive;

/// A closed set of names.
pub trait Choice: Copy + 'static {
    /// Every member. The first is the default.
    const ALL: &'static [Self];

    /// The name that users type and read.
    fn name(self) -> &'static str;

    /// Every name, in the order of [`ALL`](Self::ALL).
    const NAMES: &'static [&'static str];
}

/// Declares an enum whose members have names.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$member_doc:meta])* $member:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($(#[$member_doc])* $member,)*
        }

        impl Choice for $name {
            const ALL: &'static [Self] = &[$(Self::$member),*];
            const NAMES: &'static [&'static str] = &[$($text),*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$member => $text,)*
                }
            }
        }
    };
}

choice! {
    /// A key of a request.
    Key {
        /// The algorithm.
        Algo = "algo",
        /// The CPUs to run a thread on.
        Cpus = "cpus",
        /// The processes that the lock is sized for.
        Slots = "slots",
        /// How long to run.
        DurationMs = "duration_ms",
        /// How many entries each thread makes.
        Iterations = "iterations",
        /// Work inside the lock.
        CsNs = "cs_ns",
        /// Work outside the lock.
        NcsNs = "ncs_ns",
        /// How long no one may enter before the run is called stalled.
        StallMs = "stall_ms",
        /// A fault in the memory.
        Memory = "memory",
        /// The entries after which the first thread halts.
        HaltAfter = "halt_after",
        /// The delay of a timed algorithm.
        DelayNs = "delay_ns",
        /// How long every thread but the first stays away between entries.
        VisitNs = "visit_ns",
        /// How a thread waits.
        Wait = "wait",
        /// What the threads do with the lock.
        Workload = "workload",
        /// How a workload waits for its condition.
        Cond = "cond",
        /// The items that the buffer holds.
        Capacity = "capacity",
        /// The permits of the semaphore.
        Permits = "permits",
        /// Which form of the lock is taken.
        Via = "via",
        /// What is turned off around each entry.
        Context = "context",
        /// How often a timer interrupt on each CPU takes the lock too.
        TimerNs = "timer_ns",
        /// The share of entries that only read.
        ReadPercent = "read_percent",
        /// The cache lines of data inside the lock.
        DataLines = "data_lines",
        /// How many of the CPUs get a thread.
        Threads = "threads",
    }
}

choice! {
    /// How memory behaves towards an algorithm.
    MemoryMode {
        /// As it should.
        Fenced = "fenced",
        /// Its fences do nothing.
        Unfenced = "unfenced",
        /// Each write passes through another value first.
        Flicker = "flicker",
    }
}

choice! {
    /// How a thread waits.
    Wait {
        /// On its CPU.
        Spin = "spin",
        /// By context switch.
        Sleep = "sleep",
    }
}

choice! {
    /// What the threads do with the lock.
    Workload {
        /// Each takes it, again and again.
        Mutex = "mutex",
        /// Producers pass items to consumers through a bounded buffer.
        Buffer = "buffer",
        /// Each takes one of a few permits, and gives it back.
        Semaphore = "semaphore",
        /// One thread waits until the workers on the others are all idle.
        Termination = "termination",
    }
}

choice! {
    /// How a workload waits for its condition.
    Cond {
        /// On a flag that the leaver keeps.
        Flags = "flags",
        /// By taking the lock again and again.
        Retry = "retry",
        /// By going down through levels.
        Levels = "levels",
        /// Wrongly: the control, which shows that the workload's check can fire.
        Broken = "broken",
    }
}

choice! {
    /// Which form of a lock is taken.
    Via {
        /// The algorithm alone.
        Bare = "bare",
        /// The public lock, through `finelock.h`.
        C = "c",
        /// The public lock, through its Rust type.
        Rust = "rust",
    }
}

choice! {
    /// What is turned off around each entry. Each shuts out more than the one before.
    #[derive(PartialOrd, Ord)]
    Context {
        /// Nothing.
        Task = "task",
        /// Bottom halves.
        Bh = "bh",
        /// Interrupts.
        Irq = "irq",
    }
}

const SECOND_NS: u64 = 1_000_000_000;
const DAY_MS: u64 = 24 * 60 * 60 * 1000;
const MOST_ENTRIES: u64 = 1_000_000_000_000;

impl Key {
    pub(super) fn unit(self) -> Unit {
        match self {
            Self::DurationMs | Self::StallMs => Unit::Time(1_000_000),
            Self::CsNs | Self::NcsNs | Self::VisitNs | Self::DelayNs | Self::TimerNs => {
                Unit::Time(1)
            }
            Self::ReadPercent => Unit::Percent,
            _ => Unit::Things,
        }
    }

    /// The values of a key that takes a number. An algorithm may narrow them.
    pub(super) fn range(self) -> RangeInclusive<u64> {
        match self {
            Self::DurationMs => 1..=7 * DAY_MS,
            Self::StallMs => 1..=DAY_MS,
            Self::Iterations => 1..=MOST_ENTRIES,
            Self::HaltAfter => 0..=MOST_ENTRIES,
            // A holder keeps its CPU, so this stays far below the lockup detector's threshold.
            Self::CsNs | Self::NcsNs | Self::VisitNs => 0..=SECOND_NS,
            // It is spent with interrupts off.
            Self::DelayNs => 0..=SECOND_NS / 100,
            Self::Capacity => 1..=1 << 20,
            Self::Permits => 0..=1 << 20,
            // Any sooner, and a CPU would do little but take the interrupt.
            Self::TimerNs => 10_000..=SECOND_NS,
            Self::ReadPercent => 0..=100,
            // They may have to be moved with interrupts off.
            Self::DataLines => 0..=1024,
            _ => 0..=u64::MAX,
        }
    }
}
