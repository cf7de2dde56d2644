// SPDX-License-Identifier: GPL-2.0

//! Results and listings for the eye, and for `grep`. Only a `key: value` line has a colon.

use super::fields::Field::Count;
use super::site::EMULATED;
use super::{scaled, Report};
use crate::lab::histogram::Histogram;
use crate::lab::request::Catalogue;
use core::fmt;

const LONGEST_BAR: u64 = 40;

/// Shows a report as `key: value` lines, a table by CPU and a histogram.
pub struct Text<'r>(pub Report<'r>);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .fields(&mut |key, value| writeln!(f, "{key}: {value}"))?;

        writeln!(f)?;
        row(
            f,
            &"cpu",
            [
                "entries",
                "violations",
                "p50_ns",
                "p99_ns",
                "max_ns",
                "max_bypass",
                "cpu_share",
            ],
        )?;
        for ((cpu, _), record) in self.0.per_cpu() {
            let latency = &record.latency;
            let figures = [
                Count(record.entries()),
                Count(record.violations()),
                self.0.timed(latency.percentile(500)),
                self.0.timed(latency.percentile(990)),
                self.0.timed(latency.max()),
                Count(record.max_bypass.get()),
                self.0.least_cpu_share(&[record]),
            ];
            row(f, &cpu, figures)?;
        }

        writeln!(f)?;
        match self.0.outcome.clock.counts_ticks() {
            true => writeln!(
                f,
                "The only clock counts timer ticks, so it can time no entry."
            )?,
            false => histogram(f, &self.0.outcome.latency)?,
        }
        if self.0.site.platform == EMULATED {
            writeln!(
                f,
                "\nThis machine is emulated, so its times say nothing about hardware."
            )?;
        }
        Ok(())
    }
}

fn row(
    f: &mut fmt::Formatter<'_>,
    cpu: &dyn fmt::Display,
    cells: [impl fmt::Display; 7],
) -> fmt::Result {
    write!(f, "{cpu:>4}")?;
    cells.iter().try_for_each(|cell| write!(f, " {cell:>11}"))?;
    writeln!(f)
}

/// One bar for each power of two, from the least sample to the greatest.
fn histogram(f: &mut fmt::Formatter<'_>, latency: &Histogram<'_>) -> fmt::Result {
    let octave = |value: u64| (value | 1).ilog2();
    let count_in = |wanted| {
        let buckets = latency
            .buckets()
            .filter(|bucket| octave(bucket.low) == wanted);
        buckets.fold(0, |sum, bucket| bucket.count.saturating_add(sum))
    };
    let octaves = octave(latency.min())..=octave(latency.max());
    let tallest = octaves.clone().map(count_in).max().unwrap_or(0);

    writeln!(f, "{:>16} {:>11}", "latency below", "entries")?;
    for octave in octaves {
        let count = count_in(octave);
        let bar = scaled(count.into(), tallest.into(), LONGEST_BAR).max(count.min(1)) as usize;
        let gap = if bar > 0 { " " } else { "" };
        writeln!(
            f,
            "{:>13} ns {count:>11}{gap}{:#<bar$}",
            (1u64 << octave).saturating_mul(2),
            ""
        )?;
    }
    Ok(())
}

/// Shows the algorithms of a system, one a line.
pub struct Listing<'k>(pub Catalogue<'k>);

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{:<16} {:<10} {:>7}  summary",
            "# name", "class", "threads"
        )?;
        self.0.iter().try_for_each(|about| {
            let (class, most) = (about.class.name(), about.most_processes);
            writeln!(
                f,
                "{:<16} {class:<10} {most:>7}  {}",
                about.name, about.summary
            )
        })
    }
}
