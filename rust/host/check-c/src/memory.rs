// SPDX-License-Identifier: GPL-2.0

//! The address space, as `port/link.lds` and `port/stand_ins.c` lay it out.
//!
//! It is made of windows of 4 GB. The first has the image and the lock. Each of the others is one
//! CPU's, and has its copy of the per-CPU variables, its heap and its stack.

use crate::access::{Access, Bus, Trap};
use crate::choice::{Choice, LONG_TIME};
use hashbrown::HashMap;
use std::ops::Range;

pub const MOST_CPUS: usize = 4;

/// Places in a window.
pub const JIFFIES: u64 = 0xf_f000;
pub const UNSEEN: Range<u64> = 0x10_0000..IMAGE;
pub const IMAGE: u64 = 0x100_0000;
pub const LOCK: u64 = 0x1000_0000;
pub const PER_CPU_HEAP: u64 = 0x2000_0000;
pub const ARGUMENTS: u64 = 0x3000_0000;
pub const HEAP: u64 = 0x4000_0000;
pub const STACK: Range<u64> = 0xffff_0000..0xffff_f000;

pub fn window(cpu: usize) -> u64 {
    (cpu as u64 + 1) << 32
}

/// The CPU whose window holds `address`, and the place in it.
pub fn split(address: u64) -> (Option<usize>, u64) {
    let cpu = (address as usize >> 32).checked_sub(1);
    (cpu, address & 0xffff_ffff)
}

pub fn check_address(address: u64) -> Result<(), Trap> {
    match split(address) {
        (Some(MOST_CPUS..), _) => Err(Trap::Fault(address)),
        (_, IMAGE..) => Ok(()),
        (_, place) if UNSEEN.contains(&place) => Err(Trap::Unseen(place)),
        _ => Err(Trap::Fault(address)),
    }
}

/// Aligned words, by address. One that was never written is zero.
#[derive(Clone, Default)]
pub struct Memory(HashMap<u64, u64>);

impl Memory {
    pub fn word(&self, address: u64) -> u64 {
        self.0.get(&address).copied().unwrap_or(0)
    }

    /// Each word that was ever written, and its address.
    pub fn words(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        self.0.iter().map(|(&address, &word)| (address, word))
    }

    pub fn write_bytes(&mut self, start: u64, bytes: &[u8]) {
        for (address, &byte) in (start..).zip(bytes) {
            let (word, shift) = (self.0.entry(address & !7).or_default(), address % 8 * 8);
            *word = *word & !(0xff << shift) | u64::from(byte) << shift;
        }
    }

    pub fn string(&self, start: u64) -> String {
        let bytes = (start..).map(|at| (self.word(at & !7) >> (at % 8 * 8)) as u8);
        String::from_utf8_lossy(&Vec::from_iter(bytes.take_while(|&byte| byte != 0))).into()
    }

    /// What `written` would add to a checksum of everything but the stacks.
    pub fn change(&self, written: &HashMap<u64, u64>) -> u64 {
        let mix =
            |address: u64, word| fastrand::Rng::with_seed(address.rotate_left(29) ^ word).u64(..);
        let kept = written
            .iter()
            .filter(|(&at, _)| !STACK.contains(&split(at).1));
        kept.fold(0, |sum, (&at, &new)| {
            sum ^ mix(at, self.word(at)) ^ mix(at, new)
        })
    }

    pub fn commit(&mut self, written: HashMap<u64, u64>) {
        self.0.extend(written);
    }
}

/// Memory in which each access takes effect at once, and which leaves `base` as it is.
pub struct Draft<'m> {
    base: &'m Memory,
    pub written: HashMap<u64, u64>,
    pub clock_readings: u64,
    random: fastrand::Rng,
}

impl<'m> Draft<'m> {
    pub fn of(base: &'m Memory) -> Self {
        Self {
            base,
            written: HashMap::new(),
            clock_readings: 0,
            random: fastrand::Rng::with_seed(0),
        }
    }
}

impl Bus for Draft<'_> {
    fn access(&mut self, access: Access) -> Result<u64, Trap> {
        let address = access.word();
        let word = self.written.get(&address).copied();
        let word = word.unwrap_or_else(|| self.base.word(address));
        if !access.op.wants(access.found(word)) {
            return Err(Trap::Blocked);
        }
        if let Some(new) = access.written(word) {
            self.written.insert(address, new);
        }
        Ok(access.found(word))
    }

    /// Nothing unusual happens, and time passes only for a thread that keeps looking at it.
    fn choose(&mut self, choice: Choice) -> Result<u64, Trap> {
        Ok(match choice {
            Choice::Seldom(_) => 0,
            Choice::Random(most) => self.random.u64(..=most),
            Choice::Clock => {
                self.clock_readings += 1;
                self.clock_readings / 256 * LONG_TIME
            }
        })
    }
}
