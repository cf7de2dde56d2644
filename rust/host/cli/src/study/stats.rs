// SPDX-License-Identifier: GPL-2.0

//! The spread of repeated runs, and the uncertainty of a ratio.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The median and range of some samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Spread {
    pub fn of(mut samples: Vec<f64>) -> Option<Self> {
        samples.sort_by(f64::total_cmp);
        let (&low, &high, count) = (samples.first()?, samples.last()?, samples.len());
        let median = (samples[(count - 1) / 2] + samples[count / 2]) / 2.0;
        Some(Self { low, median, high })
    }

    /// Such as "5 (4 to 7)".
    pub fn show(&self, unit: fn(f64) -> String) -> String {
        match self.low < self.high {
            true => format!(
                "{} ({} to {})",
                unit(self.median),
                unit(self.low),
                unit(self.high)
            ),
            false => unit(self.median),
        }
    }
}

/// The ratio of two geometric means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratio {
    pub old: f64,
    pub new: f64,
    /// The standard error of its logarithm, and the degrees of freedom of that.
    error: Option<(f64, f64)>,
}

impl Ratio {
    /// By Welch's method on the logarithms, as noise in timing multiplies. Samples must be above 0.
    pub fn of(old: &[f64], new: &[f64]) -> Option<Self> {
        let (old, new) = (Logarithms::of(old)?, Logarithms::of(new)?);
        let error = old.error.zip(new.error).map(|(a, b)| {
            let freedom = (a + b).powi(2) / (a * a / old.freedom + b * b / new.freedom);
            ((a + b).sqrt(), freedom)
        });
        Some(Self {
            old: old.mean.exp(),
            new: new.mean.exp(),
            error,
        })
    }

    pub fn value(&self) -> f64 {
        self.new / self.old
    }

    /// An interval that misses the true ratio with this `chance`. It takes two samples on each side.
    pub fn interval(&self, chance: f64) -> Option<(f64, f64)> {
        let (error, freedom) = self.error?;
        let factor = (student(chance, freedom) * error).exp();
        Some((self.value() / factor, self.value() * factor))
    }
}

struct Logarithms {
    mean: f64,
    /// The variance of the mean.
    error: Option<f64>,
    freedom: f64,
}

impl Logarithms {
    fn of(samples: &[f64]) -> Option<Self> {
        let (count, logarithms) = (samples.len() as f64, samples.iter().map(|it| it.ln()));
        let mean = logarithms.clone().sum::<f64>() / count;
        let squares: f64 = logarithms.map(|it| (it - mean).powi(2)).sum();
        mean.is_finite().then(|| Self {
            mean,
            error: (count > 1.0).then(|| squares / (count - 1.0) / count),
            freedom: count - 1.0,
        })
    }
}

/// The point that Student's t passes, on either side, with this `chance`.
fn student(chance: f64, freedom: f64) -> f64 {
    // Samples that are all equal give no number, which `max` drops.
    let t = StudentsT::new(0.0, 1.0, freedom.max(1.0));
    t.map_or(f64::INFINITY, |t| t.inverse_cdf(1.0 - chance / 2.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn student_agrees_with_the_tables() {
        for (chance, freedom, point) in [
            (0.05, 1.0, 12.706),
            (0.05, 2.0, 4.303),
            (0.05, 5.0, 2.571),
            (0.05, 10.0, 2.228),
            (0.05, 100.0, 1.984),
            (0.001, 4.0, 8.610),
            (0.001, 8.0, 5.041),
        ] {
            assert!(
                (student(chance, freedom) - point).abs() < 0.005,
                "{freedom}"
            );
        }
    }

    #[test]
    fn the_interval_holds_the_true_ratio_19_times_in_20() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut samples = |centre: f64, noise: f64| -> Vec<f64> {
            let mut normal = || (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            (0..5).map(|_| centre * (noise * normal()).exp()).collect()
        };
        let mut holds = |_: &u32| {
            let ratio = Ratio::of(&samples(100.0, 0.05), &samples(70.0, 0.2)).unwrap();
            let (low, high) = ratio.interval(0.05).unwrap();
            (low..=high).contains(&0.7)
        };
        let held = (0..4000).filter(&mut holds).count();
        assert!((3740..3880).contains(&held), "{held}");
    }

    #[test]
    fn equal_samples_have_no_width_and_single_ones_no_interval() {
        let interval = |old: &[f64]| Ratio::of(old, &[1.0, 1.0]).unwrap().interval(0.05);
        assert_eq!(
            (interval(&[1.0, 1.0]), interval(&[1.0])),
            (Some((1.0, 1.0)), None)
        );
        assert_eq!(Ratio::of(&[], &[1.0]), None);
    }
}
