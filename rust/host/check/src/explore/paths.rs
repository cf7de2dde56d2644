// SPDX-License-Identifier: GPL-2.0

//! The loop-free paths of two processes, for a checker that judges whole runs.
//!
//! A wait is one read, of a value that ends it, and a `retry` is its last attempt. To leave reads
//! out can only take order away.

use super::stepper::{History, Past, Replayed};
use super::{Model, Stepper};
use crate::step::{Action, CellId, Step};
use std::collections::BTreeSet;

/// The steps of one process from its start to its end, each with what it found.
pub type Path = Vec<(Step, u32)>;

/// What one process does.
pub type Body<'b> = &'b dyn Fn(&Stepper<'_>);

/// Every path of each body on which it reads only its own last write, or one that the other can make.
pub fn paths(memory: &Model, bodies: [Body<'_>; 2]) -> [Vec<Path>; 2] {
    let mut written = [BTreeSet::new(), BTreeSet::new()];
    loop {
        let paths = [0, 1].map(|me| {
            let mut walk = Walk {
                memory,
                body: bodies[me],
                theirs: &written[1 - me],
                paths: Vec::new(),
                written: BTreeSet::new(),
            };
            walk.go_on(&mut Path::new());
            (walk.paths, walk.written)
        });
        let now_written = [0, 1].map(|me| paths[me].1.clone());
        if now_written == written {
            return paths.map(|(paths, _)| paths);
        }
        written = now_written;
    }
}

struct Walk<'w> {
    memory: &'w Model,
    body: Body<'w>,
    theirs: &'w BTreeSet<(CellId, u32)>,
    paths: Vec<Path>,
    /// Also on the way to a wait that cannot end yet.
    written: BTreeSet<(CellId, u32)>,
}

impl Walk<'_> {
    fn go_on(&mut self, path: &mut Path) {
        let history: History = path
            .iter()
            .map(|&(_, found)| Past::Step(Some(found)))
            .collect();
        let at = match Stepper::replay(self.memory, history, self.body) {
            Replayed::Returned(()) => return self.paths.push(path.clone()),
            Replayed::At(at, history) if history.len() == path.len() => at,
            // A wait goes on, or an attempt has failed.
            _ => return,
        };
        let answers = match at.step.action {
            Action::Load(cell, _) | Action::Wait(cell, _) => {
                let theirs = self.theirs.range((cell, 0)..=(cell, u32::MAX));
                let mine = path.iter().rev().find_map(|(step, _)| match step.action {
                    Action::Store(to, value, _) if to == cell => Some(value),
                    _ => None,
                });
                let mine = mine.unwrap_or(self.memory.initial(cell));
                theirs.map(|&(_, value)| value).chain([mine]).collect()
            }
            Action::Choose(choices) => (0..choices.into()).collect(),
            Action::Store(cell, value, _) => {
                assert!(!at.in_retry, "the write of a failed attempt would be lost");
                self.written.insert((cell, value));
                BTreeSet::from([0])
            }
            Action::Fence | Action::LightFence | Action::RemoteFence(_) | Action::Touch => {
                [0].into()
            }
            action => panic!("a path cannot hold {action:?}"),
        };
        for answer in answers {
            path.push((at.step, answer));
            self.go_on(path);
            path.pop();
        }
    }
}
