// SPDX-License-Identifier: GPL-2.0

//! What an instruction asks of memory, and why a thread may not go on.

/// What an access does. All but the first two read and write at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Load,
    Store(u64),
    Swap(u64),
    Add(u64),
    And(u64),
    Or(u64),
    Xor(u64),
    /// Writes the second value if it finds the first.
    Cmpxchg(u64, u64),
}

impl Op {
    /// What it writes over `old`, which has `size` bytes.
    pub fn apply(self, old: u64, size: u8) -> Option<u64> {
        let new = match self {
            Self::Load => return None,
            Self::Store(new) | Self::Swap(new) => new,
            Self::Add(value) => old.wrapping_add(value),
            Self::And(value) => old & value,
            Self::Or(value) => old | value,
            Self::Xor(value) => old ^ value,
            Self::Cmpxchg(expected, new) => (old == expected & ones(size)).then_some(new)?,
        };
        Some(new & ones(size))
    }
}

/// The kernel's orderings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ordering {
    Relaxed,
    Acquire,
    Release,
    Full,
    /// Relaxed, and with no result, as `atomic_inc()` is. So it may wait in the store buffer.
    Posted,
}

/// An access that lies within one aligned word of 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub address: u64,
    pub size: u8,
    pub op: Op,
    pub ordering: Ordering,
    /// The source does not say how it is ordered, so it has the ordering that x86-64 gives it.
    pub is_assembly: bool,
}

impl Access {
    /// Whether its thread goes on before it reaches memory.
    pub fn is_buffered(self) -> bool {
        matches!(self.op, Op::Store(_)) || self.ordering == Ordering::Posted
    }

    /// The address of its word.
    pub fn word(self) -> u64 {
        self.address & !7
    }

    /// The bits of that word that it touches.
    pub fn mask(self) -> u64 {
        ones(self.size) << self.shift()
    }

    /// What it finds in a word that holds `word`.
    pub fn found(self, word: u64) -> u64 {
        (word & self.mask()) >> self.shift()
    }

    /// What it makes of `word`, if it writes.
    pub fn written(self, word: u64) -> Option<u64> {
        let new = self.op.apply(self.found(word), self.size)?;
        Some(word & !self.mask() | new << self.shift())
    }

    fn shift(self) -> u64 {
        self.address % 8 * 8
    }
}

/// `smp_rmb()`, `smp_wmb()` and `smp_mb()`, as sets of what they order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fence {
    Read = 0b001,
    Write = 0b010,
    Full = 0b111,
}

/// Why an instruction was not carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Trap {
    /// The explorer must say what this access finds.
    Shared(Access),
    /// Nothing is at this address.
    Fault(u64),
    /// It is `BUG()`, a `WARN()` that fires, or a division by zero.
    Bug,
    /// This address belongs to a symbol that the folder does not define.
    Unseen(u64),
    /// The emulator does not know it.
    Unknown(iced_x86::Mnemonic),
}

/// A thread's way to memory.
pub trait Bus {
    /// Makes the access, and returns what it found.
    fn access(&mut self, access: Access) -> Result<u64, Trap>;
}

/// The mask of `size` bytes.
pub fn ones(size: u8) -> u64 {
    u64::MAX >> (64 - 8 * u32::from(size))
}

/// `value`, which has `size` bytes, with its sign.
pub fn signed(value: u64, size: u8) -> i64 {
    let spare = 64 - 8 * u32::from(size);
    (value << spare) as i64 >> spare
}
