// SPDX-License-Identifier: GPL-2.0

//! Where the values of a thread have come from.
//!
//! A load is ordered after the loads that its address was made of, so the explorer must be told of
//! those. A branch carries nothing over, nor does the condition of a `cmov`, which another compiler
//! may make a branch.

use crate::registers::{Registers, FLAGS};
use finelock_check::explore::REPLACED;
use finelock_check::step::CellId;
use iced_x86::{Instruction, InstructionInfoFactory, Mnemonic, OpAccess, OpKind, Register};
use std::collections::BTreeMap;
use std::ops::Range;

/// A bit for each cell that a value was made of, and above those two for the clock.
pub type Taint = u128;

/// It was made of a time that was read since the clock last leapt, or of an older one.
pub const NEW_TIME: Taint = 1 << 127;
pub const OLD_TIME: Taint = 1 << 126;
pub const TIME: Taint = NEW_TIME | OLD_TIME;

/// Each cell has two: one with [`REPLACED`] added, and one without. Cells beyond the bits share
/// them, which can only order more.
pub fn of_cell(cell: CellId) -> Taint {
    1 << ((cell & !REPLACED) % 63 + if cell & REPLACED == 0 { 0 } else { 63 })
}

/// The registers that an instruction carries values between. The flags count as one.
#[derive(Clone, Copy, Default)]
pub struct Flow {
    pub address: Registers,
    pub sources: Registers,
    targets: Registers,
}

impl Flow {
    pub fn of(instruction: &Instruction) -> Self {
        let bit = |register: Register| match register.full_register() {
            Register::RSP => 0,
            full if full.is_gpr() => 1 << full.number(),
            _ => 0,
        };
        if instruction.mnemonic() == Mnemonic::Vmcall {
            return Self {
                address: bit(Register::RDI),
                sources: bit(Register::RSI),
                targets: bit(Register::RAX),
            };
        }
        let mut factory = InstructionInfoFactory::new();
        let info = factory.info(instruction);
        let mut flow = Self::default();
        for memory in info.used_memory() {
            flow.address |= bit(memory.base()) | bit(memory.index());
        }
        let named = (0..instruction.op_count())
            .filter(|&operand| instruction.op_kind(operand) == OpKind::Register)
            .fold(0, |all, operand| {
                all | bit(instruction.op_register(operand))
            });
        for used in info.used_registers() {
            let (bit, access) = (bit(used.register()), used.access());
            let is_read = !matches!(access, OpAccess::Write | OpAccess::CondWrite);
            // What is left of a register that is written in part is seldom looked at.
            if is_read && (flow.address & !named) & bit == 0 || access == OpAccess::CondWrite {
                flow.sources |= bit;
            }
            if !matches!(access, OpAccess::Read | OpAccess::CondRead) {
                flow.targets |= bit;
            }
        }
        let is_cmov = instruction.condition_code() != iced_x86::ConditionCode::None
            && instruction.op_count() == 2;
        flow.sources |= Registers::from(instruction.rflags_read() != 0 && !is_cmov) << FLAGS;
        flow.targets |= Registers::from(instruction.rflags_modified() != 0) << FLAGS;
        flow
    }
}

/// The taint of each register, of the flags, and of what was stored at each private address.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Taints {
    registers: [Taint; FLAGS as usize + 1],
    memory: BTreeMap<u64, Taint>,
}

fn each(mut registers: Registers) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = registers.trailing_zeros() as usize;
        registers &= registers.checked_sub(1)?;
        Some(index)
    })
}

impl Taints {
    pub fn of(&self, registers: Registers) -> Taint {
        each(registers).fold(0, |all, index| all | self.registers[index])
    }

    pub fn set(&mut self, flow: Flow, taint: Taint) {
        each(flow.targets).for_each(|index| self.registers[index] = taint);
    }

    pub fn load(&self, addresses: Range<u64>) -> Taint {
        self.memory
            .range(addresses)
            .fold(0, |all, (_, taint)| all | taint)
    }

    pub fn store(&mut self, addresses: Range<u64>, taint: Taint) {
        self.memory
            .retain(|address, _| !addresses.contains(address));
        self.memory
            .extend((taint != 0).then_some((addresses.start, taint)));
    }

    pub fn all(&self) -> Taint {
        let taints = self.registers.iter().chain(self.memory.values());
        taints.fold(0, |all, taint| all | taint)
    }

    /// Forgets the registers that are not `live`, and the `free` part of the stack.
    pub fn clear_dead(&mut self, live: Registers, free: Range<u64>) {
        let live = live | Registers::from(live >> FLAGS != 0) << FLAGS;
        each(!live & ((2 << FLAGS) - 1)).for_each(|index| self.registers[index] = 0);
        self.store(free, 0);
    }

    /// After a barrier that orders every earlier load.
    pub fn clear_cells(&mut self) {
        self.change(|taint| taint & TIME);
    }

    /// After the clock has leapt.
    pub fn age_times(&mut self) {
        self.change(|taint| taint & !NEW_TIME | (taint & NEW_TIME) >> 1);
    }

    fn change(&mut self, change: impl Fn(Taint) -> Taint) {
        let taints = self.registers.iter_mut().chain(self.memory.values_mut());
        taints.for_each(|taint| *taint = change(*taint));
        self.memory.retain(|_, taint| *taint != 0);
    }
}
