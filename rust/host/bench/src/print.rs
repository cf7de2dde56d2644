// SPDX-License-Identifier: GPL-2.0

//! The benchmark's tables, as text.

use crate::contender::SPINLOCKS;
use crate::{row::Row, targets::Target, visits};
use std::io::{Result, Write};

/// One table for each case.
pub fn tables(out: &mut impl Write, rows: &[Row]) -> Result<()> {
    let figure = |x: Option<f64>, digits| x.map_or(String::new(), |x| format!("{x:.digits$}"));
    for table in rows.chunk_by(|a, b| a.case == b.case) {
        let first = &table[0];
        writeln!(out, "\n{}", first.case)?;
        let ratio = first.yardstick.map(|peer| format!("x {peer}"));
        let contended = |title| first.fairness.map_or("", |_| title);
        let titles = ["lock", "ns/entry", "spread", &ratio.unwrap_or_default()];
        line(out, titles, [contended("fairness"), contended("handovers")])?;
        for row in table {
            let ns = figure(Some(row.ns_per_entry), 2);
            let spread = format!("{:.0}%", 100.0 * row.spread);
            let times = [row.algo, &ns, &spread, &figure(row.ratio, 2)];
            let shares = [&*figure(row.fairness, 3), &figure(row.handovers, 2)];
            line(out, times, shares)?;
        }
    }
    Ok(())
}

fn line(out: &mut impl Write, times: [&str; 4], shares: [&str; 2]) -> Result<()> {
    let ([lock, ns, spread, ratio], [fairness, handovers]) = (times, shares);
    let text = format!("  {lock:<14}{ns:>12}{spread:>8}{ratio:>14}{fairness:>10}{handovers:>11}");
    writeln!(out, "{}", text.trim_end())
}

/// What the cases with a visitor add up to.
pub fn visits(out: &mut impl Write, rows: &[Row]) -> Result<()> {
    if visits::cost(rows, "biased").is_none() {
        return Ok(());
    }
    writeln!(out, "\nvisits")?;
    for algo in ["biased", "fast"].into_iter().chain(SPINLOCKS) {
        if let Some(ns) = visits::cost(rows, algo) {
            writeln!(out, "  a visit to {algo} costs {ns:.0} ns")?;
        }
    }
    match visits::break_even(rows) {
        Some(n) => writeln!(
            out,
            "  a spinlock beats biased from one visit in {n:.0} entries"
        ),
        None => writeln!(out, "  biased and the spinlock do not cross in these cases"),
    }
}

/// Each target, as met or missed.
pub fn targets(out: &mut impl Write, targets: &[Target]) -> Result<()> {
    writeln!(out, "\ntargets")?;
    let width = targets.iter().map(|t| t.claim.len()).max().unwrap_or(0);
    for Target { claim, outcome } in targets {
        match outcome {
            Some(outcome) => {
                let verdict = if outcome.met { "met" } else { "MISSED" };
                writeln!(out, "  {verdict:<8} {claim:<width$}  {}", outcome.figures)?;
            }
            None => writeln!(out, "  not run  {claim}")?,
        }
    }
    Ok(())
}

/// How many samples shared a CPU with other work.
pub fn disturbance(out: &mut impl Write, rows: &[Row]) -> Result<()> {
    let disturbed: usize = rows.iter().map(|row| row.disturbed).sum();
    let samples: usize = rows.iter().map(|row| row.samples).sum();
    writeln!(
        out,
        "\nOther work took a CPU during {disturbed} of {samples} samples."
    )?;
    if 10 * disturbed > samples {
        writeln!(out, "Do not trust these times: run again on an idle host.")?;
    }
    Ok(())
}
