// SPDX-License-Identifier: GPL-2.0

//! The linked modules: their instructions, symbols and first memory.

use crate::access::Trap;
use crate::memory::{check_address, Memory, IMAGE};
use iced_x86::{Decoder, DecoderOptions, Instruction};
use object::{Object, ObjectSection, ObjectSymbol};
use std::cell::{Cell, OnceCell};
use std::ops::Range;

/// A bit for each register in the order of their encoding, and above those for each flag.
pub type Registers = u32;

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
    /// Whether some run has gone past this branch, and whether some run has taken it.
    ways_seen: [Cell<bool>; 2],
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
        Ok(Self {
            assembly: assembly
                .map(|at| memory.word(at)..memory.word(at + 8))
                .collect(),
            decoded: text.iter().map(|_| OnceCell::new()).collect(),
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
        let mut symbols = self.symbols.iter();
        symbols.find(|it| it.addresses.contains(&address))
    }

    pub fn fetch(&self, address: u64) -> Result<&Decoded, Trap> {
        let offset = address.wrapping_sub(IMAGE) as usize;
        let Some(place) = self.decoded.get(offset) else {
            return check_address(address).and(Err(Trap::Fault(address)));
        };
        Ok(place.get_or_init(|| {
            let bytes = &self.text[offset..];
            Box::new(Decoded {
                instruction: Decoder::with_ip(64, bytes, address, DecoderOptions::NONE).decode(),
                is_assembly: self.assembly.iter().any(|it| it.contains(&address)),
                liveness: OnceCell::new(),
                ways_seen: Default::default(),
            })
        }))
    }

    pub fn cover(&self, branch: &Decoded, is_taken: bool) {
        let is_new = !branch.ways_seen[usize::from(is_taken)].replace(true);
        self.coverage.set(self.coverage.get() + usize::from(is_new));
    }

    /// Each lock is judged as if it were the only one, so that to check it alone is a replay.
    pub fn forget_coverage(&self) {
        let decoded = self.decoded.iter().filter_map(OnceCell::get);
        decoded
            .flat_map(|it| &it.ways_seen)
            .for_each(|way| way.set(false));
    }
}
