// SPDX-License-Identifier: GPL-2.0

//! The breadth-first search of every state.

use super::fair::{Edge, Graph};
use super::moves::{Move, Outcome, Rules, Turn};
use super::state::{StateId, StateSet};
use super::walk::walk;
use super::{Call, View};
use crate::trace::{Failure, Flaw, NO_RACE};

/// A search this small is over before merging local states would pay.
const FEW_STATES: usize = 10_000;
const FEW_MOVES: usize = 2_000;
const MOST_MERGES: usize = 100;

/// About what a state takes in the way that found it, and in the check of progress.
const OTHER_BYTES: usize = 32;

/// Why a search ended with no verdict.
enum Stop {
    /// It came to its budget after this many states, and had followed each run of this length.
    Budget(usize, usize),
    /// It found that the states before were not what they should be.
    Outdated(usize),
}

/// Checks the program of `rules`, and returns how many states it has.
pub(super) fn search<C: Call>(rules: &mut Rules<'_, '_, C>) -> Result<usize, Failure> {
    let most = rules.options.most_states;
    // Merging tries answers that no run gives, and foreign code would take those for real.
    let mut budget = match rules.automaton.program.foreign {
        Some(_) => most,
        None => most.min(FEW_STATES),
    };
    let (mut seeds, mut merges) = (0.., 0);
    let mut wasted = 0;
    let limit = loop {
        // Random runs show what steps there are, and spare most restarts. Any fault that they
        // meet, the search finds by a shorter way.
        let mut moves = 0;
        while rules.automaton.looks_ahead() && moves < FEW_MOVES + wasted {
            moves += walk(rules, seeds.next().unwrap_or(0)).unwrap_or(FEW_MOVES + wasted);
        }
        match search_within(rules, budget)? {
            Ok(states) => return Ok(states),
            Err(Stop::Outdated(states)) if !rules.automaton.is_stale => {
                wasted = states;
                continue;
            }
            Err(Stop::Budget(states, depth)) if budget == most || states <= budget => {
                break format!("the search stopped at {states} states, having followed every run of up to {depth} steps");
            }
            // They also show what values the cells take.
            Err(Stop::Budget(..)) => (0..8).for_each(|seed| drop(walk(rules, seed))),
            Err(_) if merges == MOST_MERGES => break "a cell takes ever new values".into(),
            Err(_) => {}
        }
        rules.automaton.merge();
        (budget, merges) = (most, merges + 1);
    };
    Err(Failure::new(Flaw::TooLarge, limit))
}

/// As `search`, but it stops past `most` states.
fn search_within<C: Call>(
    rules: &mut Rules<'_, '_, C>,
    most: usize,
) -> Result<Result<usize, Stop>, Failure> {
    rules.automaton.lookahead.start();
    let (program, options) = (rules.automaton.program, rules.options);
    let leads_to = match options.progress {
        true => &program.leads_to[..],
        false => &[],
    };
    let mut state = rules.initial();
    let mut next = state.clone();
    let mut seen = StateSet::default();
    seen.insert(&state);

    let mut found_by = vec![(0, Move::Tick)];
    let mut graph = Graph::default();
    // For each leads-to property, whether its two sides hold in each state.
    let mut sides = vec![(Vec::new(), Vec::new()); leads_to.len()];
    let mut moves = Vec::new();

    let mut id = 0;
    while (id as usize) < seen.len() {
        let bytes = seen.bytes() + graph.bytes() + seen.len() * OTHER_BYTES;
        if seen.len() > most || bytes > options.most_bytes {
            break;
        }
        seen.read(id, &mut state);
        let view = View::new(&state, &rules.automaton.nodes);
        if let Some(name) = program.broken_invariant(&view) {
            let path = turns(rules, &mut seen, &path_to(id, &found_by));
            return Err(rules.failure(Flaw::Invariant, name, &path, &[]));
        }
        for (property, (from, to)) in leads_to.iter().zip(&mut sides) {
            from.push((property.from)(&view));
            to.push((property.to)(&view));
        }

        rules.moves(&state, &mut moves);
        for &by in &moves {
            let mut untried = Some(0);
            while let Some(picks) = untried {
                next.copy_from(&state);
                let outcome = rules.apply(&mut next, (by, picks));
                if rules.automaton.is_stale || rules.automaton.lookahead.is_outdated {
                    return Ok(Err(Stop::Outdated(seen.len())));
                }
                untried = rules.picker.next();
                let (flaw, name) = match outcome {
                    Outcome::Blocked => continue,
                    Outcome::Moved => {
                        let (to, is_new) = seen.insert(&next);
                        // Unless every fair run must reach the goal, such a move is a way there.
                        let by = if rules.picker.overlooks && options.livelock {
                            by.seldom()
                        } else {
                            by
                        };
                        found_by.extend(is_new.then_some((id, by)));
                        if !leads_to.is_empty() {
                            graph.add(Edge { to, by });
                        }
                        continue;
                    }
                    Outcome::Raced => (Flaw::Race, NO_RACE),
                    Outcome::Failed(what) => (Flaw::Invariant, what),
                };
                let mut path = turns(rules, &mut seen, &path_to(id, &found_by));
                path.push((by, picks));
                return Err(rules.failure(flaw, name, &path, &[]));
            }
        }
        graph.end_state(rules.urgent(&state).is_some());
        id += 1;
    }

    let stop = ((id as usize) < seen.len())
        .then(|| Stop::Budget(seen.len(), path_to(id, &found_by).len()));
    // A run that fails among the states so far is as real as any, but a whole search is to follow.
    let is_last = stop.is_none() || most == options.most_states || seen.len() <= most;
    for (property, (from, to)) in leads_to.iter().zip(&mut sides).filter(|_| is_last) {
        if let Some(p) = property.lucky {
            graph.add_ways_of(p, to);
        }
        if let Some(lasso) = graph.fair_lasso(from, to, options.livelock) {
            let path = [path_to(lasso.start, &found_by), lasso.stem].concat();
            let flaw = match lasso.cycle.is_empty() {
                true => Flaw::Stuck,
                false => Flaw::Cycle,
            };
            let run = turns(rules, &mut seen, &[&path[..], &lasso.cycle].concat());
            let (path, cycle) = run.split_at(path.len());
            return Err(rules.failure(flaw, &property.name, path, cycle));
        }
    }
    Ok(stop.map_or(Ok(seen.len()), Err))
}

/// Finds again the picks that take each edge of `path`, which are not worth their memory.
fn turns<C: Call>(rules: &mut Rules<'_, '_, C>, seen: &mut StateSet, path: &[Edge]) -> Vec<Turn> {
    let (mut state, mut from) = (rules.initial(), 0);
    let turn = |&Edge { to, by }| {
        let mut picks = 0;
        loop {
            seen.read(from, &mut state);
            if rules.apply(&mut state, (by, picks)) == Outcome::Moved && seen.insert(&state).0 == to
            {
                from = to;
                return (by, picks);
            }
            picks = rules.picker.next().expect("some picks made this edge");
        }
    };
    path.iter().map(turn).collect()
}

fn path_to(mut id: StateId, found_by: &[(StateId, Move)]) -> Vec<Edge> {
    let mut path = Vec::new();
    while id != 0 {
        let (parent, by) = found_by[id as usize];
        path.push(Edge { to: id, by });
        id = parent;
    }
    path.reverse();
    path
}
