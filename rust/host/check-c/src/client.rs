// SPDX-License-Identifier: GPL-2.0

//! Who uses the lock in one search, and what for.

use crate::cpu::Cpu;
use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Each thread makes its entries.
    Entries,
    /// The same on random schedules, which can afford more answers to each choice.
    Sampling,
    /// The rivals of `victim` come back for as long as it waits. A lucky victim gets the lock
    /// whenever it could do so by being quick.
    Starvation { victim: usize, is_lucky: bool },
    /// When all are done, thread 0 comes back alone, and must not give up.
    Recovery,
}

#[derive(Clone)]
pub struct Client {
    /// Whether each thread reads.
    pub readers: Vec<bool>,
    pub entries: u8,
    pub purpose: Purpose,
    /// A thread that starts in the critical section.
    pub holder: Option<Cpu>,
}

impl Client {
    pub fn new(writers: usize, readers: usize, entries: u8) -> Self {
        Self {
            readers: (0..writers + readers).map(|p| p >= writers).collect(),
            entries,
            purpose: Purpose::Entries,
            holder: None,
        }
    }

    pub fn with(self, purpose: Purpose) -> Self {
        Self { purpose, ..self }
    }
}

impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counted = |count: usize, one: &str, many: &str| {
            format!("{count} {}", if count == 1 { one } else { many })
        };
        match self.readers.iter().filter(|&&reads| reads).count() {
            0 => f.write_str(&counted(self.readers.len(), "thread", "threads"))?,
            readers => {
                let writers = counted(self.readers.len() - readers, "writer", "writers");
                write!(f, "{writers} and {}", counted(readers, "reader", "readers"))?;
            }
        }
        let entries = counted(self.entries.into(), "entry", "entries");
        match self.purpose {
            Purpose::Starvation { victim, .. } => {
                write!(f, ", who come back for as long as p{victim} waits")
            }
            Purpose::Recovery => write!(f, ", {entries} each, and then p0 alone"),
            _ => write!(f, ", {entries} each"),
        }
    }
}
