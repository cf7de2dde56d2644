// SPDX-License-Identifier: GPL-2.0

//! One step of one process, as a checker sees it.

use finelock_core::algorithms::machine::{Order, Update, NOBODY};
use std::panic::Location;

/// The place in the source that takes a step.
pub type Site = &'static Location<'static>;

/// `site` as traces show it, such as `pair.rs:12`.
pub(crate) fn line_of(site: Site) -> String {
    let file = site.file().rsplit('/').next().unwrap_or_default();
    format!("{file}:{}", site.line())
}

/// A cell's number, in the order that cells were made.
pub type CellId = u16;

/// What a step does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// Reads a cell.
    Load(CellId, Order),
    /// Writes this value to a cell.
    Store(CellId, u32, Order),
    /// Reads and writes a cell at once.
    Update(CellId, Update, Order),
    /// Reads a cell once it holds a wanted value.
    Wait(CellId, Order),
    /// A full fence.
    Fence,
    /// Keeps the stores before it ahead of those after it: `smp_wmb()`.
    WriteFence,
    /// Makes acquires of the loads before it: `smp_rmb()`, after a branch on what they read.
    ReadFence,
    /// A fence that orders only some of the accesses around it.
    Barrier(Barrier),
    /// A fence for the compiler alone.
    LightFence,
    /// Where a [`Mutant`](crate::mutant::Mutant) has lost a fence.
    NoFence,
    /// A full fence here and in this process.
    RemoteFence(usize),
    /// Waits out the time bound.
    Delay,
    /// Goes on from a failed attempt of a `retry`, in a process that could give up there.
    Again,
    /// Changes a cell that only the check uses: at once, and ordering nothing.
    Ghost(CellId, Update),
    /// Writes the data that the lock protects.
    Touch,
    /// Goes on, or stays here for ever.
    Rest,
    /// Picks any number below this one.
    Choose(u8),
    /// Picks 0, or else 1, but no run does that for ever.
    Seldom,
    /// Stays here for ever.
    Halt,
    /// Reports that this requirement is broken.
    Fail(&'static str),
}

/// The kernel's barriers of these names, as its memory model has them, and one of C11.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Barrier {
    /// Orders all before it against the next update and all after that.
    BeforeAtomic,
    /// Orders the last update and all before that against all after it.
    AfterAtomic,
    /// The same, for the last [lock](Strength::Lock).
    AfterSpinlock,
    /// Orders all before the last [unlock](Strength::Unlock) against all after it.
    AfterUnlockLock,
    /// Makes releases of the stores after it.
    Release,
}

/// What an access orders, beyond its [`Order`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Strength {
    /// Nothing.
    #[default]
    Plain,
    /// It is an update with a full fence on each side, if it writes.
    Full,
    /// It takes effect after the earlier accesses of this strength: C11's `memory_order_seq_cst`.
    SeqCst,
    /// It is the acquire that takes a spinlock.
    Lock,
    /// It is the release of a spinlock.
    Unlock,
}

impl Action {
    /// The cell that it accesses.
    pub fn cell(self) -> Option<CellId> {
        match self {
            Self::Load(cell, _)
            | Self::Store(cell, ..)
            | Self::Update(cell, ..)
            | Self::Wait(cell, _)
            | Self::Ghost(cell, _) => Some(cell),
            _ => None,
        }
    }

    /// The cell that it reads, unless only the check uses that.
    pub(crate) fn cell_loaded(self) -> Option<CellId> {
        self.cell()
            .filter(|_| !matches!(self, Self::Store(..) | Self::Ghost(..)))
    }

    /// The order of an access. Anything else is relaxed.
    pub fn order(mut self) -> Order {
        self.order_mut().map_or(Order::Relaxed, |order| *order)
    }

    pub(crate) fn order_mut(&mut self) -> Option<&mut Order> {
        match self {
            Self::Load(_, order)
            | Self::Store(.., order)
            | Self::Update(.., order)
            | Self::Wait(_, order) => Some(order),
            _ => None,
        }
    }
}

/// An action, and the line that takes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    /// What it does.
    pub action: Action,
    /// Where it is written.
    pub site: Site,
}

impl Step {
    /// `action`, taken by the caller's line.
    #[track_caller]
    pub(crate) fn here(action: Action) -> Self {
        let site = Location::caller();
        Self { action, site }
    }
}

pub(crate) fn acquires(order: Order) -> bool {
    matches!(order, Order::Acquire | Order::AcqRel)
}

pub(crate) fn releases(order: Order) -> bool {
    matches!(order, Order::Release | Order::AcqRel)
}

/// What `update` writes over `old`, unless it is a compare-and-swap that fails.
pub(crate) fn updated(old: u32, update: Update) -> Option<u32> {
    match update {
        Update::Swap(new) => Some(new),
        Update::Add(step) => Some(old.wrapping_add(step)),
        Update::CompareSwap(expected, new) => (old == expected).then_some(new),
    }
}

/// How a trace shows a cell.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub name: String,
    pub is_boolean: bool,
}

impl Label {
    pub fn new(name: std::fmt::Arguments<'_>) -> Self {
        let (name, is_boolean) = (name.to_string(), false);
        Self { name, is_boolean }
    }

    /// Notes the type that the cell is accessed as, which a `Memory` is not told.
    pub fn holds<V>(&mut self) {
        self.is_boolean = size_of::<V>() == size_of::<bool>();
    }

    pub fn show(&self, value: u32) -> String {
        match value {
            _ if self.is_boolean => (value != 0).to_string(),
            NOBODY => "nobody".into(),
            _ => value.to_string(),
        }
    }
}

/// `action` in words, given what it `found`.
pub(crate) fn describe(action: Action, found: u32, labels: &[Label]) -> String {
    let label = action.cell().map(|cell| &labels[usize::from(cell)]);
    let name = label.map_or("", |label| &label.name);
    let show = |value| label.map_or_else(String::new, |label| label.show(value));
    match action {
        Action::Load(..) => format!("reads {name} = {}", show(found)),
        Action::Wait(..) => format!("awaits {name} = {}", show(found)),
        Action::Store(_, value, _) => format!("{name} := {}", show(value)),
        Action::Update(_, update, _) | Action::Ghost(_, update) => match updated(found, update) {
            Some(new) => format!("changes {name} from {} to {}", show(found), show(new)),
            None => format!("fails to change {name} = {}", show(found)),
        },
        Action::Fence => "fence".into(),
        Action::WriteFence => "write fence".into(),
        Action::ReadFence => "read fence".into(),
        Action::Barrier(kind) => format!("barrier: {kind:?}"),
        Action::LightFence => "light fence".into(),
        Action::NoFence => "no fence".into(),
        Action::RemoteFence(other) => format!("fence, here and in p{other}"),
        Action::Delay => "ends its delay".into(),
        Action::Again => "tries again".into(),
        Action::Touch => "writes the protected data".into(),
        Action::Rest => "sets out".into(),
        Action::Choose(_) | Action::Seldom => format!("chooses {found}"),
        Action::Halt => "halts".into(),
        Action::Fail(what) => format!("finds it false that {what}"),
    }
}
