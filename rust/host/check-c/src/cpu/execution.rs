// SPDX-License-Identifier: GPL-2.0

//! The state that one instruction works on: registers, flags, and operands in memory.

use crate::access::{ones, signed, Access, Bus, Fence, Op, Ordering, Trap};
use crate::choice::{Choice, BOOT_TIME};
use crate::memory::{check_address, JIFFIES};
use iced_x86::{ConditionCode, Instruction, Mnemonic, OpKind, Register, RflagsBits};

pub const RAX: usize = 0;
pub const RCX: usize = 1;
pub const RDX: usize = 2;
pub const RSP: usize = 4;
pub const RBP: usize = 5;
pub const RSI: usize = 6;
pub const RDI: usize = 7;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Registers {
    pub general: [u64; 16],
    pub next: u64,
    /// Of [`RflagsBits`].
    pub flags: u32,
    pub interrupts_on: bool,
}

/// What an instruction did that its thread must know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Event {
    Nothing,
    Fence(Fence),
    /// It called the critical section.
    Inside,
    /// A litmus test has ended with this outcome.
    Outcome(u64),
    /// The outermost function returned this.
    Returned(u64),
}

pub struct Execution<'a, B> {
    pub registers: Registers,
    pub instruction: &'a Instruction,
    pub is_assembly: bool,
    pub per_cpu_offset: u64,
    pub event: Event,
    /// What it has set the flags by.
    pub result: Option<i64>,
    pub bus: &'a mut B,
}

/// Operands.
impl<B: Bus> Execution<'_, B> {
    pub fn size(&self, operand: u32) -> u8 {
        match self.instruction.op_kind(operand) {
            OpKind::Register => self.instruction.op_register(operand).size() as u8,
            _ => self.instruction.memory_size().size() as u8,
        }
    }

    pub fn unknown<T>(&self) -> Result<T, Trap> {
        Err(Trap::Unknown(self.instruction.mnemonic()))
    }

    /// The index of a general register, and how far up in it `register` lies.
    fn locate(&self, register: Register) -> Result<(usize, u32), Trap> {
        let is_high = (Register::AH..=Register::BH).contains(&register);
        match register.is_gpr() {
            true => Ok((register.full_register().number(), 8 * u32::from(is_high))),
            false => self.unknown(),
        }
    }

    fn register(&self, register: Register) -> Result<u64, Trap> {
        let (index, shift) = self.locate(register)?;
        Ok(self.registers.general[index] >> shift & ones(register.size() as u8))
    }

    /// To write 4 bytes of a register clears the rest, and to write fewer does not.
    pub fn set(&mut self, index: usize, shift: u32, size: u8, value: u64) {
        let kept = if size >= 4 { 0 } else { !(ones(size) << shift) };
        let register = &mut self.registers.general[index];
        *register = *register & kept | (value & ones(size)) << shift;
    }

    pub fn address(&self, operand: u32) -> Result<u64, Trap> {
        let value = |register, _, _| match register {
            Register::GS => Some(self.per_cpu_offset),
            Register::ES | Register::CS | Register::SS | Register::DS => Some(0),
            _ => self.register(register).ok(),
        };
        let address = self.instruction.virtual_address(operand, 0, value);
        address.map_or_else(|| self.unknown(), Ok)
    }

    /// An access as x86-64 orders it in assembly, and as the kernel's model does in C.
    pub fn access(&mut self, address: u64, size: u8, op: Op) -> Result<u64, Trap> {
        let ordering = match (op, self.is_assembly) {
            (Op::Load | Op::Store(_), false) => Ordering::Relaxed,
            (Op::Load, true) => Ordering::Acquire,
            (Op::Store(_), true) => Ordering::Release,
            _ => Ordering::Full,
        };
        let is_assembly = ordering != Ordering::Relaxed;
        self.send(Access {
            address,
            size,
            op,
            ordering,
            is_assembly,
        })
    }

    /// The time in nanoseconds.
    pub fn now(&mut self) -> Result<u64, Trap> {
        Ok(self.bus.choose(Choice::Clock)?.wrapping_add(BOOT_TIME))
    }

    pub fn send(&mut self, access: Access) -> Result<u64, Trap> {
        if access.address == JIFFIES && access.op == Op::Load {
            // A jiffy is the shortest that it can be.
            return Ok((self.now()? / 1_000_000) & ones(access.size));
        }
        check_address(access.address)?;
        let room = 8 - (access.address % 8) as u8;
        let (low, high) = match access.op {
            _ if !(1..=8).contains(&access.size) => return self.unknown(),
            _ if access.size <= room => return self.bus.access(access),
            Op::Load => (Op::Load, Op::Load),
            Op::Store(value) => (Op::Store(value), Op::Store(value >> (8 * room))),
            _ => return self.unknown(),
        };
        let low = self.bus.access(Access {
            size: room,
            op: low,
            ..access
        })?;
        let (address, size) = (access.word() + 8, access.size - room);
        Ok(low
            | self.bus.access(Access {
                address,
                size,
                op: high,
                ..access
            })? << (8 * room))
    }

    pub fn read(&mut self, operand: u32) -> Result<u64, Trap> {
        match self.instruction.op_kind(operand) {
            OpKind::Register => self.register(self.instruction.op_register(operand)),
            OpKind::NearBranch64 => Ok(self.instruction.near_branch64()),
            _ => match self.instruction.try_immediate(operand) {
                Ok(value) => Ok(value),
                Err(_) => self.access(self.address(operand)?, self.size(operand), Op::Load),
            },
        }
    }

    pub fn write(&mut self, operand: u32, value: u64) -> Result<(), Trap> {
        let size = self.size(operand);
        if self.instruction.op_kind(operand) == OpKind::Register {
            let (index, shift) = self.locate(self.instruction.op_register(operand))?;
            self.set(index, shift, size, value);
            return Ok(());
        }
        self.access(self.address(operand)?, size, Op::Store(value))
            .map(drop)
    }

    /// Applies `op` to the first operand, which if it is in memory is `beyond` bytes further on.
    pub fn modify(&mut self, op: Op, beyond: i64) -> Result<u64, Trap> {
        let size = self.size(0);
        if self.instruction.op0_kind() == OpKind::Register {
            let old = self.read(0)?;
            op.apply(old, size)
                .map_or(Ok(()), |new| self.write(0, new))?;
            return Ok(old);
        }
        let address = self.address(0)?.wrapping_add_signed(beyond);
        if self.instruction.has_lock_prefix() || self.instruction.mnemonic() == Mnemonic::Xchg {
            self.event = Event::Fence(Fence::Full);
            return self.access(address, size, op);
        }
        let old = self.access(address, size, Op::Load)?;
        if let Some(new) = op.apply(old, size) {
            self.access(address, size, Op::Store(new))?;
        }
        Ok(old)
    }

    pub fn push(&mut self, value: u64) -> Result<(), Trap> {
        self.registers.general[RSP] = self.registers.general[RSP].wrapping_sub(8);
        self.access(self.registers.general[RSP], 8, Op::Store(value))
            .map(drop)
    }

    pub fn pop(&mut self) -> Result<u64, Trap> {
        let top = self.registers.general[RSP];
        self.registers.general[RSP] = top.wrapping_add(8);
        self.access(top, 8, Op::Load)
    }
}

/// Flags.
impl<B: Bus> Execution<'_, B> {
    pub fn flag(&self, flag: u32) -> bool {
        self.registers.flags & flag != 0
    }

    pub fn set_flag(&mut self, flag: u32, is_set: bool) {
        self.registers.flags = self.registers.flags & !flag | if is_set { flag } else { 0 };
    }

    pub fn set_flags(&mut self, result: u64, carry: bool, overflow: bool) {
        let result = signed(result, self.size(0));
        self.result = Some(result);
        self.set_flag(RflagsBits::ZF, result == 0);
        self.set_flag(RflagsBits::SF, result < 0);
        self.set_flag(RflagsBits::PF, (result as u8).count_ones() & 1 == 0);
        self.set_flag(RflagsBits::CF, carry);
        self.set_flag(RflagsBits::OF, overflow);
    }

    /// Sets the flags as `a + sign * (b + carry)` does.
    pub fn set_flags_of_sum(&mut self, a: u64, sign: i128, b: u64, carry: bool) {
        let size = self.size(0);
        let sum = |a: i128, b: i128| a + sign * (b + i128::from(carry));
        let plain = sum((a & ones(size)).into(), (b & ones(size)).into());
        let with_signs = sum(signed(a, size).into(), signed(b, size).into());
        let result = plain as u64 & ones(size);
        self.set_flags(
            result,
            plain != result.into(),
            with_signs != signed(result, size).into(),
        );
    }

    /// Whether the instruction's condition holds.
    pub fn holds(&self) -> bool {
        use ConditionCode::*;
        let (zero, carry) = (self.flag(RflagsBits::ZF), self.flag(RflagsBits::CF));
        let is_less = self.flag(RflagsBits::SF) != self.flag(RflagsBits::OF);
        match self.instruction.condition_code() {
            None => true,
            code @ (o | no) => self.flag(RflagsBits::OF) == (code == o),
            code @ (s | ns) => self.flag(RflagsBits::SF) == (code == s),
            code @ (p | np) => self.flag(RflagsBits::PF) == (code == p),
            code @ (b | ae) => carry == (code == b),
            code @ (e | ne) => zero == (code == e),
            code @ (be | a) => (carry || zero) == (code == be),
            code @ (l | ge) => is_less == (code == l),
            code @ (le | g) => (is_less || zero) == (code == le),
        }
    }
}
