// SPDX-License-Identifier: GPL-2.0

//! Why a request was not run, in words for the user.

use super::number::Unit;
use super::{Catalogue, Choice, Key};
use crate::algorithms::{machine::BuildError, About};
use core::{fmt, ops::RangeInclusive};

/// Why a request was not run. Each `&'t str` is the word at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal<'t> {
    /// It is longer than this many bytes.
    TooLong(usize),
    /// The writer's buffer could not be read.
    Unreadable,
    /// It is not UTF-8.
    NotText,
    /// A word has no `=`.
    NotAPair(&'t str),
    /// There is no such key.
    UnknownKey(&'t str),
    /// A key is given twice.
    Repeated(Key),
    /// Nothing follows a key's `=`.
    NoValue(Key),
    /// A value is no number in the range, which the last field may explain.
    BadNumber(Key, &'t str, RangeInclusive<u64>, &'static str),
    /// A value is none of these names.
    BadChoice(Key, &'t str, &'static [&'static str]),
    /// There is no such algorithm.
    UnknownAlgorithm(&'t str, Catalogue<'t>),
    /// A part of the CPU list makes no sense.
    BadCpuList(&'t str),
    /// This CPU is offline.
    CpuOffline(&'t str, u32),
    /// This CPU is online, but not for this process.
    OutsideCpuset(&'t str, u32),
    /// The first CPU does not exist; the second is the last that does.
    NoSuchCpu(&'t str, u64, u32),
    /// The algorithm does not take this many threads.
    TooManyThreads(About, usize),
    /// This key means nothing beside the others, for this reason.
    Meaningless(Key, &'t str, &'static str),
    /// Another run is in progress.
    Busy,
    /// The lock or the histograms do not fit in memory.
    OutOfMemory,
    /// The thread for this CPU could not be made, with this errno.
    NoThread(u32, i32),
    /// This CPU did not run its thread in time for the start.
    CpuTaken(u32),
    /// This key needs a finer clock than one whose ticks are this many nanoseconds.
    CoarseClock(Key, u64),
    /// This operation of the lock failed, with this errno. With 0, it skipped the critical section.
    LockFailed(&'static str, i32),
    /// A lock of this name cannot be registered, for this reason.
    BadLock(&'t str, &'static str),
    /// There is a lock of this name already.
    NameTaken(&'t str),
}

impl From<BuildError> for Refusal<'_> {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::OutOfMemory => Self::OutOfMemory,
            BuildError::TooManyProcesses => {
                Self::Meaningless(Key::Slots, "", "the algorithm does not take that many")
            }
        }
    }
}

/// A user's word, cut short and made safe for a terminal.
struct Word<'t>(&'t str);

impl fmt::Display for Word<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chars = self.0.chars();
        for c in chars.by_ref().take(48) {
            match c {
                ' '..='~' => write!(f, "{c}")?,
                _ => write!(f, "{}", c.escape_default())?,
            }
        }
        chars.next().map_or(Ok(()), |_| f.write_str("..."))
    }
}

fn one_of<'n>(f: &mut fmt::Formatter<'_>, names: impl IntoIterator<Item = &'n str>) -> fmt::Result {
    let mut before = "; use one of: ";
    for name in names {
        write!(f, "{before}{name}")?;
        before = ", ";
    }
    Ok(())
}

impl fmt::Display for Refusal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::TooLong(most) => write!(f, "the request is too long; write at most {most} bytes"),
            Self::Unreadable => write!(f, "the request could not be read; pass a valid buffer"),
            Self::NotText => write!(f, "the request is not text; write it in ASCII or UTF-8"),
            Self::NotAPair(word) => write!(
                f,
                "'{}' is not key=value; write, for example, algo=nested cpus=0-1 duration_ms=500",
                Word(word)
            ),
            Self::UnknownKey(word) => {
                write!(f, "unknown key '{}'", Word(word))?;
                one_of(f, Key::NAMES.iter().copied())
            }
            Self::Repeated(key) => write!(f, "{} is given twice; give it once", key.name()),
            Self::NoValue(key) => {
                write!(
                    f,
                    "{}= is empty; give a value, or leave the key out",
                    key.name()
                )
            }
            Self::BadNumber(key, word, ref range, why) => {
                let (name, least, most) = (key.name(), range.start(), range.end());
                write!(
                    f,
                    "{name}={}: use a whole number from {least} to {most}{why}",
                    Word(word)
                )?;
                match key.unit() {
                    Unit::Things | Unit::Percent => Ok(()),
                    Unit::Time(_) => f.write_str("; or that time in ns, us, ms, s, min, h or d"),
                }
            }
            Self::BadChoice(key, word, names) => {
                write!(f, "{}={}: unknown value", key.name(), Word(word))?;
                one_of(f, names.iter().copied())
            }
            Self::UnknownAlgorithm(word, catalogue) => {
                write!(f, "algo={}: unknown algorithm", Word(word))?;
                one_of(f, catalogue.iter().map(|about| about.name))
            }
            Self::BadCpuList(word) => write!(
                f,
                "cpus: '{}' names no online CPU; write a list such as 0-3, 0,2,4-7, node0 or node0:cores",
                Word(word)
            ),
            Self::CpuOffline(word, cpu) => {
                write!(
                    f,
                    "cpus={}: CPU {cpu} is offline; name online CPUs only",
                    Word(word)
                )
            }
            Self::OutsideCpuset(word, cpu) => write!(
                f,
                "cpus={}: CPU {cpu} is outside this process's cpuset; name CPUs in it, or widen it",
                Word(word)
            ),
            Self::NoSuchCpu(word, cpu, last) => {
                write!(
                    f,
                    "cpus={}: CPU {cpu} does not exist; use CPUs 0 to {last}",
                    Word(word)
                )
            }
            Self::TooManyThreads(about, threads) => {
                write!(f, "cpus names {threads} CPUs, but {} takes ", about.name)?;
                match about.most_processes {
                    2 => write!(f, "two; name at most 2"),
                    most => write!(f, "at most {most}"),
                }
            }
            Self::Meaningless(key, word, why) => write!(f, "{}={}: {why}", key.name(), Word(word)),
            Self::Busy => write!(
                f,
                "another run is in progress; wait for it, or write to stop"
            ),
            Self::OutOfMemory => write!(f, "not enough memory; ask for fewer slots or cpus"),
            Self::CpuTaken(cpu) => write!(
                f,
                "CPU {cpu} did not run its thread in time for the start; \
                 end what holds it, such as a real-time task, or leave it out of cpus"
            ),
            Self::CoarseClock(key, tick_ns) => {
                write!(
                    f,
                    "{}: the only clock counts timer ticks of {tick_ns} ns",
                    key.name()
                )?;
                f.write_str(match key {
                    Key::Algo => {
                        ", which stop while a timed algorithm has interrupts off; use another"
                    }
                    Key::Context => ", which stop while interrupts are off; use cs_ns=0",
                    Key::TimerNs => "; use at least one tick",
                    _ => "; use 0, or at least one tick",
                })
            }
            Self::LockFailed(_, 0) => {
                write!(
                    f,
                    "the lock returned 0 without running the critical section"
                )
            }
            Self::LockFailed(operation, errno) => {
                write!(f, "the lock's {operation} failed (error {errno})")
            }
            Self::BadLock(name, why) => write!(f, "cannot register '{}': {why}", Word(name)),
            Self::NameTaken(name) => {
                write!(f, "cannot register '{}': the name is taken", Word(name))
            }
            Self::NoThread(cpu, errno) => {
                write!(
                    f,
                    "the thread for CPU {cpu} could not be created (error {errno})"
                )
            }
        }
    }
}
