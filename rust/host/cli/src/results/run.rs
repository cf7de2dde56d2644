// SPDX-License-Identifier: GPL-2.0

//! One result, with every key that it came with.

use super::Origin;
use serde_json::Value;
use std::{borrow::Cow, rc::Rc};

const LEAST_CPU_SHARE: f64 = 0.75;

/// In a shorter run, one wake-up of another task is much of a thread's time.
const LEAST_JUDGED_MS: f64 = 10.0;

/// A result's keys in the order of the file, without `per_cpu` and `histogram`.
#[derive(Debug, Default, PartialEq)]
pub struct Fields(pub Vec<(Box<str>, Value)>);

impl Fields {
    /// `null` is no value.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let (_, value) = self.0.iter().find(|(name, _)| **name == *key)?;
        (!value.is_null()).then_some(value)
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key)?.as_f64()
    }
}

/// A value as it would stand in a request. Some tools write 200 back as 200.0.
pub fn text_of(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => text.into(),
        _ if value.is_f64() => value.as_f64().unwrap_or_default().to_string().into(),
        _ => value.to_string().into(),
    }
}

#[derive(Debug, PartialEq, serde::Deserialize)]
pub struct CpuEntries {
    pub cpu: f64,
    pub entries: f64,
    pub cpu_share: Option<f64>,
}

#[derive(Debug, PartialEq)]
pub struct Run {
    pub origin: Rc<Origin>,
    pub fields: Fields,
    pub per_cpu: Vec<CpuEntries>,
}

impl Run {
    /// Names a key that is missing or of the wrong kind, so that none is misread later.
    pub(super) fn check(&self) -> Result<(), String> {
        let fields = &self.fields;
        if let Some(key) = ["algo", "verdict"]
            .iter()
            .find(|key| fields.text(key).is_none())
        {
            return Err(format!("it has no \"{key}\""));
        }
        let is_number = |key: &str| {
            ["_ns", "_per_s"].iter().any(|unit| key.ends_with(unit))
                || matches!(key, "threads" | "slots" | "fairness" | "max_bypass")
        };
        for (key, value) in fields.0.iter().filter(|(_, value)| !value.is_null()) {
            if is_number(key) && !value.as_f64().is_some_and(|it| (0.0..2e19).contains(&it)) {
                return Err(format!("\"{key}\" is {value}, which is no count"));
            }
            if **key == *"expected" && !value.is_boolean() {
                return Err(format!("\"{key}\" is {value}, and not true or false"));
            }
        }
        match (self.threads(), fields.get("entries_per_s")) {
            (0, _) => Err("it has no \"threads\"".into()),
            (_, None) => Err("it has no \"entries_per_s\"".into()),
            _ => Ok(()),
        }
    }

    pub fn text(&self, key: &str) -> &str {
        self.fields.text(key).unwrap_or("")
    }

    pub fn algo(&self) -> &str {
        self.text("algo")
    }

    pub fn verdict(&self) -> &str {
        self.text("verdict")
    }

    pub fn passed(&self) -> bool {
        self.verdict() == "pass"
    }

    /// Such a run shows nothing: it was cut short before anything went wrong.
    pub fn was_stopped(&self) -> bool {
        self.verdict() == "stopped"
    }

    pub fn is_inconclusive(&self) -> bool {
        self.verdict() == "inconclusive"
    }

    /// Whether the lock did what it should not.
    pub fn failed(&self) -> bool {
        !self.passed() && !self.is_expected() && !self.is_inconclusive()
    }

    /// The CPU that its thread had least of, and how much, if that was too little to judge a lock.
    pub fn taken_cpu(&self) -> Option<(f64, f64)> {
        let shares = self
            .per_cpu
            .iter()
            .filter_map(|it| Some((it.cpu, it.cpu_share?)));
        let (cpu, share) = shares.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let is_long = self.fields.number("elapsed_ms") >= Some(LEAST_JUDGED_MS);
        (is_long && share < LEAST_CPU_SHARE).then_some((cpu, share))
    }

    /// Whether theory predicts the verdict.
    pub fn is_expected(&self) -> bool {
        let expected = self.fields.get("expected").and_then(Value::as_bool);
        expected.unwrap_or_else(|| self.passed())
    }

    pub fn threads(&self) -> usize {
        let threads = self.fields.number("threads");
        threads.map_or(self.per_cpu.len(), |threads| threads as usize)
    }
}
