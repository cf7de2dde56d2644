// SPDX-License-Identifier: GPL-2.0

//! CPU lists in the kernel's syntax: `0,2-5`, `4-N`, `all`, and `0-15:2/4` for two of every four.
//!
//! `bitmap_parselist()` reads the same, but cannot say which CPU was at fault, and a native system
//! does not have it.

use super::keys::means;
use super::number::decimal;
use super::words::is_separator;
use super::Refusal;
use core::fmt;

/// The CPUs of a system.
pub struct Cpus<'c> {
    /// Those that can run a thread, in rising order. Planning moves the chosen ones to the front.
    pub online: &'c mut [u32],
    /// The highest number that a CPU can have, which `N` stands for.
    pub last: u32,
}

/// The first `used` of every `group` CPUs from `first` to `last`.
struct Region {
    first: u64,
    last: u64,
    used: u64,
    group: u64,
    /// `all` means those that are online, so it never names one that is not.
    is_all: bool,
}

impl Region {
    fn parse(word: &str, last_cpu: u32) -> Option<Self> {
        let number = |word| match means(word, "N") {
            true => Some(last_cpu.into()),
            false => decimal(word).filter(|&number| number <= u32::MAX.into()),
        };
        let (range, pattern) = word.split_once(':').unwrap_or((word, "1/1"));
        let (used, group) = pattern.split_once('/')?;
        let is_all = means(range, "all");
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
        })
    }

    fn contains(&self, cpu: u64) -> bool {
        (self.first..=self.last).contains(&cpu)
            && (cpu - self.first).checked_rem(self.group) < Some(self.used)
    }
}

impl<'c> Cpus<'c> {
    /// The CPUs that `list` names, in rising order. All must be online.
    pub(super) fn choose<'t>(self, list: &'t str) -> Result<&'c [u32], Refusal<'t>> {
        let words = || list.split(is_separator).filter(|word| !word.is_empty());
        for word in words() {
            let region = Region::parse(word, self.last).ok_or(Refusal::BadCpuList(word))?;
            let mut named =
                (0..=self.last).filter(|&cpu| !region.is_all && region.contains(cpu.into()));
            if let Some(cpu) = named.find(|cpu| self.online.binary_search(cpu).is_err()) {
                return Err(Refusal::CpuOffline(word, cpu));
            }
            if region.last > self.last.into() {
                return Err(Refusal::NoSuchCpu(
                    word,
                    region.first.max(u64::from(self.last) + 1),
                    self.last,
                ));
            }
        }

        let regions = || words().filter_map(|word| Region::parse(word, self.last));
        let online = core::cell::Cell::from_mut(&mut *self.online).as_slice_of_cells();
        let chosen = online
            .iter()
            .filter(|cpu| regions().any(|region| region.contains(cpu.get().into())));
        let count = online
            .iter()
            .zip(chosen)
            .map(|(front, cpu)| front.set(cpu.get()))
            .count();
        match self.online.get(..count) {
            Some(cpus @ [_, ..]) => Ok(cpus),
            _ => Err(Refusal::BadCpuList(list)),
        }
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
