// SPDX-License-Identifier: GPL-2.0

//! One random run, for a program with too many states to visit.

use super::moves::{Move, Outcome, Rules, Turn};
use super::{Call, View};
use crate::trace::{Failure, Flaw, NO_RACE};

const MOVES_PER_PROCESS: usize = 2500;
const LONGEST_STALL: usize = 400;

/// Follows the schedule that `seed` gives, and returns how many states it passed.
pub(super) fn walk<C: Call>(rules: &mut Rules<'_, '_, C>, seed: u64) -> Result<usize, Failure> {
    let program = rules.automaton.program;
    rules.automaton.lookahead.go_blind();
    let mut random = fastrand::Rng::with_seed(seed);
    let mut state = rules.initial();
    let mut next = state.clone();
    let (mut path, mut moves) = (Vec::<Turn>::new(), Vec::new());
    let mut is_owed = vec![false; program.leads_to.len()];
    // Even odds would never let one process run far ahead, nor a store linger.
    let (burst, linger) = (random.u8(1..=24), random.u8(1..=8));
    // Nor would one stall between two steps, as a preempted task does, while several others pass.
    let stall_odds = 4 << random.u8(..6);
    let mut stalled_until = vec![0; program.processes.len()];

    while path.len() < MOVES_PER_PROCESS * program.processes.len() {
        let view = View::new(&state, &rules.automaton.nodes);
        if let Some(name) = program.broken_invariant(&view) {
            return Err(rules.failure(Flaw::Invariant, name, &path, &[]));
        }
        for (property, is_owed) in program.leads_to.iter().zip(&mut is_owed) {
            *is_owed = (*is_owed || (property.from)(&view)) && !(property.to)(&view);
        }

        rules.moves(&state, &mut moves);
        let last = path.last().map(|(by, _)| by);
        random.shuffle(&mut moves);
        let lingers = random.u8(..linger) != 0;
        if lingers {
            moves.sort_by_key(|by| matches!(by, Move::Flush(..)));
        }
        if let (Some(&Move::Step(last, _)), 1..) = (last, random.u8(..burst)) {
            moves.sort_by_key(|by| !matches!(by, Move::Step(p, _) if *p == last));
        }
        if let (Some(&Move::Step(last, _)), 0) = (last, random.u8(..stall_odds)) {
            stalled_until[usize::from(last)] = path.len() + random.usize(..LONGEST_STALL);
        }
        moves.sort_by_key(|&by| match by {
            Move::Step(p, _) | Move::Abort(p) => stalled_until[usize::from(p)] > path.len(),
            _ => false,
        });
        let lucky = (rules.is_lazy() && !lingers).then(|| random.u64(..));
        let made = moves.iter().find_map(|&by| {
            let (mut lucky, mut ordered) = (lucky, Some(0));
            loop {
                let turn = (by, lucky.or(ordered)?);
                next.copy_from(&state);
                match rules.apply(&mut next, turn) {
                    Outcome::Blocked if lucky.take().is_some() => {}
                    Outcome::Blocked => ordered = rules.picker.next(),
                    outcome => return Some((turn, outcome)),
                }
            }
        });

        path.extend(made.as_ref().map(|(by, _)| by));
        let (flaw, name) = match made {
            Some((_, Outcome::Raced)) => (Flaw::Race, NO_RACE),
            Some((_, Outcome::Failed(what))) => (Flaw::Invariant, what),
            Some(_) => {
                std::mem::swap(&mut state, &mut next);
                continue;
            }
            None => match is_owed
                .iter()
                .position(|&is_owed| is_owed && rules.options.progress)
            {
                Some(unmet) => (Flaw::Stuck, program.leads_to[unmet].name.as_str()),
                None => break,
            },
        };
        return Err(rules.failure(flaw, name, &path, &[]));
    }
    Ok(path.len() + 1)
}
