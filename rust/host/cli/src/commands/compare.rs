// SPDX-License-Identifier: GPL-2.0

//! `finelock compare`

use crate::exit::{Exit, Result};
use crate::results::{load, Run};
use crate::show::{self, counted};
use crate::study::{
    studies, warnings, Point, Ratio, Setting, Spread, Study, DETAILS, FAIRNESS, P50, P99,
    THROUGHPUT,
};
use serde::Serialize;
use serde_json::json;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// How often an interval may miss the true ratio.
const CHANCE: f64 = 0.05;

const TOO_NOISY: &str = "too noisy to tell";

#[derive(clap::Args)]
#[command(after_help = "\
A regression is a ratio whose whole 95% interval is worse than the threshold, by more than chance
would give in so many comparisons, or a lock that now fails against theory. Single runs have no
interval, so their ratio alone decides.")]
pub struct Options {
    /// The results to compare against
    old: PathBuf,
    /// The results to judge
    new: PathBuf,
    /// How much worse counts as a regression
    #[arg(long, short, value_name = "PERCENT", default_value = "10", value_parser = percent)]
    threshold: f64,
    /// What to compare
    #[arg(long, short, value_enum, default_value = "throughput")]
    metric: Metric,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn percent(text: &str) -> std::result::Result<f64, &'static str> {
    let number = text.trim_end_matches('%').trim().parse().ok();
    let number = number.filter(|it: &f64| it.is_finite() && *it >= 0.0);
    number.ok_or("give a percentage, such as 5 or 2.5%")
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Metric {
    Throughput,
    Fairness,
    P50,
    P99,
    P999,
}

impl Metric {
    fn key(self) -> &'static str {
        match self {
            Self::Throughput => THROUGHPUT,
            Self::Fairness => FAIRNESS,
            Self::P50 => P50,
            Self::P99 => P99,
            Self::P999 => "latency_p999_ns",
        }
    }

    fn show(self, value: f64) -> String {
        match self {
            Self::Throughput => show::amount(value) + "/s",
            Self::Fairness => show::fraction(value),
            _ => show::time(value),
        }
    }

    /// By how many percent a ratio of new to old is worse.
    fn loss(self, ratio: f64) -> f64 {
        match self {
            Self::Throughput | Self::Fairness => 100.0 * (1.0 - ratio),
            _ => 100.0 * (ratio - 1.0),
        }
    }

    /// One for each run that passed, and had its CPUs.
    fn samples(self, point: &Point<'_>) -> Vec<f64> {
        // A ratio needs a floor, and results count in whole units.
        let least = if self.key() == FAIRNESS { 1e-4 } else { 1.0 };
        let undisturbed = point.passed().filter(|run| run.taken_cpu().is_none());
        undisturbed
            .filter_map(|run| Some(run.fields.number(self.key())?.max(least)))
            .collect()
    }
}

impl Options {
    /// What `ratio` shows, as one of so many `comparisons`, and whether that is a regression.
    fn judge(&self, ratio: Ratio, comparisons: usize) -> (&'static str, bool) {
        let losses = |chance| {
            let (low, high) = ratio
                .interval(chance)
                .unwrap_or((ratio.value(), ratio.value()));
            let [a, b] = [low, high].map(|end| self.metric.loss(end));
            (a.min(b), a.max(b))
        };
        let ((least, most), threshold) = (losses(CHANCE), self.threshold);
        // One interval in twenty misses, so some always would. All of these hold 19 times in 20.
        let (surely_least, surely_most) = losses(CHANCE / comparisons as f64);
        match self.metric.loss(ratio.value()) {
            _ if surely_least > 0.0 && least > threshold => ("REGRESSION", true),
            _ if surely_most < 0.0 && most < -threshold => ("better", false),
            loss if least > 0.0 && loss > threshold => ("perhaps worse", false),
            loss if most < 0.0 && loss < -threshold => ("perhaps better", false),
            _ if most > threshold => (TOO_NOISY, false),
            _ => ("", false),
        }
    }
}

#[derive(Serialize)]
struct Row<'s> {
    setting: String,
    threads: usize,
    algo: &'s str,
    old: Option<f64>,
    new: Option<f64>,
    ratio: Option<f64>,
    interval: Option<(f64, f64)>,
    change: &'static str,
    regression: bool,
}

pub fn main(options: &Options) -> Result<Exit> {
    let (old_runs, new_runs) = (load(&options.old)?.runs, load(&options.new)?.runs);
    let (old, new) = (
        only_study(&options.old, &old_runs)?,
        only_study(&options.new, &new_runs)?,
    );
    let mut before = BTreeMap::new();
    for (setting, threads, point) in old.points() {
        before.insert((setting, threads, &point.name), point);
    }

    let (mut pairs, mut only_new, mut unlike) = (Vec::new(), 0, Vec::new());
    for (setting, threads, point) in new.points() {
        match before.remove(&(setting, threads, &point.name)) {
            Some(earlier) => {
                let differs =
                    |key: &&str| earlier.runs[0].fields.get(key) != point.runs[0].fields.get(key);
                unlike.extend(DETAILS.into_iter().filter(differs));
                pairs.push((setting, threads, [earlier, point]));
            }
            None => only_new += 1,
        }
    }
    pairs.sort_by_key(|&(setting, threads, [_, point])| (setting, threads, &point.name));
    let row =
        |&(setting, threads, points)| Row::new(setting, threads, points, pairs.len(), options);
    let rows: Vec<_> = pairs.iter().map(row).collect();
    if rows.is_empty() {
        let why = "the files have no lock, thread count and setting in common";
        return Err(Exit::Usage.because(why));
    }

    let mut warnings = doubts(&old, &new, &rows, unlike);
    for (count, path) in [(before.len(), &options.old), (only_new, &options.new)] {
        let (points, path) = (counted(count, "combination"), path.display());
        warnings.extend((count > 0).then(|| format!("not compared: {points} only in {path}")));
    }
    let regressions = rows.iter().filter(|row| row.regression).count();
    match options.json {
        true => show::print_json(&json!({
            "metric": options.metric.key(),
            "threshold_percent": options.threshold,
            "regressions": regressions,
            "too_noisy": too_noisy(&rows),
            "warnings": warnings,
            "rows": rows,
        }))?,
        false => show::print(&table(&rows, regressions, options))?,
    }
    warnings.iter().for_each(|warning| show::warn(warning));
    Ok(Exit::unexpected_if(regressions > 0))
}

fn too_noisy(rows: &[Row<'_>]) -> usize {
    rows.iter().filter(|row| row.change == TOO_NOISY).count()
}

fn only_study<'r>(path: &Path, runs: &'r [Run]) -> Result<Study<'r>> {
    <[_; 1]>::try_from(studies(runs))
        .map(|[study]| study.into_requested())
        .map_err(|studies| {
            let (path, count) = (path.display(), studies.len());
            Exit::Usage.because(format!(
                "{path} holds results of {count} origins; compare takes one"
            ))
        })
}

impl<'s> Row<'s> {
    fn new(
        setting: &Setting,
        threads: usize,
        [old, new]: [&'s Point<'_>; 2],
        comparisons: usize,
        options: &Options,
    ) -> Self {
        let metric = options.metric;
        let ratio = Ratio::of(&metric.samples(old), &metric.samples(new));
        let interval = ratio.and_then(|it| it.interval(CHANCE));
        let was_disturbed = old
            .passed()
            .chain(new.passed())
            .any(|run| run.taken_cpu().is_some());
        let fails = |it: &Point<'_>| it.runs.iter().any(|run| run.failed());
        // Theory allows some locks to starve a thread, but in every run that is still a loss.
        let is_lost = old.is_sound() && !new.is_sound() && !new.runs.iter().any(|run| run.passed());
        let (change, regression) = match ratio {
            _ if fails(new) && !fails(old) => ("NOW FAILS", true),
            _ if fails(new) => ("still fails", false),
            None if is_lost => ("NOW FAILS", true),
            _ if was_disturbed && interval.is_none() => (TOO_NOISY, false),
            None => ("no run to time", false),
            Some(ratio) => options.judge(ratio, comparisons),
        };
        Self {
            setting: setting.to_string(),
            threads,
            algo: &new.name,
            old: ratio.map(|it| it.old),
            new: ratio.map(|it| it.new),
            ratio: ratio.map(|it| it.value()),
            interval,
            change,
            regression,
        }
    }
}

/// Reasons to distrust the ratios. `unlike` holds the keys in which matched runs differ.
fn doubts(
    old: &Study<'_>,
    new: &Study<'_>,
    rows: &[Row<'_>],
    mut unlike: Vec<&str>,
) -> Vec<String> {
    let facts = old.origin.facts().into_iter().zip(new.origin.facts());
    let differences = facts
        .filter(|(old, new)| old != new)
        .map(|((name, old), (_, new))| {
            let [old, new] = [old, new].map(|fact| fact.unwrap_or("not recorded".into()));
            show::plain(&format!("{name}: {old} -> {new}"))
        });
    let differences = differences.collect::<Vec<_>>().join("\n  ");
    unlike.sort_unstable();
    unlike.dedup();
    let single = rows
        .iter()
        .filter(|it| it.ratio.is_some() && it.interval.is_none())
        .count();
    [
        (!differences.is_empty()).then(|| format!("the two machines differ\n  {differences}")),
        (!unlike.is_empty()).then(|| format!("the runs differ in {}", unlike.join(" and "))),
        (old.origin.is_emulated() || new.origin.is_emulated()).then(|| show::EMULATED.into()),
        (single > 0).then(|| {
            let ratios = counted(single, "ratio");
            format!("a single run gives no interval, so the uncertainty of {ratios} is unknown")
        }),
    ]
    .into_iter()
    .flatten()
    .chain(warnings(old).map(|warning| format!("old: {warning}")))
    .chain(warnings(new).map(|warning| format!("new: {warning}")))
    .collect()
}

fn table(rows: &[Row<'_>], regressions: usize, options: &Options) -> String {
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    let cells = |row: &Row<'_>| {
        vec![
            row.setting.clone(),
            row.threads.to_string(),
            row.algo.into(),
            or_dash(row.old.map(|it| options.metric.show(it))),
            or_dash(row.new.map(|it| options.metric.show(it))),
            or_dash(row.ratio.map(|it| format!("{it:.3}"))),
            or_dash(
                row.interval
                    .map(|(low, high)| format!("{low:.3} to {high:.3}")),
            ),
            row.change.into(),
        ]
    };
    let headings = [
        "setting",
        ">threads",
        "algo",
        ">old",
        ">new",
        ">new/old",
        ">95% interval",
        "",
    ];
    // If every lock has moved alike, suspect the machine.
    let ratios = Spread::of(rows.iter().filter_map(|row| row.ratio).collect());
    let drift = ratios.map(|it| format!(" The median ratio is {:.3}.", it.median));
    let noise = match too_noisy(rows) {
        0 => String::new(),
        count => format!("; {count} {TOO_NOISY}"),
    };
    format!(
        "{}\n\n{} in {} of {}, at a threshold of {}%{noise}.{}",
        show::table(&headings, rows.iter().map(cells)),
        counted(regressions, "regression"),
        counted(rows.len(), "comparison"),
        options.metric.key(),
        options.threshold,
        drift.unwrap_or_default()
    )
}
