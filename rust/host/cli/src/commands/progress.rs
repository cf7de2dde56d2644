// SPDX-License-Identifier: GPL-2.0

//! The progress line of `finelock run`.

use crate::backend::Status;
use crate::show;
use indicatif::{FormattedDuration, HumanCount, ProgressBar, ProgressStyle};
use std::time::{Duration, Instant};

/// How often progress goes to a log, where a line cannot be drawn again.
pub const LOG_EVERY: Duration = Duration::from_secs(10);

/// The result of a shorter run comes soon enough.
const FIRST_LOG: Duration = Duration::from_secs(2);

const DRAW_EVERY: Duration = Duration::from_millis(250);

pub struct Line {
    bar: ProgressBar,
    started: Instant,
    /// When to show the counts next, since the start.
    due: Duration,
    has_violation: bool,
}

impl Line {
    pub fn new() -> Self {
        let bar = ProgressBar::new_spinner();
        let style = ProgressStyle::with_template("{wide_msg}");
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        Self {
            due: if bar.is_hidden() {
                FIRST_LOG
            } else {
                DRAW_EVERY
            },
            bar,
            started: Instant::now(),
            has_violation: false,
        }
    }

    pub fn show(&mut self, status: &Status) {
        let now = self.started.elapsed();
        let is_news = !self.has_violation && status.violations > Some(0) && now >= FIRST_LOG;
        if now < self.due && !is_news {
            return;
        }
        let elapsed = FormattedDuration(Duration::from_millis(status.elapsed_ms));
        let mut line = format!("{elapsed} entries: {}", HumanCount(status.entries));
        if let Some(violations) = status.violations {
            line += &format!("; violations: {}", HumanCount(violations));
        }
        if let Some(first) = status.first_violation.as_ref().filter(|_| is_news) {
            self.bar
                .suspend(|| show::note(&format!("first violation: {first}")));
        }
        self.has_violation |= is_news;
        if self.bar.is_hidden() {
            show::note(&line);
            self.due = now + LOG_EVERY;
        } else {
            self.bar.set_message(line);
            self.due = now + DRAW_EVERY;
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
