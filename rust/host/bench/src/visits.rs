// SPDX-License-Identifier: GPL-2.0

//! What a visit to `biased` costs, and how many visits it takes for a spinlock to win again.

use crate::case::Case;
use crate::contender::CONTROL;
use crate::row::{find, Row};

/// The ns that a visit to `algo` and the home's next entry take, beyond the same with no lock.
pub fn cost(rows: &[Row], algo: &str) -> Option<f64> {
    let ns = |algo| Some(2.0 * find(rows, algo, Case::visited(2))?.ns_per_entry);
    Some(ns(algo)? - ns(CONTROL)?)
}

/// One visit in how many entries makes `biased` as slow as the spinlock.
///
/// Both times are linear in the share of visits, so it is read off the line between the two cases
/// on either side of the crossing.
pub fn break_even(rows: &[Row]) -> Option<f64> {
    let point = |row: &Row| {
        let share = 1.0 / row.case.visit_every? as f64;
        let spinlock = find(rows, row.yardstick?, row.case)?;
        Some((share, row.ns_per_entry - spinlock.ns_per_entry))
    };
    let biased = rows.iter().filter(|row| row.algo == "biased");
    let mut points: Vec<_> = biased.filter_map(point).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.windows(2).find_map(|pair| {
        let ((rare, gain), (frequent, loss)) = (pair[0], pair[1]);
        let share = rare + (frequent - rare) * gain / (gain - loss);
        (gain < 0.0 && loss >= 0.0).then_some(1.0 / share)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::row::tests::rows;

    /// An entry takes 1 ns or 3 ns, and a visit 4000 ns more for `biased`.
    fn model(everies: &[u64]) -> Vec<Row> {
        let case = |&every: &u64| {
            let biased = [1.0 + 4000.0 / every as f64];
            let times = [("biased", &biased[..]), ("cas", &[3.0]), ("none", &[1.0])];
            rows(Case::visited(every), [1000, 0], &times)
        };
        everies.iter().flat_map(case).collect()
    }

    #[test]
    fn the_crossing_is_found_between_two_cases() {
        let rows = model(&[2, 1000, 10_000]);
        assert_eq!(cost(&rows, "biased"), Some(4000.0));
        assert_eq!(break_even(&rows).map(f64::round), Some(2000.0));
    }

    #[test]
    fn no_crossing_is_made_up() {
        assert_eq!(break_even(&model(&[2, 1000])), None);
    }
}
