// SPDX-License-Identifier: GPL-2.0

//! Shows that every fence, acquire and release earns its place: some check fails without it.

use crate::explore::Report;
use crate::mutant::{workspace, Mutant, EXCUSE};
use crate::trace::{Failure, Flaw};
use std::collections::BTreeSet;
use std::{fs, path::Path};

/// One check, and the orderings that it runs.
pub struct Trial<'a> {
    name: String,
    mutants: BTreeSet<Mutant>,
    fails: Box<dyn Fn(Option<Mutant>) -> bool + 'a>,
}

impl<'a> Trial<'a> {
    /// A check that says whether it `fails` with one of these `mutants`, or with none.
    pub fn new(
        name: impl ToString,
        mutants: BTreeSet<Mutant>,
        fails: impl Fn(Option<Mutant>) -> bool + 'a,
    ) -> Self {
        let (name, fails) = (name.to_string(), Box::new(fails));
        Self {
            name,
            mutants,
            fails,
        }
    }

    /// A search, which is run at once to find its orderings. A mutant must show this `flaw`, or
    /// with `None` any.
    pub fn exploring(
        name: &str,
        flaw: Option<Flaw>,
        check: impl Fn(Option<Mutant>) -> Result<Report, Failure> + 'a,
    ) -> Self {
        let report = check(None).unwrap_or_else(|failure| panic!("{name}: {failure}"));
        let counts = move |it: Failure| flaw.map_or(it.flaw != Flaw::TooLarge, |f| f == it.flaw);
        let fails = move |it: Option<_>| it.is_some() && check(it).is_err_and(counts);
        Self::new(name, report.mutants(), fails)
    }
}

/// The trials of some files.
pub struct Campaign<'a> {
    /// The cheapest first.
    pub trials: Vec<Trial<'a>>,
    /// Whether it answers for this file, such as `algorithms/locks/pair.rs`.
    pub covers: fn(&str) -> bool,
}

impl Campaign<'_> {
    /// Every way to weaken an ordering that a trial runs in those files.
    pub fn mutants(&self) -> BTreeSet<Mutant> {
        let all = self.trials.iter().flat_map(|trial| &trial.mutants).copied();
        all.filter(|it| (self.covers)(it.site.file())).collect()
    }

    /// The `wanted` mutants that pass every trial.
    pub fn survivors(&self, wanted: impl Fn(Mutant) -> bool) -> Vec<Mutant> {
        let mut catchers = BTreeSet::new();
        let mut mutants = Vec::from_iter(self.mutants());
        mutants.retain(|&mutant| {
            let catches = |it: &Trial<'_>| it.mutants.contains(&mutant) && (it.fails)(Some(mutant));
            wanted(mutant) && {
                let catcher = self.trials.iter().position(catches);
                let name = catcher.map_or("nothing", |nth| &self.trials[nth].name);
                println!("{mutant}: caught by {name}");
                catchers.extend(catcher);
                catcher.is_none()
            }
        });
        for Trial { name, fails, .. } in catchers.into_iter().map(|nth| &self.trials[nth]) {
            assert!(!fails(None), "{name} fails with no mutant");
        }
        mutants
    }

    /// Panics unless each ordering in those files is run by a trial, and is caught or excused.
    pub fn assert_each_ordering_is_needed(&self) {
        let is_written_there = |it: &Mutant| !it.code().contains(", order)");
        let mutants = self.mutants().into_iter().filter(is_written_there);
        let sites = BTreeSet::from_iter(mutants.map(|mutant| mutant.site));
        for file in sources("algorithms").iter().filter(|it| (self.covers)(it)) {
            let run = Vec::from_iter(sites.iter().filter(|site| site.file() == file));
            assert_eq!(orderings_in(file), run.len(), "{file}: trials run {run:#?}");
        }
        let survivors = self.survivors(|mutant| !mutant.is_excused());
        let survivors = Vec::from_iter(survivors.iter().map(Mutant::to_string));
        assert!(
            survivors.is_empty(),
            "No check fails on {survivors:#?}\nRemove each ordering, or above its line write \
             `// {EXCUSE}` and the reordering that needs it."
        );
    }

    /// Panics if a trial catches an excused mutant.
    pub fn assert_no_excuse_is_needless(&self) {
        let survivors = self.survivors(Mutant::is_excused);
        for mutant in self.mutants().iter().filter(|it| it.is_excused()) {
            assert!(survivors.contains(mutant), "{mutant} needs no excuse");
        }
    }
}

/// The files at or below `path` in the workspace.
fn sources(path: &str) -> Vec<String> {
    let Ok(entries) = fs::read_dir(workspace().join(path)) else {
        return vec![path.into()];
    };
    let below = |entry: fs::DirEntry| Path::new(path).join(entry.file_name());
    let paths = entries.flatten().map(below);
    paths
        .flat_map(|it| sources(&it.to_string_lossy()))
        .collect()
}

/// How many are written in `file`. A step that a machine only hands on has its caller's line.
fn orderings_in(file: &str) -> usize {
    let source = fs::read_to_string(workspace().join(file)).expect("the source is at hand");
    let code = source.lines().filter_map(|line| line.split("//").next());
    let code = String::from_iter(code.filter(|line| !line.contains("self.machine.")));
    let fences = [".fence(", ".light_fence(", ".remote_fence("];
    let words = fences.iter().chain(&[" Acquire", " Release", " AcqRel"]);
    words.map(|word| code.matches(word).count()).sum()
}
