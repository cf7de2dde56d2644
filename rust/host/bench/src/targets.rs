// SPDX-License-Identifier: GPL-2.0

//! The project's targets for speed, judged by the figures of one run.

use crate::case::{Case, Pattern, CAPACITIES, SLOTS, WORK};
use crate::row::{find, Row};

const LEAST_FAIRNESS: f64 = 0.99;

/// A target, and how this run did.
pub struct Target {
    pub claim: String,
    /// `None` if the run left out what the target needs.
    pub outcome: Option<Outcome>,
}

/// Whether a target was met, and the figures that say so.
pub struct Outcome {
    pub met: bool,
    pub figures: String,
}

/// The targets that are times.
pub fn timed(rows: &[Row]) -> Vec<Target> {
    let mut targets = vec![
        alone(rows, "biased", "at home", &[2], 0.5),
        alone(rows, "nested", "2 slots", &[2], 1.0),
        alone(rows, "fast", "2 to 1024 slots", &SLOTS, 1.1),
    ];
    targets.extend(contended(
        rows,
        &WORK.map(|work| Case::contended(2, 2, work)),
    ));
    targets.extend(CAPACITIES.map(Case::buffer).map(|case| Target {
        claim: format!("flags, {case}: as fast as a condition variable"),
        outcome: at_most(rows, "flags", [case], 1.0),
    }));
    targets
}

fn alone(rows: &[Row], algo: &str, label: &str, sizes: &[usize], most: f64) -> Target {
    let cases = sizes.iter().map(|&n| Case::new(Pattern::Alone, 1, n));
    Target {
        claim: format!("{algo} alone, {label}: at most {most:.1}x the spinlock's time"),
        outcome: at_most(rows, algo, cases, most),
    }
}

/// Judges `algo` by its worst ratio in `cases`.
fn at_most(
    rows: &[Row],
    algo: &str,
    cases: impl IntoIterator<Item = Case>,
    most: f64,
) -> Option<Outcome> {
    let ratio = |case| {
        let row = find(rows, algo, case)?;
        row.ratio.zip(row.yardstick)
    };
    let ratios: Option<Vec<_>> = cases.into_iter().map(ratio).collect();
    let (worst, peer) = ratios?.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Outcome {
        met: worst <= most,
        figures: format!("{worst:.3}x {peer}"),
    })
}

/// Judges one lock in all of `cases`: the starvation-free lock of ours whose worst case is best. To
/// pick a winner for each case would pick the luckiest.
fn contended(rows: &[Row], cases: &[Case]) -> Vec<Target> {
    let standing = |algo| {
        let (mut unfair, mut slowest) = (false, 0.0);
        for &case in cases {
            let row = find(rows, algo, case)?;
            unfair |= row.fairness? < LEAST_FAIRNESS;
            slowest = row.ratio?.max(slowest);
        }
        Some((algo, unfair, slowest))
    };
    let best = rows
        .iter()
        .filter(|row| row.safe_and_fair)
        .filter_map(|row| standing(row.algo))
        .min_by(|a, b| a.1.cmp(&b.1).then(a.2.total_cmp(&b.2)));
    let outcome = |case| {
        let row = find(rows, best?.0, case)?;
        let (algo, ratio, peer, fairness) = (row.algo, row.ratio?, row.yardstick?, row.fairness?);
        Some(Outcome {
            met: ratio <= 1.0 && fairness >= LEAST_FAIRNESS,
            figures: format!("{algo}: {ratio:.3}x {peer}, fairness {fairness:.3}"),
        })
    };
    let target = |&case| Target {
        claim: format!("{case}: as fast as MCS, and fair"),
        outcome: outcome(case),
    };
    cases.iter().map(target).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::row::tests::rows;

    fn met(target: Target) -> Option<bool> {
        target.outcome.map(|outcome| outcome.met)
    }

    #[test]
    fn every_size_must_be_run_and_meet_the_bound() {
        let at = |slots, ns| {
            let case = Case::new(Pattern::Alone, 1, slots);
            rows(case, [10, 0], &[("cas", &[3.0]), ("fast", &[ns])])
        };
        let rows = [at(2, 3.0), at(4, 3.6)].concat();
        assert_eq!(met(alone(&rows, "fast", "", &[2], 1.1)), Some(true));
        assert_eq!(met(alone(&rows, "fast", "", &[2, 4], 1.1)), Some(false));
        assert_eq!(met(alone(&rows, "fast", "", &[2, 16], 1.1)), None);
    }

    #[test]
    fn only_a_fair_lock_of_ours_meets_a_contended_target() {
        let case = Case::contended(2, 2, (0, 0));
        let judge = |algo, ns, shares| {
            let rows = rows(case, shares, &[("mcs", &[100.0]), (algo, &[ns])]);
            met(contended(&rows, &[case]).remove(0))
        };
        assert_eq!(judge("tree", 90.0, [50, 50]), Some(true));
        assert_eq!(judge("tree", 110.0, [50, 50]), Some(false));
        assert_eq!(judge("tree", 90.0, [70, 30]), Some(false));
        assert_eq!(judge("one-bit", 90.0, [50, 50]), None);
        assert_eq!(judge("ticket", 90.0, [50, 50]), None);
    }

    #[test]
    fn one_lock_must_meet_every_contended_target() {
        let cases = [(0, 0), (0, 200)].map(|work| Case::contended(2, 2, work));
        let at = |case, tree, fast| {
            let times = [("mcs", &[100.0][..]), ("tree", &[tree]), ("fast", &[fast])];
            rows(case, [50, 50], &times)
        };
        let rows = [at(cases[0], 90.0, 150.0), at(cases[1], 110.0, 50.0)].concat();
        let verdicts: Vec<_> = contended(&rows, &cases).into_iter().map(met).collect();
        assert_eq!(verdicts, [Some(true), Some(false)]);
    }
}
