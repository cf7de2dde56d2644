// SPDX-License-Identifier: GPL-2.0

//! The two ways to check a program: every state, or random runs.

use super::automaton::Automaton;
use super::moves::Rules;
use super::{search, walk, Call, Options, Program};
use crate::{mutant::Mutant, step::Step, trace::Failure};
use std::collections::{BTreeSet, HashSet};

/// What a check that passed covered.
#[derive(Clone, Debug)]
pub struct Report {
    /// The states that it visited.
    pub states: usize,
    /// The steps that each process came to.
    pub steps: Vec<HashSet<Step>>,
    /// Whether any of them is in a `retry`.
    pub retries: bool,
}

impl Report {
    /// Every way to weaken those steps.
    pub fn mutants(&self) -> BTreeSet<Mutant> {
        let steps = self.steps.iter().flatten();
        steps.flat_map(|&step| Mutant::all_of(step)).collect()
    }
}

impl<C: Call> Program<'_, C> {
    /// Visits every state. A broken invariant comes with a shortest trace; failing that, the first
    /// leads-to property that is broken comes with a run that ends stuck or in a cycle.
    pub fn check(&self, options: Options) -> Result<Report, Failure> {
        let mut rules = Rules::new(self, options);
        let states = search::search(&mut rules)?;
        Ok(self.report(states, &rules.automaton))
    }

    /// Follows a random schedule from each seed, for programs too large to `check`. It finds broken
    /// invariants, races, and runs that are stuck with a leads-to property unmet.
    pub fn sample(&self, options: Options, seeds: std::ops::Range<u64>) -> Result<Report, Failure> {
        let mut rules = Rules::new(self, options);
        let states = seeds.map(|seed| walk::walk(&mut rules, seed));
        let states = states.sum::<Result<_, _>>()?;
        Ok(self.report(states, &rules.automaton))
    }

    fn report(&self, states: usize, automaton: &Automaton<'_, '_, C>) -> Report {
        let mut steps = vec![HashSet::new(); self.processes.len()];
        let mut retries = false;
        for node in automaton.nodes.iter().filter(|node| node.is_reached) {
            steps[node.process].insert(node.position.step);
            retries |= node.position.in_retry;
        }
        Report {
            states,
            steps,
            retries,
        }
    }
}
