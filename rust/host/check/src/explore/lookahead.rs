// SPDX-License-Identifier: GPL-2.0

//! Finds which stale values can matter to a process, from the steps that may follow its next one.
//!
//! To remember every overwritten value would multiply the states, nearly always for nothing. A load
//! that passes no earlier load needs no stale value: there is another run in which its process gets
//! there sooner. So a value is recorded only while a process is at a load that a later one may pass.
//!
//! The flow of each process is learnt from its steps, with all that look alike taken for one. A
//! search that finds a step which adds to what was needed starts again.

use super::ordering::{Checkpoints, Ordering, LIGHT_FENCE, UNLOCK};
use crate::step::{acquires, Action, CellId, Step, Strength};
use finelock_core::algorithms::machine::{Order::Relaxed, Update};
use hashbrown::HashMap;

/// A set of cells, in which each stands also for those a multiple of 64 away.
type Cells = u64;

pub(super) fn bit(cell: CellId) -> Cells {
    1 << (cell % 64)
}

/// What a process must remember for its next step and those after it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Needs {
    /// The cells that it may load before a barrier makes it forget.
    pub reads: Cells,
    /// Those of them that it may load before its next step is satisfied.
    pub early: Cells,
    /// The same, with those that it may update so early.
    pub timed: Cells,
    /// The cells on whose loads an access may depend.
    pub sources: Cells,
    pub checkpoints: Checkpoints,
}

impl Needs {
    const ALL: Self = Self {
        reads: !0,
        early: !0,
        timed: !0,
        sources: !0,
        checkpoints: !0,
    };
    const ALL_BUT_EARLY: Self = Self {
        early: 0,
        ..Self::ALL
    };
}

pub(super) type PointId = usize;

/// All the places where one process takes one step.
struct Point {
    action: Action,
    ordering: Ordering,
    /// The points that have followed it, and whether after a compare-and-swap that failed.
    next: Vec<(PointId, bool)>,
}

impl Point {
    fn is_fence(&self, fails: bool) -> bool {
        matches!(self.action, Action::Fence | Action::RemoteFence(_))
            || self.ordering.strength == Strength::Full && !fails
    }

    /// The ways on that keep stale values, and whether each of them acquires.
    fn unfenced(&self) -> impl Iterator<Item = (PointId, bool)> + '_ {
        let keeps = |&&(_, fails): &_| !self.is_fence(fails) && self.action != Action::ReadFence;
        let next = self.next.iter().filter(move |way| keeps(way));
        next.map(|&(to, fails)| (to, !fails && acquires(self.action.order())))
    }
}

#[derive(Default)]
pub(super) struct Lookahead {
    points: Vec<Point>,
    ids: HashMap<(usize, Step, Ordering), PointId>,
    needs: Vec<Needs>,
    /// Without these, only checkpoints are needed.
    has_stale_values: bool,
    /// Everything counts as needed, as it must in a run that cannot start again.
    is_blind: bool,
    /// More is needed than the states so far have kept.
    pub is_outdated: bool,
}

impl Lookahead {
    pub fn new(has_stale_values: bool) -> Self {
        Self {
            has_stale_values,
            ..Self::default()
        }
    }

    pub fn point(&mut self, process: usize, mut step: Step, ordering: &Ordering) -> PointId {
        // A counter would make ever new points.
        match &mut step.action {
            Action::Store(_, value, _) => *value = 0,
            Action::Update(_, update, _) => *update = Update::Swap(0),
            _ => {}
        }
        let entry = self.ids.entry((process, step, ordering.clone()));
        *entry.or_insert_with(|| {
            self.points.push(Point {
                action: step.action,
                ordering: ordering.clone(),
                next: Vec::new(),
            });
            self.needs.push(Needs {
                checkpoints: LIGHT_FENCE,
                ..Needs::default()
            });
            self.points.len() - 1
        })
    }

    pub fn connect(&mut self, from: PointId, to: PointId, fails: bool) {
        let next = &mut self.points[from].next;
        if !next.contains(&(to, fails)) {
            next.push((to, fails));
            if !self.is_blind {
                let needs = self.solve();
                self.is_outdated |= needs != self.needs;
                self.needs = needs;
            }
        }
    }

    pub fn needs(&self, point: PointId) -> &Needs {
        if !self.is_blind {
            return &self.needs[point];
        }
        match self.points[point].action {
            Action::Load(_, Relaxed) | Action::Wait(_, Relaxed) | Action::Update(..) => &Needs::ALL,
            _ => &Needs::ALL_BUT_EARLY,
        }
    }

    pub fn go_blind(&mut self) {
        (self.is_blind, self.is_outdated) = (true, false);
    }

    /// Takes in all that has been learnt, for a new search.
    pub fn start(&mut self) {
        (self.needs, self.is_blind, self.is_outdated) = (self.solve(), false, false);
    }

    fn solve(&self) -> Vec<Needs> {
        let onwards = |point: &Point, sets: &[Cells]| union(point.unfenced().map(|w| sets[w.0]));
        let reads = self
            .least(|point, sets| point.action.cell_loaded().map_or(0, bit) | onwards(point, sets));
        let sources = self.least(|point, sets| {
            union(point.ordering.sources.iter().map(|&cell| bit(cell))) | onwards(point, sets)
        });
        let checkpoints = self.least(|point, sets| {
            let ordering = &point.ordering;
            let follows_unlock = ordering.strength == Strength::Lock;
            let own = ordering.awaits | if follows_unlock { UNLOCK } else { 0 };
            let next = point.next.iter().filter(|way| !point.is_fence(way.1));
            let later = next.map(|&(to, fails)| sets[to] & !u64::from(ordering.passed(fails)));
            u64::from(own) | union(later)
        });

        let checkpoints = checkpoints.into_iter().map(|set| Needs {
            checkpoints: set as Checkpoints | LIGHT_FENCE,
            ..Needs::default()
        });
        if !self.has_stale_values {
            return checkpoints.collect();
        }

        let mut passing = HashMap::new();
        let mut passers = |point: &Point, with_updates| {
            point.action.cell_loaded().map_or(0, |cell| {
                let entry = passing.entry((cell, with_updates));
                let sets = match point.ordering.replaces {
                    true => &reads,
                    false => entry.or_insert_with(|| self.passing(cell, with_updates, &reads)),
                };
                union(point.unfenced().filter(|way| !way.1).map(|way| sets[way.0]))
            })
        };
        let needs =
            (self.points.iter().zip(checkpoints).enumerate()).map(|(id, (point, needs))| Needs {
                reads: reads[id],
                early: passers(point, false),
                timed: passers(point, true),
                sources: sources[id],
                ..needs
            });
        needs.collect()
    }

    /// For each point, the cells whose loads from there on may pass an earlier load of `passed`.
    fn passing(&self, passed: CellId, with_updates: bool, reads: &[Cells]) -> Vec<Cells> {
        self.least(|point, sets| {
            let follows = point.action.cell_loaded() == Some(passed)
                || point.ordering.sources.contains(&passed);
            let own = match point.action {
                // A load of the process's own store need not follow the load before that.
                Action::Store(cell, ..) if cell == passed => {
                    union(point.unfenced().map(|way| reads[way.0]))
                }
                Action::Update(cell, ..) if cell == passed && point.ordering.replaces => union(
                    point
                        .unfenced()
                        .filter(|way| !way.1)
                        .map(|way| reads[way.0]),
                ),
                Action::Update(..) if !with_updates && point.next.iter().all(|way| !way.1) => 0,
                _ => point
                    .action
                    .cell_loaded()
                    .filter(|_| !follows)
                    .map_or(0, bit),
            };
            let onwards = point.unfenced().filter(|way| !(follows && way.1));
            own | union(onwards.map(|way| sets[way.0]))
        })
    }

    /// The least sets, one for each point, that `rule` adds nothing to.
    fn least(&self, rule: impl Fn(&Point, &[u64]) -> u64) -> Vec<u64> {
        let mut sets = vec![0; self.points.len()];
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for (id, point) in self.points.iter().enumerate().rev() {
                let set = rule(point, &sets);
                is_settled &= set == std::mem::replace(&mut sets[id], set);
            }
        }
        sets
    }
}

fn union(sets: impl Iterator<Item = u64>) -> u64 {
    sets.fold(0, |all, set| all | set)
}
