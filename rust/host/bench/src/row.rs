// SPDX-License-Identifier: GPL-2.0

//! Samples, summed up: one row for each lock in each case.

use crate::case::{Case, Pattern};
use crate::contender::{yardsticks, Contender};
use crate::stage::Sample;
use serde::Serialize;

/// One lock in one case.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub algo: &'static str,
    #[serde(flatten)]
    pub case: Case,
    /// The median over the samples, of elapsed time over the entries of all threads.
    pub ns_per_entry: f64,
    pub ns_min: f64,
    pub ns_max: f64,
    /// The distance between the quartiles, as a share of the median.
    pub spread: f64,
    pub samples: usize,
    /// The samples in which other work took a CPU.
    pub disturbed: usize,
    /// The median of Jain's index, when threads contend.
    pub fairness: Option<f64>,
    /// The median share of entries at which the lock changed hands, when threads contend.
    pub handovers: Option<f64>,
    /// The peer that `ratio` refers to.
    pub yardstick: Option<&'static str>,
    /// The median over the rounds, of this lock's time over the yardstick's in the same round.
    pub ratio: Option<f64>,
    #[serde(skip)]
    pub safe_and_fair: bool,
}

/// A lock's samples in one case, one from each round.
pub struct Series<'a> {
    pub contender: &'a Contender,
    pub samples: Vec<Sample>,
}

impl Series<'_> {
    fn quantile(&self, share: f64, figure: fn(&Sample) -> f64) -> f64 {
        quantile(self.samples.iter().map(figure), share)
    }

    fn ns(&self, share: f64) -> f64 {
        self.quantile(share, Sample::ns_per_entry)
    }

    /// A host changes speed from second to second, so only neighbours in time are divided.
    fn ratio_to(&self, other: &Self) -> f64 {
        let rounds = self.samples.iter().zip(&other.samples);
        quantile(
            rounds.map(|(a, b)| a.ns_per_entry() / b.ns_per_entry()),
            0.5,
        )
    }
}

/// The rows of one case, fastest first.
pub fn summarise(case: Case, all: &[Series<'_>]) -> Vec<Row> {
    let yardstick = all
        .iter()
        .filter(|series| yardsticks(&case).contains(&series.contender.name))
        .min_by(|a, b| a.ratio_to(b).total_cmp(&1.0));
    let contended = case.pattern == Pattern::Contended;
    let row = |series: &Series<'_>| Row {
        algo: series.contender.name,
        case,
        ns_per_entry: series.ns(0.5),
        ns_min: series.ns(0.0),
        ns_max: series.ns(1.0),
        spread: (series.ns(0.75) - series.ns(0.25)) / series.ns(0.5),
        samples: series.samples.len(),
        disturbed: series.samples.iter().filter(|s| s.is_disturbed()).count(),
        fairness: contended.then(|| series.quantile(0.5, Sample::fairness)),
        handovers: contended.then(|| series.quantile(0.5, Sample::handovers)),
        yardstick: yardstick.map(|peer| peer.contender.name),
        ratio: yardstick.map(|peer| series.ratio_to(peer)),
        safe_and_fair: series.contender.is_safe_and_fair(),
    };
    let mut rows: Vec<_> = all.iter().map(row).collect();
    rows.sort_by(|a, b| a.ns_per_entry.total_cmp(&b.ns_per_entry));
    rows
}

/// The row of `algo` in `case`, if it was run.
pub fn find<'a>(rows: &'a [Row], algo: &str, case: Case) -> Option<&'a Row> {
    rows.iter().find(|row| row.algo == algo && row.case == case)
}

/// The value that `share` of `values` lie below, by linear interpolation.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let rank = share * (values.len() - 1) as f64;
    let (below, above) = (values[rank.floor() as usize], values[rank.ceil() as usize]);
    below + (above - below) * rank.fract()
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::stage::Tally;
    use std::time::Duration;

    /// The rows of locks that took these times for an entry, round by round, when two threads
    /// entered `shares` times.
    pub fn rows(case: Case, shares: [u64; 2], times: &[(&str, &[f64])]) -> Vec<Row> {
        let contenders = Contender::all();
        let sample = |ns: &f64| Sample {
            elapsed: Duration::from_nanos((ns * (shares[0] + shares[1]) as f64).round() as u64),
            kept_waiting: Duration::ZERO,
            tallies: Vec::from(shares.map(|entries| Tally {
                entries,
                handovers: 10,
            })),
        };
        let series = times.iter().map(|(name, times)| Series {
            contender: contenders.iter().find(|c| c.name == *name).unwrap(),
            samples: times.iter().map(sample).collect(),
        });
        summarise(case, &series.collect::<Vec<_>>())
    }

    #[test]
    fn a_row_has_the_median_and_its_spread() {
        let case = Case::contended(2, 2, (0, 0));
        let row = &rows(case, [30, 10], &[("tree", &[9.0, 1.0, 4.0, 5.0, 3.0])])[0];
        assert_eq!((row.ns_min, row.ns_per_entry, row.ns_max), (1.0, 4.0, 9.0));
        assert_eq!(row.spread, 0.5);
        assert_eq!((row.fairness, row.handovers), (Some(0.8), Some(0.5)));
        assert_eq!(row.ratio, None);
    }

    #[test]
    fn ratios_are_to_the_faster_peer_in_the_same_round() {
        let case = Case::new(Pattern::Alone, 1, 2);
        let (slow, quick) = (&[3.0, 9.0, 9.0][..], &[2.0, 8.0, 2.0][..]);
        for (cas, spin, faster) in [(slow, quick, "spin"), (quick, slow, "cas")] {
            let times = [("cas", cas), ("spin", spin), ("fast", &[1.0, 4.0, 6.0])];
            let rows = rows(case, [1, 0], &times);
            let fast = find(&rows, "fast", case).unwrap();
            assert_eq!((fast.yardstick, fast.ratio), (Some(faster), Some(0.5)));
        }
    }
}
