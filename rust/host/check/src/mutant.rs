// SPDX-License-Identifier: GPL-2.0

//! An algorithm with one ordering taken away. The machine makes the change, so nothing is rebuilt.

use crate::step::{acquires, line_of, releases, Action, Site, Step};
use finelock_core::algorithms::machine::Order;
use std::{fmt, fs, path::Path, path::PathBuf};

/// Opens the comment on an ordering that is needed, though its mutant passes every check.
pub const EXCUSE: &str = "Beyond the checkers:";

/// The folder `rust` of the tree that this crate was built in.
pub(crate) fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A way to weaken a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Change {
    /// A fence of any kind is left out.
    DropFence,
    /// A remote fence fences only its caller.
    KeepFenceLocal,
    /// An access no longer acquires.
    DropAcquire,
    /// An access no longer releases.
    DropRelease,
}

/// One change at one place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mutant {
    /// The step that is weakened, whenever it runs.
    pub site: Site,
    /// How.
    pub change: Change,
}

impl Mutant {
    /// Every way to weaken `step`.
    pub fn all_of(step: Step) -> impl Iterator<Item = Self> {
        let Step { action, site } = step;
        let is_fence = matches!(action, Action::Fence | Action::LightFence);
        let is_remote = matches!(action, Action::RemoteFence(_));
        [
            (is_fence, Change::DropFence),
            (is_remote, Change::KeepFenceLocal),
            (acquires(action.order()), Change::DropAcquire),
            (releases(action.order()), Change::DropRelease),
        ]
        .into_iter()
        .filter_map(move |(applies, change)| applies.then_some(Self { site, change }))
    }

    /// Its file and line, as traces show them.
    pub fn line(self) -> String {
        line_of(self.site)
    }

    /// The text of its file.
    fn source(self) -> String {
        fs::read_to_string(workspace().join(self.site.file())).expect("the source is at hand")
    }

    /// The text of its line.
    pub fn code(self) -> String {
        let (source, line) = (self.source(), self.site.line() as usize);
        source.lines().nth(line - 1).unwrap_or("").trim().into()
    }

    /// Whether the comment just above its line holds an [`EXCUSE`].
    pub fn is_excused(self) -> bool {
        let source = self.source();
        let above: Vec<_> = source.lines().take(self.site.line() as usize - 1).collect();
        let lines = above.iter().rev().map(|line| line.trim_start());
        let mut comment = lines.take_while(|line| line.starts_with("//"));
        comment.any(|line| line.contains(EXCUSE))
    }

    /// Whether it leaves out the fence at `site`.
    pub fn drops(self, site: Site) -> bool {
        self.site == site && self.change == Change::DropFence
    }

    /// What `step` becomes.
    pub fn apply(self, mut step: Step) -> Step {
        if step.site != self.site {
            return step;
        }
        match (self.change, step.action.order_mut()) {
            (Change::DropFence, _) => step.action = Action::NoFence,
            (Change::KeepFenceLocal, _) => step.action = Action::Fence,
            (Change::DropAcquire, Some(order @ Order::AcqRel)) => *order = Order::Release,
            (Change::DropRelease, Some(order @ Order::AcqRel)) => *order = Order::Acquire,
            (_, Some(order)) => *order = Order::Relaxed,
            (_, None) => {}
        }
        step
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::DropFence => "without its fence",
            Self::KeepFenceLocal => "with a local fence",
            Self::DropAcquire => "without its acquire",
            Self::DropRelease => "without its release",
        })
    }
}

impl fmt::Display for Mutant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.line(), self.change)
    }
}
