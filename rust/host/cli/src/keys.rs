// SPDX-License-Identifier: GPL-2.0

//! The keys of a request on the command line: a flag for each in the laboratory's own table, and
//! `KEY=VALUE` for any at all.

use crate::exit::{Exit, Result};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use finelock_core::lab::request::{Choice, Key};

const WORDS: &str = "words";

/// The keys that were given, as they were typed.
#[derive(Clone, Debug, Default)]
pub struct Keys {
    flags: Vec<(String, String)>,
    words: Vec<String>,
}

impl Keys {
    /// Each key with its value, which holds no second pair. Keys are spelled as in a result.
    pub fn pairs(&self) -> Result<Vec<(String, String)>> {
        let mut pairs = self.flags.clone();
        pairs.extend(split_pairs(&self.words.join(" ")));
        for (index, (key, value)) in pairs.iter().enumerate() {
            let fault = if value.contains('=') {
                format!("{key}={value}: a value cannot hold '='")
            } else if value.trim().is_empty() {
                format!("{key} is empty; give a value, or leave the key out")
            } else if pairs[..index].iter().any(|(earlier, _)| earlier == key) {
                format!("{key} is given twice; give it once")
            } else {
                continue;
            };
            return Err(Exit::Usage.because(fault));
        }
        Ok(pairs)
    }
}

/// As in debugfs, a value runs up to the next key. What precedes the first key is the algorithm.
pub fn split_pairs(text: &str) -> Vec<(String, String)> {
    let mut pairs = Vec::new();
    let mut key = None;
    let mut parts = text.split('=').peekable();
    while let Some(part) = parts.next() {
        let (value, next_key) = match parts.peek() {
            Some(_) => (part.trim_end().rsplit_once(is_separator)).unwrap_or(("", part.trim())),
            None => (part, ""),
        };
        let value = value.trim_matches(is_separator);
        match key.replace(next_key) {
            Some(key) => pairs.push((key.to_lowercase().replace('-', "_"), value.into())),
            None if value.is_empty() => {}
            None => pairs.push((Key::Algo.name().into(), value.into())),
        }
    }
    pairs
}

pub fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';')
}

/// The members of a list such as `1,4-6`.
pub fn numbers(list: &str) -> Option<Vec<u32>> {
    let mut numbers = Vec::new();
    for word in list.split(is_separator).filter(|word| !word.is_empty()) {
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        let (first, last): (u16, u16) = (first.parse().ok()?, last.parse().ok()?);
        numbers.extend((first <= last).then_some(u32::from(first)..=last.into())?);
    }
    (!numbers.is_empty()).then_some(numbers)
}

/// Removes `key` from `pairs`, and returns its value.
pub fn take(pairs: &mut Vec<(String, String)>, key: &str) -> Option<String> {
    let index = pairs.iter().position(|(name, _)| name == key)?;
    Some(pairs.remove(index).1)
}

/// The name of a key's value, and what the key does.
fn describe(key: &str) -> (&'static str, &'static str) {
    match key {
        "algo" => ("NAME", "The algorithm; see `finelock list`"),
        "cpus" => ("LIST", "The CPUs to use, such as 0-3,8, node1 or cores"),
        "threads" => ("N", "Use only the first N of those CPUs"),
        "slots" => ("N", "Size the lock for this many processes"),
        "duration_ms" => ("MS", "How long a run lasts"),
        "iterations" => ("N", "Or: how many entries each thread makes"),
        "cs_ns" => ("NS", "Work inside the lock"),
        "ncs_ns" => ("NS", "Work outside the lock"),
        "stall_ms" => ("MS", "No entry for this long is a stall"),
        "memory" => ("MODE", "fenced, unfenced or flicker"),
        "halt_after" => ("N", "The first thread halts after this many entries"),
        "delay_ns" => ("NS", "The delay of a timed algorithm"),
        "visit_ns" => ("NS", "How long all threads but the first stay away"),
        "wait" => ("HOW", "spin or sleep"),
        "workload" => ("NAME", "mutex, buffer, semaphore or termination"),
        "cond" => (
            "HOW",
            "How to await a condition: flags, retry, levels or broken",
        ),
        "capacity" => ("N", "The size of the buffer"),
        "permits" => ("N", "The permits of the semaphore"),
        "via" => ("FORM", "bare, or the public lock from c or rust"),
        "context" => ("NAME", "task, or with bh or irq off"),
        "timer_ns" => ("NS", "How often a timer interrupt takes the lock too"),
        "read_percent" => ("N", "The share of entries that only read"),
        "data_lines" => ("N", "The cache lines of data inside the lock"),
        _ => ("VALUE", "The request key of this name"),
    }
}

impl Args for Keys {
    fn augment_args(command: Command) -> Command {
        let flags = Key::NAMES.iter().map(|&key| {
            let (value, help) = describe(key);
            let flag = Arg::new(key).long(key.replace('_', "-")).value_name(value);
            let flag = flag.help(help).help_heading("Request");
            flag.aliases(key.contains('_').then_some(key))
        });
        let words = Arg::new(WORDS)
            .value_name("KEY=VALUE")
            .action(ArgAction::Append)
            .help("Any key, as debugfs takes it. The first word may be just an algorithm");
        command.args(flags).arg(words)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Keys {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let flag = |key: &str| Some((key.to_owned(), matches.get_one::<String>(key)?.clone()));
        let words = matches.get_many(WORDS).unwrap_or_default();
        Ok(Self {
            flags: Key::NAMES.iter().copied().filter_map(flag).collect(),
            words: words.cloned().collect(),
        })
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|keys| *self = keys)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_survive_any_spacing() {
        let mut random = fastrand::Rng::with_seed(1);
        let wanted = [("algo", "tree"), ("cpus", "0, 2"), ("cs_ns", "5")];
        for _ in 0..200 {
            let mut any = |texts: &[&'static str]| texts[random.usize(..texts.len())];
            let mut text = format!("{}tree", any(&["", " ", "algo=", "ALGO = "]));
            for (key, value) in [("cpus", "0, 2"), (any(&["cs_ns", "CS-NS"]), "5")] {
                let (gap, equals) = (any(&[" ", "\t", ", ", ";"]), any(&["=", " = "]));
                text += &format!("{gap}{key}{equals}{value}");
            }
            let pairs = split_pairs(&(text.clone() + any(&["", "\r\n"])));
            assert_eq!(pairs, wanted.map(|(k, v)| (k.into(), v.into())), "{text}");
        }
    }
}
