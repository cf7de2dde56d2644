// SPDX-License-Identifier: GPL-2.0

//! What an instruction asks of memory, and why a thread may not go on.

use crate::choice::Choice;

/// What an access does. All but the first three read and write at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Load,
    /// A load that waits until the bits of the first value hold the second.
    Await(u64, u64),
    Store(u64),
    Swap(u64),
    Add(u64),
    And(u64),
    Or(u64),
    Xor(u64),
    /// Writes the second value if it finds the first.
    Cmpxchg(u64, u64),
    /// Waits for a zero, and writes this over it.
    Take(u64),
    /// Puts this at the end of a queue, of four bits a place.
    Join(u64),
    /// Takes the head off such a queue.
    Leave,
}

impl Op {
    /// What it writes over `old`, which has `size` bytes.
    pub fn apply(self, old: u64, size: u8) -> Option<u64> {
        let new = match self {
            Self::Load | Self::Await(..) => return None,
            Self::Store(new) | Self::Swap(new) => new,
            Self::Add(value) => old.wrapping_add(value),
            Self::And(value) => old & value,
            Self::Or(value) => old | value,
            Self::Xor(value) => old ^ value,
            Self::Cmpxchg(expected, new) => (old == expected & ones(size)).then_some(new)?,
            Self::Take(new) => (old == 0).then_some(new)?,
            Self::Join(new) => {
                old | new.checked_shl(old.checked_ilog2().map_or(0, |top| top / 4 * 4 + 4))?
            }
            Self::Leave => old >> 4,
        };
        Some(new & ones(size))
    }

    pub fn is_load(self) -> bool {
        matches!(self, Self::Load | Self::Await(..))
    }

    pub fn may_block(self) -> bool {
        matches!(self, Self::Await(..) | Self::Take(_))
    }

    /// Whether it can go ahead when it finds `old`.
    pub fn wants(self, old: u64) -> bool {
        match self {
            Self::Await(mask, value) => old & mask == value,
            Self::Take(_) => old == 0,
            _ => true,
        }
    }
}

/// The orderings of the kernel and of C11.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ordering {
    Relaxed,
    Acquire,
    Release,
    Full,
    /// Relaxed, and with no result, as `atomic_inc()` is. So it may wait in the store buffer.
    Posted,
    AcqRel,
    SeqCst,
    /// The acquire of `spin_lock()`.
    Lock,
    /// The release of `spin_unlock()`.
    Unlock,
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

    /// Whether it is one of the atomic updates that `smp_mb__before_atomic()` and its twin order.
    pub fn is_atomic_update(self) -> bool {
        !self.is_assembly && !self.op.is_load() && !matches!(self.op, Op::Store(_))
    }

    /// Whether it is an update whose new value, for all the bits of `mask`, owes
    /// nothing to the old.
    pub fn replaces(self, mask: u64) -> bool {
        matches!(self.op, Op::Swap(_) | Op::Cmpxchg(..)) && self.mask() == mask && !self.is_assembly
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

/// The barriers, as sets of what they order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fence {
    Read = 1,
    Write = 2,
    BeforeAtomic = 4,
    AfterAtomic = 8,
    AfterSpinlock = 16,
    AfterUnlockLock = 32,
    /// C11's release fence.
    Release = 64,
    Full = 255,
}

/// Why an instruction was not carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Trap {
    /// The explorer must say what this access finds.
    Shared(Access),
    /// The explorer must make this choice.
    Choice(Choice),
    /// It waits for a value that is not there.
    Blocked,
    /// It breaks a rule of the kernel's. The text at this address says which.
    Misuse(u64),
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
    fn choose(&mut self, choice: Choice) -> Result<u64, Trap>;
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
