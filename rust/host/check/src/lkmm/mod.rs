// SPDX-License-Identifier: GPL-2.0

//! Litmus tests for the Linux-kernel memory model, made from the algorithms' own source.
//!
//! A [`Suite`] covers each pair of [paths] on which two processes both
//! enter. herd7 says whether the model allows that pair with an update lost, or with a race.

mod cut;
mod guess;
mod herd;
mod litmus;

pub use herd::{Herd, Outcome};
pub use litmus::Test;

use crate::explore::{paths, Body, Model, Path};
use crate::mutant::Mutant;
use crate::step::CellId;
use guess::enters;
use std::collections::BTreeSet;

/// The litmus tests of one program.
pub struct Suite {
    cells: Vec<(String, u32)>,
    paths: [Vec<Path>; 2],
    pairs: Vec<[usize; 2]>,
}

impl Suite {
    /// For two processes that run `bodies` once, and [touch](crate::explore::Stepper::touch) the data.
    pub fn new(memory: &Model, bodies: [Body<'_>; 2]) -> Self {
        let mut paths = paths(memory, bodies);
        paths.iter_mut().for_each(|paths| paths.retain(enters));
        let steps = paths.iter().flatten().flatten();
        let last = steps.filter_map(|(step, _)| step.action.cell()).max();
        let cells = 0..last.map_or(0, |last| last + 1);
        let cells: Vec<_> = cells
            .map(|it| (memory.name(it), memory.initial(it)))
            .collect();

        // That each cell's reads can be explained is the model's first axiom. Most pairs fail it.
        let by_cell = |path: &Path| {
            Vec::from_iter((0..cells.len()).map(|it| guess::accesses(path, it as CellId)))
        };
        let accesses = paths
            .each_ref()
            .map(|paths| Vec::from_iter(paths.iter().map(by_cell)));
        let mut pairs = Vec::new();
        for (first, ours) in accesses[0].iter().enumerate() {
            for (second, theirs) in accesses[1].iter().enumerate() {
                let mut each = cells.iter().zip(ours.iter().zip(theirs));
                if each.all(|((_, initial), (a, b))| guess::is_coherent(*initial, [a, b])) {
                    pairs.push([first, second]);
                }
            }
        }
        Self {
            cells,
            paths,
            pairs,
        }
    }

    /// Each pair of paths.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = [&Path; 2]> {
        (self.pairs.iter()).map(|pair| [0, 1].map(|process| &self.paths[process][pair[process]]))
    }

    /// Every way to weaken an ordering on them.
    pub fn mutants(&self) -> BTreeSet<Mutant> {
        let steps = self.pairs().flatten().flatten();
        steps.flat_map(|&(step, _)| Mutant::all_of(step)).collect()
    }

    /// The pairs as `mutant` leaves them.
    fn mutated(&self, mutant: Option<Mutant>) -> impl Iterator<Item = [Path; 2]> + '_ {
        let mutate = move |path: &Path| {
            let kept = path
                .iter()
                .filter(|(step, _)| !mutant.is_some_and(|it| it.drops(step.site)));
            kept.map(|&(step, found)| (mutant.map_or(step, |it| it.apply(step)), found))
                .collect()
        };
        self.pairs().map(move |pair| pair.map(mutate))
    }

    fn test(&self, pair: &[Path; 2]) -> Test {
        Test {
            cost: cut::cost(pair),
            text: litmus::text(&self.cells, pair),
        }
    }

    /// Tests that all pass only if every pair is sound. Those that look like failing come first.
    pub fn tests(&self, mutant: Option<Mutant>) -> Vec<Test> {
        let mut tests = BTreeSet::new();
        for pair in self.mutated(mutant) {
            let is_sound = guess::is_sound(&self.cells, &pair);
            let cut = if is_sound {
                cut::to_proof
            } else {
                cut::to_fault
            };
            tests.insert((is_sound, self.test(&cut(&self.cells, pair))));
        }
        tests.into_iter().map(|(_, test)| test).collect()
    }

    /// The cheapest test that looks like failing with `mutant`. It leaves no step out.
    pub fn witness(&self, mutant: Mutant) -> Option<Test> {
        let suspects = self
            .mutated(Some(mutant))
            .filter(|pair| !guess::is_sound(&self.cells, pair));
        suspects
            .map(|pair| self.test(&cut::to_fault(&self.cells, pair)))
            .min()
    }
}
