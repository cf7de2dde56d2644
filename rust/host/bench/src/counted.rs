// SPDX-License-Identifier: GPL-2.0

//! The targets that are counts, from the counting machine. They are the same on every host.

use crate::case::SLOTS;
use crate::targets::{Outcome, Target};
use finelock_check::count::{cost, Cost, Load, Uncounted};

const MOST_BYTES: usize = 1 << 20;

/// From 32 processes to 1024, log N doubles. Its square would grow fourfold.
const SIZES: [usize; 2] = [32, 1024];
const MOST_GROWTH: f64 = 2.5;

type Judge = fn(&str) -> Result<Outcome, Uncounted>;

/// Counts the algorithms that are `chosen`.
pub fn targets(chosen: impl Fn(&str) -> bool) -> Vec<Target> {
    const SCALES: &str = "contended: O(log N) remote references, in 1 MiB";
    let all: [(&str, &str, Judge); 4] = [
        (
            "biased",
            "at home: no fence or locked instruction",
            no_fence,
        ),
        ("nested", "alone, 2 to 1024 slots: one fence", one_fence),
        ("fast", SCALES, scales),
        ("yang-anderson", SCALES, scales),
    ];
    let uncounted = |error: Uncounted| Outcome {
        met: false,
        figures: error.to_string(),
    };
    Vec::from(all.map(|(algo, claim, judge)| Target {
        claim: format!("{algo} {claim}"),
        outcome: chosen(algo).then(|| judge(algo).unwrap_or_else(uncounted)),
    }))
}

fn no_fence(algo: &str) -> Result<Outcome, Uncounted> {
    fences_at_most(algo, 0.0)
}

fn one_fence(algo: &str) -> Result<Outcome, Uncounted> {
    fences_at_most(algo, 1.0)
}

/// A read-modify-write counts as a fence.
fn fences_at_most(algo: &str, most: f64) -> Result<Outcome, Uncounted> {
    let mut worst: f64 = 0.0;
    for slots in SLOTS {
        let alone = cost(algo, slots, Load::Alone)?;
        worst = worst.max(alone.fences + alone.remote_fences + alone.updates);
    }
    Ok(Outcome {
        met: worst <= most,
        figures: format!("{worst} counted"),
    })
}

fn scales(algo: &str) -> Result<Outcome, Uncounted> {
    let [few, many] = SIZES.map(|processes| cost(algo, processes, Load::Contended));
    Ok(growth(&few?, &many?))
}

fn growth(few: &Cost, many: &Cost) -> Outcome {
    let [cached, uncached] = [
        many.remote_cached / few.remote_cached,
        many.remote_uncached / few.remote_uncached,
    ];
    Outcome {
        met: cached.max(uncached) <= MOST_GROWTH && many.bytes <= MOST_BYTES,
        figures: format!(
            "{:.0} at N={}, {:.0} at N={} (no caches: {:.0}, {:.0}); {} KiB",
            few.remote_cached,
            SIZES[0],
            many.remote_cached,
            SIZES[1],
            few.remote_uncached,
            many.remote_uncached,
            many.bytes.div_ceil(1024),
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fence_counts_tell_locks_apart() {
        let met = |judge: Judge, algo| judge(algo).unwrap().met;
        assert!(met(no_fence, "biased") && !met(no_fence, "cas"));
        assert!(met(one_fence, "fast") && !met(one_fence, "tree"));
    }

    #[test]
    fn linear_growth_is_not_logarithmic() {
        let met = |algo| {
            let [few, many] = [8, 64].map(|n| cost(algo, n, Load::Contended).unwrap());
            growth(&few, &many).met
        };
        assert!(met("yang-anderson") && !met("nested"));
    }
}
