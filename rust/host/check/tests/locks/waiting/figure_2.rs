// SPDX-License-Identifier: GPL-2.0

//! Figure 2 of "The Granularity of Waiting" as printed, each statement one atomic step.
//!
//! The paper leaves its proofs to a longer version. `Levels` takes many steps for each statement,
//! which puts four processes out of the explorer's reach; in this form they are within it.

use std::collections::{HashMap, VecDeque};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct State<const N: usize> {
    /// The label of each process's next statement. The loop test, 2, is private and takes no step.
    at: [u8; N],
    q: [u8; N],
    t: [u8; N],
    /// One bit for each predicate.
    b: u8,
}

impl<const N: usize> State<N> {
    const OUTSIDE: u8 = N as u8;

    fn is_enabled(&self, p: usize) -> bool {
        self.b >> p & 1 == 1
    }

    fn may_pass(&self, u: usize) -> bool {
        let c = (0..N)
            .filter(|&p| p != u)
            .all(|p| (!self.is_enabled(p) || self.q[p] > self.q[u]) && self.q[p] != 0);
        let v = usize::from(self.t[usize::from(self.q[u])]);
        let d = v != u && self.q[v] != 0;
        self.is_enabled(u) && (c || d)
    }

    fn steps_of(mut self, u: usize) -> Vec<Self> {
        match self.at[u] {
            1 | 4 => {
                self.q[u] -= 1;
                self.t[usize::from(self.q[u])] = u as u8;
                self.at[u] = if self.q[u] == 0 { 5 } else { 3 };
            }
            3 if self.may_pass(u) => self.at[u] = 4,
            3 => return Vec::new(),
            5 => {
                self.at[u] = 6;
                return (0..1 << N).map(|b| Self { b, ..self }).collect();
            }
            _ => (self.q[u], self.at[u]) = (Self::OUTSIDE, 1),
        }
        vec![self]
    }

    fn exclusion(&self) -> bool {
        self.at.iter().filter(|&&at| at >= 5).count() <= 1
    }

    fn synchrony(&self) -> bool {
        (0..N).all(|p| self.at[p] != 5 || self.is_enabled(p))
    }

    /// The paper's third invariant, which it calls the crux of the proof.
    fn levels_thin_out(&self) -> bool {
        (0..N).all(|j| self.q.iter().filter(|&&q| usize::from(q) <= j).count() <= j + 1)
    }
}

/// A shortest run that breaks `invariant`, if there is one.
fn counterexample<const N: usize>(invariant: impl Fn(&State<N>) -> bool) -> Option<Vec<State<N>>> {
    let outside = [State::<N>::OUTSIDE; N];
    let start = |b| State {
        at: [1; N],
        q: outside,
        t: outside,
        b,
    };
    let mut queue: VecDeque<_> = (0..1 << N).map(start).collect();
    let mut came_from: HashMap<_, _> = queue.iter().map(|&state| (state, None)).collect();
    while let Some(state) = queue.pop_front() {
        if !invariant(&state) {
            let mut run: Vec<_> = std::iter::successors(Some(state), |s| came_from[s]).collect();
            run.reverse();
            run.iter().for_each(|state| println!("{state:?}"));
            return Some(run);
        }
        for next in (0..N).flat_map(|u| state.steps_of(u)) {
            came_from.entry(next).or_insert_with(|| {
                queue.push_back(next);
                Some(state)
            });
        }
    }
    println!("Figure 2 with N = {N}: {} states", came_from.len());
    None
}

fn keeps_its_invariants<const N: usize>() {
    let all = |s: &State<N>| s.exclusion() && s.synchrony() && s.levels_thin_out();
    assert_eq!(counterexample(all), None);
}

#[test]
fn the_invariants_hold_for_two_to_four_processes() {
    keeps_its_invariants::<2>();
    keeps_its_invariants::<3>();
    keeps_its_invariants::<4>();
}

#[test]
fn a_lone_process_enters_with_its_predicate_false() {
    let run = counterexample::<1>(State::synchrony).unwrap();
    assert_eq!(
        run.iter().map(|s| (s.at, s.b)).collect::<Vec<_>>(),
        [([1], 0), ([5], 0)]
    );
}
