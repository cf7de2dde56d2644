// SPDX-License-Identifier: GPL-2.0

//! What passed, what did not, and what was never put to the test.
//!
//! An inconclusive run speaks neither for theory nor against it.

use super::{differ, group_by, name_of, Run};
use crate::show::{counted, plain};
use std::collections::{BTreeMap, BTreeSet};

const CONTENTION: &str = "contention";

fn is_against_theory(run: &Run) -> bool {
    !run.is_expected() && !run.is_inconclusive()
}

/// Whether threads were meant to meet in some of `runs`, and met in none.
fn never_met(runs: &[&Run]) -> bool {
    runs.iter().any(|run| run.is_inconclusive())
        && (runs.iter()).all(|run| run.is_inconclusive() || run.threads() == 1)
}

/// A few inconclusive runs are only left untimed. With no other kind, no lock was tested.
pub fn has_failed(runs: &[&Run]) -> bool {
    runs.iter().any(|run| is_against_theory(run)) || never_met(runs)
}

/// The runs of each lock by its name, which has the variant if there are several.
fn locks<'r>(runs: &[&'r Run]) -> impl Iterator<Item = (String, Vec<&'r Run>)> {
    let algos = group_by(runs.iter().copied(), Run::algo).into_values();
    algos.flat_map(|runs| {
        let variant = differ(&runs, "variant").then_some("variant");
        group_by(runs, |run| name_of(run, variant.as_slice()))
    })
}

/// Runs of one lock that did not simply pass, for one reason.
pub struct Oddity<'r> {
    pub name: String,
    pub example: &'r Run,
    pub runs: usize,
}

impl Oddity<'_> {
    /// Whether theory predicts the verdict, unless it is inconclusive.
    pub fn is_expected(&self) -> Option<bool> {
        (!self.example.is_inconclusive()).then(|| self.example.is_expected())
    }
}

/// The unexpected come first.
pub fn oddities<'r>(runs: &[&'r Run]) -> Vec<Oddity<'r>> {
    let mut oddities = Vec::new();
    for (name, mut runs) in locks(runs) {
        runs.retain(|run| !run.passed() || !run.is_expected());
        let kind = |run: &'r Run| (run.is_expected(), run.verdict(), run.text("reason"));
        oddities.extend(group_by(runs, kind).into_values().map(|runs| Oddity {
            name: name.clone(),
            example: runs[0],
            runs: runs.len(),
        }));
    }
    oddities.sort_by_key(|it| it.is_expected() != Some(false));
    oddities
}

/// What `run` says that it did not put to the test, without the reasons.
fn untried_in(run: &Run) -> BTreeSet<&str> {
    let items = run.text("untried").split("; ").filter(|it| !it.is_empty());
    items.filter_map(|item| item.split(',').next()).collect()
}

/// Each thing that none of a lock's runs put to the test, with the locks, in one sentence.
pub fn untried(runs: &[&Run]) -> Option<String> {
    let mut lacking = BTreeMap::<_, Vec<_>>::new();
    for (name, runs) in locks(runs) {
        // A run without contention does not list all that it therefore missed.
        let (apart, met): (Vec<_>, Vec<_>) =
            (runs.iter().copied().map(untried_in)).partition(|it| it.contains(CONTENTION));
        let telling = if met.is_empty() { apart } else { met };
        let mut items = telling
            .into_iter()
            .reduce(|a, b| &a & &b)
            .unwrap_or_default();
        items.extend(never_met(&runs).then_some(CONTENTION));
        for item in items {
            lacking.entry(item).or_default().push(name.clone());
        }
    }
    let parts = lacking
        .iter()
        .map(|(item, names)| format!("{item} ({})", names.join(", ")));
    let parts = parts.collect::<Vec<_>>().join("; ");
    (!parts.is_empty()).then(|| plain(&format!("Not tried: {parts}.")))
}

/// The verdicts in two sentences.
pub fn headline(runs: &[&Run]) -> String {
    let mut verdicts = group_by(runs.iter().copied(), Run::verdict);
    let passed = verdicts.remove("pass").map_or(0, |runs| runs.len());
    let others = verdicts
        .iter()
        .map(|(verdict, runs)| format!(", {} {verdict}", runs.len()));

    let is_own = |run: &&&Run| run.text("class") == "registered";
    let against = || runs.iter().filter(|run| is_against_theory(run));
    let (unpredicted, own) = (against().count(), against().filter(is_own).count());
    let theory = if unpredicted > own {
        format!(
            "Theory does not predict {}",
            counted(unpredicted, "verdict")
        )
    } else if own > 0 {
        format!("A registered lock failed in {}", counted(own, "run"))
    } else if never_met(runs) {
        "The threads never met, so no lock was tested".into()
    } else if runs.iter().any(|run| is_own(&run)) {
        "No theory covers a registered lock: its pass means only that no fault showed".into()
    } else if verdicts.contains_key("inconclusive") {
        "An inconclusive run tests nothing; theory predicts the other verdicts".into()
    } else {
        "Theory predicts every verdict".into()
    };
    let (all, others) = (counted(runs.len(), "run"), others.collect::<String>());
    plain(&format!("{passed} of {all} passed{others}. {theory}."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_fails_on_inconclusive_runs_only_if_no_threads_ever_met() {
        let fails = |runs: &[(&str, usize)]| {
            let run = |&(verdict, threads): &(&str, usize)| {
                let json = serde_json::json!({"format": 1, "algo": "a", "entries_per_s": 1,
                    "verdict": verdict, "expected": verdict == "pass", "threads": threads});
                crate::results::parse_one(&json.to_string()).unwrap()
            };
            let runs: Vec<_> = runs.iter().map(run).collect();
            has_failed(&Vec::from_iter(&runs))
        };
        assert!(!fails(&[("pass", 1)]) && !fails(&[("pass", 2), ("inconclusive", 2)]));
        assert!(fails(&[("pass", 1), ("inconclusive", 2)]));
        assert!(fails(&[("pass", 2), ("violated", 2)]));
    }
}
