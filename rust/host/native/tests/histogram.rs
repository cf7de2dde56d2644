// SPDX-License-Identifier: GPL-2.0

//! The histogram and the ratios, against exact arithmetic.

use fastrand::Rng;
use finelock_core::algorithms::machine::Placement;
use finelock_core::lab::histogram::Histogram;
use finelock_core::lab::report::{fairness, scaled};
use finelock_native::Heap;

fn histogram<'m>(heap: &'m Heap, samples: &[u64]) -> Histogram<'m> {
    let histogram = Histogram::new(heap, Placement::Anywhere).unwrap();
    samples.iter().for_each(|&sample| histogram.record(sample));
    histogram
}

/// Samples spread over many powers of two, as latencies are.
fn samples(rng: &mut Rng) -> Vec<u64> {
    let least_shift = rng.u32(16..60);
    (0..rng.usize(1..2000))
        .map(|_| rng.u64(..) >> rng.u32(least_shift..64))
        .collect()
}

#[test]
fn percentiles_are_within_1_6_percent_and_the_rest_is_exact() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..300 {
        let (heap, mut samples) = (Heap::default(), samples(&mut rng));
        let histogram = histogram(&heap, &samples);
        samples.sort_unstable();
        for per_mille in [1, 500, 900, 990, 999, 1000] {
            let exact = samples[(samples.len() * per_mille).div_ceil(1000) - 1];
            let shown = histogram.percentile(per_mille as u64);
            assert!(shown.abs_diff(exact) <= exact / 64, "{shown} for {exact}");
        }
        assert_eq!(
            (histogram.min(), histogram.max()),
            (samples[0], samples[samples.len() - 1])
        );
        assert_eq!(
            histogram.mean(),
            samples.iter().sum::<u64>() / samples.len() as u64
        );
    }
}

#[test]
fn every_value_falls_in_a_bucket_that_holds_it() {
    let edges = (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, (1 << bit) + 1]);
    for value in edges.chain([u64::MAX]) {
        let heap = Heap::default();
        let histogram = histogram(&heap, &[value]);
        let buckets: Vec<_> = histogram.buckets().collect();
        assert!(
            matches!(buckets[..], [only] if only.count == 1 && (only.low..=only.high).contains(&value))
        );
        assert_eq!(histogram.percentile(500), value);
    }
}

#[test]
fn merging_equals_recording_everything_in_one() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..100 {
        let (heap, samples) = (Heap::default(), samples(&mut rng));
        let (left, right) = samples.split_at(rng.usize(..=samples.len()));
        let (merged, whole) = (histogram(&heap, left), histogram(&heap, &samples));
        merged.merge(&histogram(&heap, right));
        assert!(merged.buckets().eq(whole.buckets()));
        assert_eq!(
            (merged.min(), merged.mean(), merged.max()),
            (whole.min(), whole.mean(), whole.max())
        );
    }
}

#[test]
fn an_empty_histogram_shows_zeros() {
    let heap = Heap::default();
    let empty = histogram(&heap, &[]);
    assert_eq!(
        [
            empty.min(),
            empty.mean(),
            empty.percentile(500),
            empty.max()
        ],
        [0; 4]
    );
}

#[test]
fn jains_index_runs_from_one_nth_to_one() {
    let a_week_of_entries = 1 << 47;
    assert_eq!(fairness([7, 7, 7].into_iter()), 10_000);
    assert_eq!(fairness([9, 0, 0, 0].into_iter()), 2_500);
    assert_eq!(fairness([1, 3].into_iter()), 8_000);
    assert_eq!(fairness([a_week_of_entries; 64].into_iter()), 10_000);
    assert_eq!(fairness([0, 0].into_iter()), 0);
}

#[test]
fn a_rate_survives_a_long_run() {
    let (entries, week_ns) = (60_480_000_000_000, 604_800_000_000_000);
    assert!(scaled(entries, week_ns, 1_000_000_000).abs_diff(100_000_000) <= 1);
}
