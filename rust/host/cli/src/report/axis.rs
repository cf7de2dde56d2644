// SPDX-License-Identifier: GPL-2.0

//! An axis: where a value lies on it, and which values get a label.

const MOST_STEPS: f64 = 6.0;

/// The room at each end of a logarithmic axis, as a factor.
const LOG_MARGIN: f64 = 1.25;

/// The share of a horizontal axis that one character of a label takes.
const CHARACTER: f64 = 0.029;

pub struct Axis {
    pub title: String,
    pub ticks: Vec<(f64, String)>,
    low: f64,
    high: f64,
    is_log: bool,
}

/// The least and greatest of `values` above zero, or 1 if there are none.
fn extent(values: &[f64]) -> (f64, f64) {
    let ends = (values.iter().filter(|&&it| it > 0.0))
        .map(|&it| (it, it))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    ends.unwrap_or((1.0, 1.0))
}

impl Axis {
    /// From zero if `values` lie within a factor of ten, and else logarithmic.
    pub fn fitting(title: &str, values: &[f64], unit: fn(f64) -> String) -> Self {
        let (low, high) = extent(values);
        if high > 10.0 * low {
            return Self::logarithmic(title, values, unit);
        }
        let ticks = even_ticks(high);
        Self::bare(title, 0.0, ticks[ticks.len() - 1], false).marked(ticks, unit)
    }

    /// It spans a factor of ten or more, so that noise does not look like a slope.
    pub fn logarithmic(title: &str, values: &[f64], unit: fn(f64) -> String) -> Self {
        let (low, high) = extent(values);
        let margin = (10.0 * low / high).sqrt().max(LOG_MARGIN);
        let (low, high) = (low / margin, high * margin);
        Self::bare(title, low, high, true).marked(log_ticks(low, high), unit)
    }

    /// With its labels on `counts`, which are above zero and in rising order.
    pub fn counts(title: &str, counts: &[f64]) -> Self {
        let (low, high) = extent(counts);
        let is_log = high > 4.0 * low && counts.len() * 2 < high as usize;
        Self::swept(title, counts, is_log, |count| count.to_string())
    }

    /// With its labels on as many of `values`, which are in rising order, as have room.
    pub fn swept(title: &str, values: &[f64], is_log: bool, unit: fn(f64) -> String) -> Self {
        let (mut low, high) = extent(values);
        if values.first() == Some(&0.0) {
            // Zero has no logarithm, so it stands one step to the left.
            let step = (high / low).powf(0.25).max(2.0);
            low = if is_log { low / step } else { 0.0 };
        }
        let mut axis = Self::bare(title, low, high, is_log);
        let mut right = f64::INFINITY;
        for &value in values.iter().rev() {
            let (label, place) = (unit(value), axis.place(value));
            let half = CHARACTER * (label.chars().count() + 1) as f64 / 2.0;
            if place + half <= right {
                right = place - half;
                axis.ticks.push((value, label));
            }
        }
        axis
    }

    fn bare(title: &str, low: f64, high: f64, is_log: bool) -> Self {
        Self {
            title: format!("{title}{}", if is_log { " (log scale)" } else { "" }),
            ticks: Vec::new(),
            low,
            high,
            is_log,
        }
    }

    fn marked(mut self, ticks: Vec<f64>, unit: fn(f64) -> String) -> Self {
        self.ticks = ticks.into_iter().map(|tick| (tick, unit(tick))).collect();
        self
    }

    /// With `names` at 0, 1 and so on.
    pub fn named(title: &str, names: &[&str]) -> Self {
        Self {
            title: title.into(),
            ticks: (0..)
                .map(f64::from)
                .zip(names.iter().map(|&it| it.into()))
                .collect(),
            low: 0.0,
            high: names.len() as f64 - 1.0,
            is_log: false,
        }
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn place(&self, value: f64) -> f64 {
        let scale = |it: f64| if self.is_log { it.ln() } else { it };
        let (low, high) = (scale(self.low), scale(self.high));
        match low < high {
            true => (scale(value.clamp(self.low, self.high)) - low) / (high - low),
            false => 0.5,
        }
    }
}

/// 1, 2, 5, 10 and so on, or `digits` in place of those, from below `value`.
fn round_numbers(value: f64, digits: &[f64]) -> impl Iterator<Item = f64> + '_ {
    let powers = (value.log10().floor() as i32 - 1..).map(|exponent| 10f64.powi(exponent));
    powers.flat_map(move |power| digits.iter().map(move |digit| digit * power))
}

fn even_ticks(high: f64) -> Vec<f64> {
    let least = high / MOST_STEPS;
    let step = round_numbers(least, &[1.0, 2.0, 5.0]).find(|&step| step >= least);
    let step = step.unwrap_or(high);
    (0..=(high / step).ceil() as u32)
        .map(|n| f64::from(n) * step)
        .collect()
}

fn log_ticks(low: f64, high: f64) -> Vec<f64> {
    let digits: &[f64] = match high / low {
        ..300.0 => &[1.0, 2.0, 5.0],
        ..10_000.0 => &[1.0, 3.0],
        _ => &[1.0],
    };
    let ticks = round_numbers(low, digits).skip_while(|&tick| tick < low);
    ticks.take_while(|&tick| tick <= high).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_covers_its_values_with_few_ticks() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut any = || (10f64.powf(random.f64() * 10.0) - 2.0).round().max(0.0);
            let values = [any(), any()];
            let scale = [Axis::fitting, Axis::logarithmic][usize::from(random.bool())];
            let axis = scale("", &values, crate::show::amount);
            assert!((2..=12).contains(&axis.ticks.len()), "{values:?}");
            for value in values {
                assert!(
                    value == 0.0 || (axis.low..=axis.high).contains(&value),
                    "{values:?}"
                );
                assert!((0.0..=1.0).contains(&axis.place(value)), "{values:?}");
            }
        }
    }
}
