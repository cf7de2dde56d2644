// SPDX-License-Identifier: GPL-2.0

//! The linked modules: their instructions, symbols and first memory.

use crate::access::Trap;
use crate::memory::{check_address, Memory, IMAGE};
use crate::registers::Registers;
use crate::taint::Flow;
use hashbrown::HashSet;
use iced_x86::{Decoder, DecoderOptions, FlowControl, Instruction};
use object::{Object, ObjectSection, ObjectSymbol};
use std::cell::{Cell, OnceCell};
use std::ops::Range;

/// What may become of the registers between an instruction and the end of its function.
#[derive(Clone, Copy, Default)]
pub struct Liveness {
    pub read: Registers,
    pub kept: Registers,
}

/// An instruction, and what has been learnt of it.
pub struct Decoded {
    pub instruction: Instruction,
    pub is_assembly: bool,
    pub liveness: OnceCell<Liveness>,
    pub flow: Flow,
    is_in_loop: OnceCell<bool>,
    /// Whether a search has come to it.
    pub is_searched: Cell<bool>,
    /// Whether some run has gone past this branch, and whether some run has taken it.
    ways_seen: [Cell<bool>; 2],
    /// A bit for the hash of each result that it has branched on.
    results: Cell<u128>,
}

impl Decoded {
    /// If it is a branch on a counter that never came to its limit, where it has never gone.
    pub fn untaken_way(&self) -> Option<u64> {
        let counts = self.results.get().count_ones() > 96;
        match [0, 1].map(|way| self.ways_seen[way].get()) {
            [true, false] if counts && self.instruction.is_jcc_short_or_near() => {
                Some(self.instruction.near_branch_target())
            }
            [true, false] | [false, true] if counts => Some(self.instruction.next_ip()),
            _ => None,
        }
    }
}

pub struct Symbol<'f> {
    pub name: &'f str,
    pub addresses: Range<u64>,
}

pub struct Image<'f> {
    pub memory: Memory,
    /// In order of address.
    pub symbols: Vec<Symbol<'f>>,
    /// How many ways out of branches the runs so far have taken.
    pub coverage: Cell<usize>,
    /// What the flags were last set by.
    pub last_result: Cell<i64>,
    /// The kernel's code that queues and wakes tasks, and its spinlocks.
    pub waking: Range<u64>,
    text: &'f [u8],
    decoded: Vec<OnceCell<Box<Decoded>>>,
    assembly: Vec<Range<u64>>,
}

impl<'f> Image<'f> {
    pub fn new(file: &object::File<'f>) -> object::Result<Self> {
        let mut memory = Memory::default();
        for section in file.sections().filter(|it| it.address() >= IMAGE) {
            memory.write_bytes(section.address(), section.data()?);
        }
        let mut symbols = Vec::new();
        for symbol in file.symbols().filter(|it| it.size() > 0) {
            let addresses = symbol.address()..symbol.address() + symbol.size();
            let name = symbol.name()?;
            symbols.push(Symbol { name, addresses });
        }
        symbols.sort_by_key(|it| it.addresses.start);

        let section = |name| file.section_by_name(name);
        let text = section(".text").map_or(Ok(&[][..]), |it| it.data())?;
        let marks =
            section(".inline_asm").map_or(0..0, |it| it.address()..it.address() + it.size());
        let assembly = marks.step_by(16);
        let mark = |name| file.symbol_by_name(name).map_or(0, |it| it.address());
        Ok(Self {
            waking: mark("__waking_start")..mark("__waking_end"),
            assembly: assembly
                .map(|at| memory.word(at)..memory.word(at + 8))
                .collect(),
            decoded: text.iter().map(|_| OnceCell::new()).collect(),
            last_result: 0.into(),
            coverage: 0.into(),
            memory,
            symbols,
            text,
        })
    }

    /// The address of each symbol called `name`.
    pub fn find<'a>(&'a self, name: &'a str) -> impl Iterator<Item = u64> + 'a {
        let named = self.symbols.iter().filter(move |it| it.name == name);
        named.map(|it| it.addresses.start)
    }

    pub fn symbol_at(&self, address: u64) -> Option<&Symbol<'f>> {
        let after = self
            .symbols
            .partition_point(|it| it.addresses.start <= address);
        self.symbols[..after]
            .last()
            .filter(|it| it.addresses.contains(&address))
    }

    pub fn fetch(&self, address: u64) -> Result<&Decoded, Trap> {
        let offset = address.wrapping_sub(IMAGE) as usize;
        let Some(place) = self.decoded.get(offset) else {
            return check_address(address).and(Err(Trap::Fault(address)));
        };
        Ok(place.get_or_init(|| {
            let bytes = &self.text[offset..];
            let instruction = Decoder::with_ip(64, bytes, address, DecoderOptions::NONE).decode();
            Box::new(Decoded {
                instruction,
                flow: Flow::of(&instruction),
                is_in_loop: OnceCell::new(),
                is_searched: false.into(),
                is_assembly: self.assembly.iter().any(|it| it.contains(&address)),
                liveness: OnceCell::new(),
                results: Default::default(),
                ways_seen: Default::default(),
            })
        }))
    }

    /// The instructions that may follow that at `address`, in its function or in one that it calls.
    pub fn successors(&self, address: u64) -> Vec<u64> {
        let Ok(instruction) = self.fetch(address).map(|it| it.instruction) else {
            return Vec::new();
        };
        let target = instruction.near_branch_target();
        // A call that does not return may be the last thing in its function.
        let function = self.symbol_at(address);
        let next = Some(instruction.next_ip())
            .filter(|next| function.is_some_and(|it| it.addresses.contains(next)));
        match instruction.flow_control() {
            FlowControl::Return | FlowControl::Exception | FlowControl::IndirectBranch => {
                Vec::new()
            }
            FlowControl::UnconditionalBranch => vec![target],
            _ => next
                .into_iter()
                .chain((target != 0).then_some(target))
                .collect(),
        }
    }

    /// Whether the instruction at `address` may run again before its function returns.
    pub fn is_in_loop(&self, address: u64) -> bool {
        let find = || {
            let (mut open, mut seen) = (vec![address], HashSet::new());
            while let Some(at) = open.pop() {
                open.extend(
                    self.successors(at)
                        .into_iter()
                        .filter(|&next| seen.insert(next)),
                );
            }
            seen.contains(&address)
        };
        self.fetch(address)
            .is_ok_and(|it| *it.is_in_loop.get_or_init(find))
    }

    pub fn cover(&self, branch: &Decoded, is_taken: bool) {
        let hash = fastrand::Rng::with_seed(self.last_result.get() as u64).u8(..128);
        branch.results.set(branch.results.get() | 1 << hash);
        let is_new = !branch.ways_seen[usize::from(is_taken)].replace(true);
        self.coverage.set(self.coverage.get() + usize::from(is_new));
    }

    /// The address of each instruction that a search has come to.
    pub fn searched(&self) -> impl Iterator<Item = u64> + '_ {
        let decoded = self.decoded.iter().filter_map(OnceCell::get);
        decoded
            .filter(|it| it.is_searched.get())
            .map(|it| it.instruction.ip())
    }

    /// Each lock is judged as if it were the only one, so that to check it alone is a replay.
    pub fn forget_coverage(&self) {
        for decoded in self.decoded.iter().filter_map(OnceCell::get) {
            decoded.is_searched.set(false);
            decoded.results.take();
            decoded.ways_seen.iter().for_each(|way| way.set(false));
        }
    }
}
