// SPDX-License-Identifier: GPL-2.0

//! CPU lists in the kernel's syntax: `0,2-5`, `4-N`, `all`, and `0-15:2/4` for two of every four.
//! `node1` is the CPUs of a NUMA node, and `:cores` after a list keeps one CPU of each core.
//!
//! `bitmap_parselist()` reads the kernel's part, but cannot say which CPU was at fault, and a
//! native system does not have it.

use super::number::{decimal, means};
use super::words::is_separator;
use super::Refusal;
use core::fmt;

/// The CPUs of a system.
pub struct Cpus<'c> {
    /// Those that can run a thread, in rising order. Planning moves the chosen ones to the front.
    pub online: &'c mut [u32],
    /// The highest number that a CPU can have, which `N` stands for.
    pub last: u32,
    /// Tells where a CPU lies.
    pub locate: fn(u32) -> Location,
}

/// Where a CPU lies in the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    /// Its NUMA node.
    pub node: u32,
    /// Its physical core, named by the lowest CPU on it.
    pub core: u32,
}

/// The first `used` of every `group` CPUs from `first` to `last`.
struct Region {
    first: u64,
    last: u64,
    used: u64,
    group: u64,
    /// `all` and a node mean those that are online, so they never name one that is not.
    is_all: bool,
    node: Option<u64>,
}

impl Region {
    fn parse(word: &str, last_cpu: u32) -> Option<Self> {
        let number = |word| match means(word, "N") {
            true => Some(last_cpu.into()),
            false => decimal(word).filter(|&number| number <= u32::MAX.into()),
        };
        let (range, pattern) = word.split_once(':').unwrap_or((word, "1/1"));
        let (used, group) = pattern.split_once('/')?;
        let node = (range.split_at_checked("node".len()))
            .and_then(|(name, number)| decimal(number).filter(|_| means(name, "node")));
        let is_all = means(range, "all") || node.is_some();
        let (first, last) = match is_all {
            true => ("0", "N"),
            false => range.split_once('-').unwrap_or((range, range)),
        };
        let (first, last) = (number(first)?, number(last)?);
        let (used, group) = (number(used)?, number(group)?);
        (first <= last && (1..=group).contains(&used)).then_some(Self {
            first,
            last,
            used,
            group,
            is_all,
            node,
        })
    }

    fn contains(&self, cpu: u32, locate: fn(u32) -> Location) -> bool {
        (self.first..=self.last).contains(&cpu.into())
            && (u64::from(cpu) - self.first).checked_rem(self.group) < Some(self.used)
            && self.node.is_none_or(|node| node == locate(cpu).node.into())
    }
}

impl<'c> Cpus<'c> {
    /// The CPUs that `list` names, in rising order. All must be online.
    pub(super) fn choose<'t>(self, list: &'t str) -> Result<&'c [u32], Refusal<'t>> {
        let (regions, wants_cores) = match list.rsplit_once(':').unwrap_or(("all", list)) {
            (regions, suffix) if means(suffix, "cores") => (regions, true),
            _ => (list, false),
        };
        let words = || regions.split(is_separator).filter(|word| !word.is_empty());
        words().try_for_each(|word| self.check(word))?;

        let Self {
            online,
            last,
            locate,
        } = self;
        let regions = || words().filter_map(|word| Region::parse(word, last));
        let mut count = 0;
        for index in 0..online.len() {
            let (Some(chosen), Some(&cpu)) = (online.get(..count), online.get(index)) else {
                break;
            };
            let core_is_taken = || {
                let core = locate(cpu).core;
                let siblings = chosen.iter().skip(chosen.partition_point(|&it| it < core));
                siblings.copied().map(locate).any(|it| it.core == core)
            };
            if regions().any(|it| it.contains(cpu, locate)) && !(wants_cores && core_is_taken()) {
                online.swap(count, index);
                count += 1;
            }
        }
        match online.get(..count) {
            Some(cpus @ [_, ..]) => Ok(cpus),
            _ => Err(Refusal::BadCpuList(list)),
        }
    }

    fn check<'t>(&self, word: &'t str) -> Result<(), Refusal<'t>> {
        let region = Region::parse(word, self.last).ok_or(Refusal::BadCpuList(word))?;
        let is_named = |&cpu: &u32| region.contains(cpu, self.locate);
        if region.node.is_some() && !self.online.iter().any(is_named) {
            return Err(Refusal::BadCpuList(word));
        }
        let mut named = (0..=self.last).filter(|cpu| !region.is_all && is_named(cpu));
        if let Some(cpu) = named.find(|cpu| self.online.binary_search(cpu).is_err()) {
            return Err(Refusal::CpuOffline(word, cpu));
        }
        if region.last > self.last.into() {
            let missing = region.first.max(u64::from(self.last) + 1);
            return Err(Refusal::NoSuchCpu(word, missing, self.last));
        }
        Ok(())
    }
}

/// Shows CPUs in rising order as a list, such as `0,2-5`.
pub struct CpuRanges<'c>(pub &'c [u32]);

impl fmt::Display for CpuRanges<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut comma = "";
        for run in self
            .0
            .chunk_by(|&cpu, &next| cpu.checked_add(1) == Some(next))
        {
            match run {
                [first, .., last] => write!(f, "{comma}{first}-{last}")?,
                [only] => write!(f, "{comma}{only}")?,
                [] => {}
            }
            comma = ",";
        }
        Ok(())
    }
}
