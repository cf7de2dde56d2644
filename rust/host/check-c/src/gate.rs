// SPDX-License-Identifier: GPL-2.0

//! When a thread that has made its entries may make one more.
//!
//! Starvation takes rivals that come back for ever. But while one thread stalls, the others could
//! then count tickets without end, in runs that are unfair and so prove nothing. Hence a rival comes
//! back only when each other thread has made a load or an update in a loop since a rival last did,
//! or is blocked or outside. Each thread says so in its gate, a cell that orders nothing.

use crate::client::{Client, Purpose};
use crate::image::Image;
use crate::thread::{Next, Section, Thread};
use finelock_core::algorithms::machine::Update;

/// For how many more entries a gate is open.
const SHUT: u32 = 0;
const ONCE: u32 = 1;
const OPEN: u32 = 2;

/// A step on the gate of the thread with this number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Set(u8, u32),
    Pass(u8),
}

/// What follows such a step.
pub enum Passage {
    /// Another, or the thread's own.
    To(Option<Gate>),
    ComeBack,
}

impl Gate {
    pub fn initial(client: &Client, p: usize) -> u32 {
        match client.purpose {
            Purpose::Starvation { victim, .. } if victim != p => OPEN,
            _ => SHUT,
        }
    }

    /// What `thread` does before its next step.
    pub fn before(client: &Client, thread: &Thread, image: &Image<'_>) -> Option<Self> {
        let p = thread.cpu.number;
        let value = match (client.purpose, thread.next) {
            (Purpose::Recovery, Next::Done) if !thread.is_patient => OPEN,
            (Purpose::Starvation { victim, .. }, Next::Done) if victim != p => OPEN,
            (Purpose::Starvation { victim, .. }, Next::Inside | Next::GivesUp(_))
                if victim == p =>
            {
                SHUT
            }
            (Purpose::Starvation { victim, .. }, _)
                if victim != p || thread.section == Section::Entry =>
            {
                let access = thread
                    .access()
                    .filter(|it| !it.is_buffered() && !thread.is_urgent)?;
                match access.op.may_block() {
                    true => OPEN,
                    false if thread.cpu.is_in_loop(image) => ONCE,
                    false => SHUT,
                }
            }
            _ => return None,
        };
        Some(Self::Set(p as u8, value))
    }

    /// Whose gate it is, and what is done to it.
    pub fn step(self) -> (u8, Update) {
        match self {
            Self::Set(p, value) => (p, Update::Swap(value)),
            Self::Pass(p) => (p, Update::CompareSwap(ONCE, SHUT)),
        }
    }

    pub fn after(self, client: &Client, thread: &Thread, found: u32) -> Passage {
        let p = thread.cpu.number;
        let comes_back =
            thread.next == Next::Done && (client.purpose != Purpose::Recovery || p == 0);
        let first = match self {
            Self::Set(..) if !comes_back => return Passage::To(None),
            Self::Set(..) => 0,
            Self::Pass(_) if found == SHUT => return Passage::To(Some(self)),
            Self::Pass(other) => usize::from(other) + 1,
        };
        let next = (first..client.readers.len()).find(|&other| other != p);
        next.map_or(Passage::ComeBack, |other| {
            Passage::To(Some(Self::Pass(other as u8)))
        })
    }
}
