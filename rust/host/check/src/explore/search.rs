// SPDX-License-Identifier: GPL-2.0

//! The breadth-first search of every state.

use super::fair::{Edge, Graph};
use super::moves::{Move, Outcome, Rules};
use super::state::{StateId, StateSet};
use super::walk::walk;
use super::{Call, View};
use crate::trace::{Failure, Flaw, NO_RACE};

/// A search this small is over before merging local states would pay.
const FEW_STATES: usize = 10_000;
const MOST_RESTARTS: usize = 100;

/// Checks the program of `rules`, and returns how many states it has.
pub(super) fn search<C: Call>(rules: &mut Rules<'_, '_, C>) -> Result<usize, Failure> {
    let most = rules.options.most_states;
    // Merging tries answers that no run gives, and foreign code would take those for real.
    let few = match rules.automaton.program.foreign {
        Some(_) => most,
        None => most.min(FEW_STATES),
    };
    if let Some(states) = search_within(rules, few)? {
        return Ok(states);
    }
    if most > few {
        // A few random runs show what values the cells take, and spare most restarts. Any fault
        // that they meet, the search finds by a shorter way.
        (0..8).for_each(|seed| drop(walk(rules, seed)));
        for _ in 0..MOST_RESTARTS {
            rules.automaton.merge();
            match search_within(rules, most)? {
                Some(states) => return Ok(states),
                None if rules.automaton.is_stale => {}
                None => break,
            }
        }
    }
    let limit = format!("there are over {most} states, or a cell takes ever new values");
    Err(Failure::new(Flaw::TooLarge, limit))
}

/// As `search`, but returns `None` past `most` states or if the automaton goes stale.
fn search_within<C: Call>(
    rules: &mut Rules<'_, '_, C>,
    most: usize,
) -> Result<Option<usize>, Failure> {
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
        seen.read(id, &mut state);
        let view = View::new(&state, &rules.automaton.nodes);
        if let Some(name) = program.broken_invariant(&view) {
            return Err(rules.failure(Flaw::Invariant, name, &path_to(id, &found_by), &[]));
        }
        for (property, (from, to)) in leads_to.iter().zip(&mut sides) {
            from.push((property.from)(&view));
            to.push((property.to)(&view));
        }

        rules.moves(&state, &mut moves);
        for &by in &moves {
            next.copy_from(&state);
            let outcome = rules.apply(&mut next, by);
            if seen.len() > most || rules.automaton.is_stale {
                return Ok(None);
            }
            let (flaw, name) = match outcome {
                Outcome::Blocked => continue,
                Outcome::Moved => {
                    let (to, is_new) = seen.insert(&next);
                    found_by.extend(is_new.then_some((id, by)));
                    if !leads_to.is_empty() {
                        graph.add(Edge { to, by });
                    }
                    continue;
                }
                Outcome::Raced => (Flaw::Race, NO_RACE),
                Outcome::Failed(what) => (Flaw::Invariant, what),
            };
            let path = [path_to(id, &found_by), vec![by]].concat();
            return Err(rules.failure(flaw, name, &path, &[]));
        }
        graph.end_state();
        id += 1;
    }

    for (property, (from, to)) in leads_to.iter().zip(&sides) {
        if let Some(lasso) = graph.fair_lasso(from, to, options.livelock) {
            let path = [path_to(lasso.start, &found_by), lasso.stem].concat();
            let flaw = match lasso.cycle.is_empty() {
                true => Flaw::Stuck,
                false => Flaw::Cycle,
            };
            return Err(rules.failure(flaw, &property.name, &path, &lasso.cycle));
        }
    }
    Ok(Some(seen.len()))
}

fn path_to(mut id: StateId, found_by: &[(StateId, Move)]) -> Vec<Move> {
    let mut path = Vec::new();
    while id != 0 {
        let (parent, by) = found_by[id as usize];
        path.push(by);
        id = parent;
    }
    path.reverse();
    path
}
