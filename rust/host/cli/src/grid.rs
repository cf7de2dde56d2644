// SPDX-License-Identifier: GPL-2.0

//! From lists of values to the requests of a sweep: one for each combination.

use crate::backend::Algorithm;
use crate::exit::{Exit, Result};
use crate::keys::{is_separator, numbers, take};
use crate::show::counted;
use finelock_core::lab::request::CpuRanges;

const MOST_REQUESTS: usize = 1_000_000;
const DEFAULT_ALGORITHMS: &str = "safe,baseline,registered";
const DEFAULTS: [(&str, &str); 2] = [("cs_ns", "0,200"), ("duration_ms", "100")];

/// What a sweep adds if it is given no key, so that even two CPUs show what N costs. Its
/// ordinary runs have one slot for each thread, and are the first point of each curve.
const SIZED_ALGORITHMS: [&str; 5] = ["nested", "tree", "yang-anderson", "fast", "triangle"];
const SIZES: [u32; 5] = [4, 16, 64, 256, 1024];
const SIZED_WORK: &str = "cs_ns=0 duration_ms=50";

/// One value of one key.
struct Value {
    /// As a user would type it.
    pair: String,
    /// As the laboratory takes it.
    word: String,
    /// Asked for by name, and not by a default or a class.
    is_named: bool,
}

/// One combination.
pub struct Cell {
    pub request: String,
    /// Why the laboratory will not run it.
    pub refusal: Option<String>,
    /// Its place on each axis of the grid. An extra run has none.
    values: Vec<usize>,
}

pub struct Grid {
    axes: Vec<Vec<Value>>,
    pub cells: Vec<Cell>,
}

impl Grid {
    /// Each of `pairs` holds a list. Threads are placed on the first of `cpus`.
    pub fn new(
        mut pairs: Vec<(String, String)>,
        algorithms: &[Algorithm],
        cpus: &[u32],
    ) -> Result<Self> {
        let is_default = pairs.is_empty();
        let mut axes = vec![
            algorithm_axis(take(&mut pairs, "algo").as_deref(), algorithms)?,
            thread_axis(take(&mut pairs, "threads").as_deref(), cpus)?,
        ];
        let has = |key| pairs.iter().any(|(name, _)| name == key);
        for (key, list) in DEFAULTS {
            if !(has(key) || key == "duration_ms" && has("iterations")) {
                axes.push(axis(key, items(list), false));
            }
        }
        axes.extend(pairs.iter().map(|(key, list)| axis(key, items(list), true)));

        let sizes = axes.iter().map(Vec::len);
        let size = sizes.fold(1, usize::saturating_mul);
        if !(1..=MOST_REQUESTS).contains(&size) {
            let limit = format!("the lists make {size} combinations; use 1 to {MOST_REQUESTS}");
            return Err(Exit::Usage.because(limit));
        }
        let mut cells: Vec<_> = (0..size).map(|index| Cell::at(index, &axes)).collect();
        if is_default {
            cells.extend(sized(algorithms, cpus));
        }
        Ok(Self { axes, cells })
    }

    /// A combination that means nothing is left out, such as `peterson` on four threads. But it is
    /// an error if that leaves nothing of a value that the user named, or nothing at all.
    pub fn check(&self) -> Result<()> {
        let first = self.refusal_of_all(|_| true);
        if let Some(refusal) = first {
            return Err(Exit::Usage.because(refusal));
        }
        for (axis, values) in self.axes.iter().enumerate() {
            for (index, value) in values
                .iter()
                .enumerate()
                .filter(|(_, value)| value.is_named)
            {
                if let Some(refusal) =
                    self.refusal_of_all(|cell| cell.values.get(axis) == Some(&index))
                {
                    let message = format!("nothing can run with {}: {refusal}", value.pair);
                    return Err(Exit::Usage.because(message));
                }
            }
        }
        Ok(())
    }

    fn refusal_of_all(&self, is_meant: impl Fn(&Cell) -> bool) -> Option<&str> {
        let mut meant = self.cells.iter().filter(|cell| is_meant(cell));
        let refusal = meant.next()?.refusal.as_deref()?;
        meant.all(|cell| cell.refusal.is_some()).then_some(refusal)
    }
}

fn sized<'a>(algorithms: &'a [Algorithm], cpus: &'a [u32]) -> impl Iterator<Item = Cell> + 'a {
    let cpus = &cpus[..cpus.len().min(2)];
    let names = algorithms.iter().map(|it| it.name.as_str());
    (names.filter(|name| SIZED_ALGORITHMS.contains(name))).flat_map(move |name| {
        SIZES.map(|slots| Cell {
            request: format!(
                "algo={name} cpus={} {SIZED_WORK} slots={slots}",
                CpuRanges(cpus)
            ),
            refusal: None,
            values: Vec::new(),
        })
    })
}

impl Cell {
    /// Whether the sweep added it unasked.
    pub fn is_extra(&self) -> bool {
        self.values.is_empty()
    }

    fn at(mut index: usize, axes: &[Vec<Value>]) -> Self {
        let (mut values, mut words) = (Vec::new(), Vec::new());
        for axis in axes {
            values.push(index % axis.len());
            words.push(axis[index % axis.len()].word.as_str());
            index /= axis.len();
        }
        Self {
            request: words.join(" "),
            refusal: None,
            values,
        }
    }
}

fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split(is_separator).filter(|item| !item.is_empty())
}

fn axis<'i>(key: &str, items: impl Iterator<Item = &'i str>, is_named: bool) -> Vec<Value> {
    let mut values = Vec::new();
    for pair in items.map(|item| format!("{key}={item}")) {
        add(&mut values, pair.clone(), pair, is_named);
    }
    values
}

fn add(values: &mut Vec<Value>, pair: String, word: String, is_named: bool) {
    match values.iter_mut().find(|value| value.pair == pair) {
        Some(value) => value.is_named |= is_named,
        None => values.push(Value {
            pair,
            word,
            is_named,
        }),
    }
}

/// An item is an algorithm, a class or `all`.
fn algorithm_axis(list: Option<&str>, algorithms: &[Algorithm]) -> Result<Vec<Value>> {
    let mut values = Vec::new();
    let folded = |name: &str| name.to_lowercase().replace('_', "-");
    for item in items(list.unwrap_or(DEFAULT_ALGORITHMS)) {
        let word = folded(item);
        let is_meant = |it: &&Algorithm| ["all", &folded(&it.name), &it.class].contains(&&*word);
        if list.is_some() && !algorithms.iter().any(|it| is_meant(&it)) {
            let names: Vec<_> = algorithms.iter().map(|it| it.name.as_str()).collect();
            return Err(Exit::Usage.because(format!(
                "algo={item}: unknown algorithm; use all, a class in `finelock list`, or any of: {}",
                names.join(", ")
            )));
        }
        for Algorithm { name, .. } in algorithms.iter().filter(is_meant) {
            let pair = format!("algo={name}");
            add(&mut values, pair.clone(), pair, word == folded(name));
        }
    }
    Ok(values)
}

/// By default the powers of two, and all of `cpus`.
fn thread_axis(list: Option<&str>, cpus: &[u32]) -> Result<Vec<Value>> {
    let most = cpus.len() as u32;
    let counts = match list {
        Some(list) => numbers(list).ok_or_else(|| bad_threads(list, cpus))?,
        None => (1..=most)
            .filter(|&n| n.is_power_of_two() || n == most)
            .collect(),
    };
    let mut values = Vec::new();
    for count in counts {
        let Some(first @ [_, ..]) = cpus.get(..count as usize) else {
            return Err(bad_threads(&count.to_string(), cpus));
        };
        let word = format!("cpus={}", CpuRanges(first));
        add(
            &mut values,
            format!("threads={count}"),
            word,
            list.is_some(),
        );
    }
    Ok(values)
}

fn bad_threads(text: &str, cpus: &[u32]) -> crate::exit::Failure {
    Exit::Usage.because(format!(
        "threads={text}: use 1 to {}, as each thread needs a CPU and the list has {}",
        cpus.len(),
        counted(cpus.len(), "CPU")
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(words: &str) -> Grid {
        let algorithms = [("tree", "safe"), ("one-bit", "safe"), ("none", "flawed")];
        let algorithms = algorithms.map(|(name, class)| Algorithm {
            name: name.into(),
            class: class.into(),
            most_threads: 64,
            summary: String::new(),
        });
        Grid::new(crate::keys::split_pairs(words), &algorithms, &[0, 2, 3]).unwrap()
    }

    #[test]
    fn every_combination_comes_once() {
        let grid = grid("ONE_BIT,safe threads=1,3,1 cs_ns=5 iterations=9");
        let requests: Vec<_> = grid.cells.iter().map(|cell| &cell.request).collect();
        let wanted = [
            "algo=one-bit cpus=0 cs_ns=5 iterations=9",
            "algo=tree cpus=0 cs_ns=5 iterations=9",
            "algo=one-bit cpus=0,2-3 cs_ns=5 iterations=9",
            "algo=tree cpus=0,2-3 cs_ns=5 iterations=9",
        ];
        assert_eq!(requests, wanted);
    }

    #[test]
    fn a_named_value_must_run_and_an_implied_one_need_not() {
        for (words, is_ok) in [("all", true), ("tree,none", false)] {
            let mut grid = grid(words);
            for cell in grid
                .cells
                .iter_mut()
                .filter(|cell| cell.request.contains("none"))
            {
                cell.refusal = Some("no".into());
            }
            assert_eq!(grid.check().is_ok(), is_ok, "{words}");
        }
    }
}
