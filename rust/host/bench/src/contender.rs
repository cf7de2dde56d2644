// SPDX-License-Identifier: GPL-2.0

//! The locks that take part: the table's, and three that others wrote.

use crate::case::{Case, Pattern};
use crate::lock::{Apart, Lock, McsLock, ParkingLot, Shipped, Spin};
use crate::{buffer, loops, stage::Sample, stage::Stage};
use anyhow::{anyhow, Result};
use finelock_core::algorithms::waiting::{Flags, Levels, Retry};
use finelock_core::algorithms::{self as table, About, Algorithm, Class, Guarantee, Visitor};
use finelock_native::Heap;

/// The compare-and-swap spinlocks. The faster is the yardstick unless threads contend.
pub const SPINLOCKS: [&str; 2] = ["cas", "spin"];

/// The MCS locks. The faster is the yardstick when threads contend.
pub const MCS_LOCKS: [&str; 2] = ["mcs", "mcslock"];

/// A mutex with a condition variable for each side, from `std` and from `parking_lot`.
const CONDVARS: [&str; 2] = ["condvar", "parking-cv"];

/// No lock at all: what the loop around a lock costs.
pub const CONTROL: &str = "none";

/// Builds a new lock and times it once.
type Sampler = fn(&Case, &Stage<'_>) -> Result<Sample>;

/// A lock to time.
pub struct Contender {
    pub name: &'static str,
    kind: Kind,
    pub sample: Sampler,
}

enum Kind {
    Shipped(About),
    Peer,
    Buffer,
}

impl Contender {
    /// All but the flawed and the timed algorithms, whose bound no native thread can keep.
    pub fn all() -> Vec<Self> {
        let sound = |about: &&About| matches!(about.class, Class::Safe | Class::Baseline);
        let shipped = table::ALL
            .iter()
            .filter(|about| sound(about) || about.name == CONTROL)
            .filter_map(|about| table::visit(about.name, Enlist));
        let peers = [
            Self::peer::<Spin>("spin"),
            Self::peer::<McsLock>("mcslock"),
            Self::peer::<ParkingLot>("parking_lot"),
        ];
        let buffers = [
            Self::buffer("flags", buffer::spinning::<Flags>),
            Self::buffer("levels", buffer::spinning::<Levels>),
            Self::buffer("retry", buffer::spinning::<Retry>),
            Self::buffer("flags-sleep", buffer::sleeping),
            Self::buffer(CONDVARS[0], buffer::std_condvar),
            Self::buffer(CONDVARS[1], buffer::parking_condvar),
        ];
        shipped.chain(peers).chain(buffers).collect()
    }

    fn peer<L: Lock + Default>(name: &'static str) -> Self {
        Self {
            name,
            kind: Kind::Peer,
            sample: |case, stage| loops::sample(&Box::<Apart<L>>::default().0, case, stage),
        }
    }

    fn buffer(name: &'static str, sample: Sampler) -> Self {
        let kind = Kind::Buffer;
        Self { name, kind, sample }
    }

    /// Whether it is a load-and-store lock that starves nobody.
    pub fn is_safe_and_fair(&self) -> bool {
        matches!(self.kind, Kind::Shipped(about)
            if about.class == Class::Safe && about.guarantee == Guarantee::StarvationFree)
    }

    pub fn runs(&self, case: &Case) -> bool {
        match self.kind {
            Kind::Buffer => return case.pattern == Pattern::Buffer,
            Kind::Shipped(about) if case.slots > about.most_processes => return false,
            Kind::Shipped(_) | Kind::Peer => {}
        }
        match case.pattern {
            Pattern::Buffer => false,
            Pattern::Alone | Pattern::Rotating => true,
            Pattern::Contended => self.name != CONTROL,
            Pattern::Visited => {
                ["biased", "fast", CONTROL].contains(&self.name) || SPINLOCKS.contains(&self.name)
            }
        }
    }
}

/// The locks whose fastest the others are compared with in `case`.
pub fn yardsticks(case: &Case) -> [&'static str; 2] {
    match case.pattern {
        Pattern::Contended => MCS_LOCKS,
        Pattern::Buffer => CONDVARS,
        Pattern::Alone | Pattern::Rotating | Pattern::Visited => SPINLOCKS,
    }
}

struct Enlist;

impl Visitor for Enlist {
    type Output = Contender;

    fn visit<A: Algorithm>(self) -> Contender {
        Contender {
            name: A::ABOUT.name,
            kind: Kind::Shipped(A::ABOUT),
            sample: |case, stage| {
                let heap = Heap::default();
                let seats = A::seats(&heap, case.slots)
                    .map_err(|error| anyhow!("cannot build the lock: {error:?}"))?;
                let data = Apart::default();
                loops::sample(&*Box::new(Shipped::<A> { seats, data }), case, stage)
            },
        }
    }
}
