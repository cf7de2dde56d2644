// SPDX-License-Identifier: GPL-2.0

//! Names and whole numbers as people write them: `Yang_Anderson`, `1_000`, `1e6`, `100k`, `1.5s`.

/// Whether a user who typed `word` meant `name`. Case does not count, and `_` is `-`.
pub(super) fn means(word: &str, name: &str) -> bool {
    let fold = |byte: u8| match byte {
        b'_' => b'-',
        _ => byte.to_ascii_lowercase(),
    };
    word.bytes().map(fold).eq(name.bytes().map(fold))
}

/// What a key counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Things,
    Percent,
    /// Times of this many nanoseconds.
    Time(u64),
}

const SECOND: u64 = 1_000_000_000;

/// `m` is no time: it could be minutes, milliseconds or millions.
const TIMES: [(&str, u64); 9] = [
    ("ns", 1),
    ("us", 1_000),
    ("\u{b5}s", 1_000),
    ("\u{3bc}s", 1_000),
    ("ms", 1_000_000),
    ("s", SECOND),
    ("min", 60 * SECOND),
    ("h", 60 * 60 * SECOND),
    ("d", 24 * 60 * 60 * SECOND),
];

impl Unit {
    /// What `suffix` multiplies a number by, as a fraction.
    fn scale(self, suffix: &str) -> Option<(u64, u64)> {
        let find = |table: &[(&str, u64)]| Some(table.iter().find(|it| means(suffix, it.0))?.1);
        match (find(&[("", 1), ("k", 1_000)]), self) {
            (Some(factor), _) => Some((factor, 1)),
            (_, Self::Percent) => (suffix == "%").then_some((1, 1)),
            (_, Self::Things) => Some((find(&[("m", 1_000_000), ("g", 1_000_000_000)])?, 1)),
            (_, Self::Time(own_ns)) => match find(&TIMES)? {
                ns if ns >= own_ns => Some((ns.checked_div(own_ns)?, 1)),
                ns => Some((1, own_ns.checked_div(ns)?)),
            },
        }
    }

    /// How many of this unit `word` stands for, if that is a whole number.
    pub(super) fn count(self, word: &str) -> Option<u64> {
        let number = word.trim_end_matches(|c: char| c.is_alphabetic() || c == '%');
        let (factor, divisor) = self.scale(word.strip_prefix(number)?)?;
        let (digits, exponent) = match number.split_once(['e', 'E']) {
            Some((digits, power)) => (digits, decimal(power.strip_prefix('+').unwrap_or(power))?),
            None => (number, 0),
        };
        let (digits, places) = match digits.split_once('.') {
            // A bare `1.000` is one to some, and a thousand to others.
            Some(_) if digits == word => return None,
            Some((whole, fraction)) => {
                let places = fraction.bytes().filter(u8::is_ascii_digit).count() as u64;
                let whole = decimal(whole)?.checked_mul(power_of_ten(places)?)?;
                (whole.checked_add(decimal(fraction)?)?, places)
            }
            None => (decimal(digits)?, 0),
        };
        let factor = factor.checked_mul(power_of_ten(exponent.saturating_sub(places))?)?;
        let divisor = divisor.checked_mul(power_of_ten(places.saturating_sub(exponent))?)?;
        let parts = digits.checked_mul(factor)?;
        (parts.checked_div(divisor)).filter(|_| parts.checked_rem(divisor) == Some(0))
    }
}

fn power_of_ten(exponent: u64) -> Option<u64> {
    10u64.checked_pow(exponent.try_into().ok()?)
}

/// Digits, which `_` may group.
pub(super) fn decimal(word: &str) -> Option<u64> {
    word.chars().next()?.to_digit(10)?;
    word.chars()
        .filter(|&c| c != '_')
        .try_fold(0u64, |number, c| {
            number.checked_mul(10)?.checked_add(c.to_digit(10)?.into())
        })
}
