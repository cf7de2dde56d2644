// SPDX-License-Identifier: GPL-2.0

//! Finds a weakly fair run that never reaches its goal.
//!
//! Such a run ends up inside one strongly connected component of the states that miss the goal. It
//! can be fair there exactly if each actor either moves within the component, or is unable to move
//! in one of its states. A move that no run makes for ever belongs to no component.

use super::moves::{Actors, Move};
use super::state::StateId;
use hashbrown::HashMap;
use std::collections::VecDeque;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: StateId,
    pub by: Move,
}

impl Edge {
    fn may_recur(&self) -> bool {
        !matches!(self.by, Move::Seldom(..))
    }
}

/// The moves between states. After a search that stopped, they may lead to states that have none.
#[derive(Default)]
pub(super) struct Graph {
    edges: Vec<Edge>,
    ends: Vec<usize>,
    /// In these states all but one process are held back, and are not for that unable to move.
    is_urgent: Vec<bool>,
}

/// From `start`, the moves of `stem`, and then those of `cycle` for ever.
pub(super) struct Lasso {
    pub start: StateId,
    pub stem: Vec<Edge>,
    pub cycle: Vec<Edge>,
}

const UNSEEN: u32 = u32::MAX;

impl Graph {
    /// Adds an edge from the first state that has not been ended.
    pub fn add(&mut self, edge: Edge) {
        self.edges.push(edge);
    }

    pub fn end_state(&mut self, is_urgent: bool) {
        self.is_urgent.push(is_urgent);
        self.ends.push(self.edges.len());
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.edges[..]) + size_of_val(&self.ends[..])
    }

    fn edges(&self, state: StateId) -> &[Edge] {
        let state = state as usize;
        let start = state.checked_sub(1).map_or(0, |last| self.ends[last]);
        &self.edges[start..self.ends[state]]
    }

    /// The actors that cannot move in `state`.
    fn idle(&self, state: StateId) -> Actors {
        let edges = self.edges(state).iter();
        let able = edges.fold(0, |able, edge| able | edge.by.actor());
        if self.is_urgent[state as usize] {
            0
        } else {
            !able
        }
    }

    /// Adds to `goal` each state from which process `p` can get there while no other moves.
    pub fn add_ways_of(&self, p: usize, goal: &mut [bool]) {
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for state in (0..goal.len()).rev() {
                let gets_there = |edge: &Edge| {
                    matches!(edge.by, Move::Step(by, _) | Move::Flush(by, _) if p == by.into())
                        && goal.get(edge.to as usize) != Some(&false)
                };
                if !goal[state] && self.edges(state as StateId).iter().any(gets_there) {
                    (goal[state], is_settled) = (true, false);
                }
            }
        }
    }

    /// A fair run that passes a state in `from`, and from there on none in `goal`. Unless
    /// `livelock` counts, no move that anyone is bound to make may lead out of its cycle.
    pub fn fair_lasso(&self, from: &[bool], goal: &[bool], livelock: bool) -> Option<Lasso> {
        let states = 0..self.ends.len() as StateId;
        let misses = |state: StateId| states.contains(&state) && !goal[state as usize];
        let starts = || states.clone().filter(|&s| from[s as usize] && misses(s));
        let (component, mut is_fair) = self.components(starts(), misses);
        for state in states.clone().filter(|_| !livelock) {
            let own = component[state as usize];
            let leaves =
                |edge: &Edge| edge.by.actor() != 0 && component.get(edge.to as usize) != Some(&own);
            if own != UNSEEN && self.edges(state).iter().any(leaves) {
                is_fair[own as usize] = false;
            }
        }
        let is_trap =
            |state: StateId| is_fair.get(component[state as usize] as usize) == Some(&true);

        // States are numbered by distance, so the first trap has a short way to it. One where all
        // is still is the plainest to read.
        let is_stuck = |&state: &StateId| self.idle(state) == Actors::MAX;
        let mut traps = states.clone().filter(|&state| is_trap(state));
        let knot = traps.clone().find(is_stuck).or_else(|| traps.next())?;
        let (start, stem) = match from[knot as usize] {
            true => (knot, Vec::new()),
            false => self.path(starts(), |edge| misses(edge.to), |edge| edge.to == knot),
        };

        let inside = |edge: &Edge| {
            edge.may_recur() && component.get(edge.to as usize) == component.get(knot as usize)
        };
        let (mut at, mut served, mut cycle) = (knot, self.idle(knot), Vec::new());
        while served != Actors::MAX || at != knot {
            let serves = |edge: &Edge| edge.by.actor() | self.idle(edge.to);
            let (_, leg) = self.path([at], inside, |edge| match served {
                Actors::MAX => edge.to == knot,
                _ => serves(edge) & !served != 0,
            });
            for edge in leg {
                (at, served) = (edge.to, served | serves(&edge));
                cycle.push(edge);
            }
        }
        Some(Lasso { start, stem, cycle })
    }

    /// Tarjan's algorithm, on the `allowed` states that `starts` reach. Returns each state's
    /// component, and whether each component holds a fair run.
    fn components(
        &self,
        starts: impl Iterator<Item = StateId>,
        allowed: impl Fn(StateId) -> bool,
    ) -> (Vec<u32>, Vec<bool>) {
        let mut component = vec![UNSEEN; self.ends.len()];
        let mut is_fair = Vec::new();
        // A state's place in `open`, which serves as its depth-first number.
        let mut place = vec![UNSEEN; self.ends.len()];
        let mut open = Vec::new();
        // Each frame has a state, its edges yet to follow, and the lowest place that it reaches.
        let mut frames: Vec<(StateId, &[Edge], u32)> = Vec::new();
        let mut starts = starts.fuse();
        let mut later_starts = Vec::new();

        while let Some(start) = starts.next().or_else(|| later_starts.pop()) {
            let mut descend = (place[start as usize] == UNSEEN).then_some(start);
            loop {
                if let Some(state) = descend.take() {
                    place[state as usize] = open.len() as u32;
                    frames.push((state, self.edges(state), open.len() as u32));
                    open.push(state);
                }
                let Some((state, edges, lowest)) = frames.last_mut() else {
                    break;
                };
                if let Some((edge @ &Edge { to, .. }, rest)) = edges.split_first() {
                    *edges = rest;
                    if !edge.may_recur() {
                        later_starts.extend(allowed(to).then_some(to));
                    } else if allowed(to) && component[to as usize] == UNSEEN {
                        *lowest = place[to as usize].min(*lowest);
                        descend = (place[to as usize] == UNSEEN).then_some(to);
                    }
                    continue;
                }
                let (state, lowest) = (*state, *lowest);
                frames.pop();
                if lowest == place[state as usize] {
                    let (members, id) = (&open[lowest as usize..], is_fair.len() as u32);
                    members.iter().for_each(|&s| component[s as usize] = id);
                    is_fair.push(self.is_fair(members, |s| component.get(s as usize) == Some(&id)));
                    open.truncate(lowest as usize);
                } else if let Some((.., above)) = frames.last_mut() {
                    *above = lowest.min(*above);
                }
            }
        }
        (component, is_fair)
    }

    fn is_fair(&self, members: &[StateId], inside: impl Fn(StateId) -> bool) -> bool {
        let served = members.iter().fold(0, |served, &state| {
            let within = self.edges(state).iter().filter(|edge| inside(edge.to));
            within.fold(served | self.idle(state), |all, edge| all | edge.by.actor())
        });
        served == Actors::MAX
    }

    /// A shortest way by `allowed` edges, from one of `starts` to an edge that is `wanted`.
    fn path(
        &self,
        starts: impl IntoIterator<Item = StateId>,
        allowed: impl Fn(&Edge) -> bool,
        wanted: impl Fn(&Edge) -> bool,
    ) -> (StateId, Vec<Edge>) {
        let mut queue: VecDeque<_> = starts.into_iter().collect();
        let mut came: HashMap<_, _> = queue.iter().map(|&start| (start, None)).collect();
        while let Some(mut state) = queue.pop_front() {
            for &edge in self.edges(state).iter().filter(|edge| allowed(edge)) {
                if wanted(&edge) {
                    let mut path = vec![edge];
                    while let Some((before, edge)) = came[&state] {
                        path.push(edge);
                        state = before;
                    }
                    path.reverse();
                    return (state, path);
                }
                if came.try_insert(edge.to, Some((state, edge))).is_ok() {
                    queue.push_back(edge.to);
                }
            }
        }
        unreachable!("the components promised a path")
    }
}
