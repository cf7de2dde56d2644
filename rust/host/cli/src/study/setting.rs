// SPDX-License-Identifier: GPL-2.0

//! The conditions of a run. Locks are compared only within one setting.

use crate::results::{text_of, Run};
use finelock_core::algorithms;
use finelock_core::lab::request::{Choice, Key};
use std::collections::BTreeSet;
use std::fmt;

/// Keys that belong to one lock. Runs that differ in them are different points of one setting.
pub const DETAILS: [&str; 3] = ["cpus", "delay_ns", "variant"];

/// Keys that say how long a run is watched, and change no rate.
const LENGTHS: [&str; 3] = ["duration_ms", "iterations", "stall_ms"];

/// Values that a setting need not mention. So a key that is added later changes no old setting.
const DEFAULTS: [&str; 7] = ["0", "fenced", "spin", "mutex", "flags", "bare", "task"];

/// The request keys that are not at their defaults. Values sort as numbers, where they are.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Setting(Vec<(String, Option<u64>, String)>);

impl Setting {
    pub fn of(run: &Run) -> Self {
        // The request may name a key that only a newer module knows.
        let words = run.text("request").split_whitespace();
        let requested: Vec<_> = words.filter_map(|word| word.split_once('=')).collect();
        let requested_value = |key| Some(requested.iter().find(|(name, _)| *name == key)?.1);
        let newer = requested.iter().map(|(key, _)| *key);
        let newer = newer.filter(|key| !Key::NAMES.contains(key));

        let mut pairs = Vec::new();
        for key in Key::NAMES.iter().copied().chain(newer) {
            if matches!(key, "algo" | "threads") || DETAILS.contains(&key) || LENGTHS.contains(&key)
            {
                continue;
            }
            let value = run.fields.get(key).map(text_of);
            let newer_value = || requested_value(key).filter(|_| !Key::NAMES.contains(&key));
            let Some(value) = value.or_else(|| newer_value().map(Into::into)) else {
                continue;
            };
            let is_default = match key {
                "halt_after" => false,
                _ if DEFAULTS.contains(&&*value) => true,
                _ => requested_value(key).is_none() && is_implied(run, key, &value),
            };
            if !is_default {
                pairs.push((key.to_owned(), value.parse().ok(), value.into_owned()));
            }
        }
        Self(pairs)
    }

    /// The one of `settings` in which `run` meets the locks that are called as its own is.
    ///
    /// The kernel's locks and the registered ones ignore `via`: they have no bare form, and are
    /// always called as a module calls them. So they join our locks that were called so, if any were.
    pub fn among(settings: &BTreeSet<Self>, run: &Run) -> Self {
        let own = Self::of(run);
        if is_portable(run) || run.text("class") == "safe" || own.has("via") {
            return own;
        }
        let called = ["c", "rust"].map(|via| own.with("via", via));
        (called.into_iter().find(|it| settings.contains(it))).unwrap_or(own)
    }

    /// This setting for any value of `key`, unless the one that it has is no number.
    pub fn varying(&self, key: &str) -> Option<Self> {
        (!self.has(key) || self.number(key).is_some()).then(|| self.with(key, "N"))
    }

    fn with(&self, key: &str, value: &str) -> Self {
        let mut pairs = self.0.clone();
        pairs.retain(|(name, ..)| name != key);
        pairs.push((key.into(), None, value.into()));
        let place = |key: &str| Key::NAMES.iter().position(|name| *name == key);
        pairs.sort_by_key(|(key, ..)| place(key).unwrap_or(usize::MAX));
        Self(pairs)
    }

    fn has(&self, key: &str) -> bool {
        self.0.iter().any(|(name, ..)| name == key)
    }

    pub fn number(&self, key: &str) -> Option<u64> {
        self.0.iter().find(|(name, ..)| name == key)?.1
    }

    /// Whether a fault is injected, so that passing says little for a lock.
    pub fn has_fault(&self) -> bool {
        self.0
            .iter()
            .any(|(key, _, value)| key == "memory" || value == "broken")
    }
}

/// Defaults that follow from the lock or the threads, and so must not split a plot.
fn is_implied(run: &Run, key: &str, value: &str) -> bool {
    match key {
        "slots" => value.parse() == Ok(run.threads()),
        "permits" => value.parse() == Ok((run.threads() / 2).max(1)),
        "wait" => !is_portable(run),
        _ => false,
    }
}

fn is_portable(run: &Run) -> bool {
    algorithms::ALL.iter().any(|about| about.name == run.algo())
}

/// As words of a request. The work inside the lock is always among them.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let no_work = !self.has("cs_ns");
        let pairs = self
            .0
            .iter()
            .map(|(key, _, value)| format!("{key}={value}"));
        let words: Vec<_> = no_work
            .then(|| "cs_ns=0".into())
            .into_iter()
            .chain(pairs)
            .collect();
        f.write_str(&crate::show::plain(&words.join(" ")))
    }
}
