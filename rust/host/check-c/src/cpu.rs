// SPDX-License-Identifier: GPL-2.0

//! An x86-64 CPU, with the integer instructions that a compiler makes of kernel code.
//!
//! The lock is emulated, and not called, so that a thread is a value that can be copied and
//! compared, no access escapes notice, and a wild pointer is a finding and no crash.

use crate::access::{ones, signed, Access, Bus, Fence, Op, Ordering, Trap};
use crate::image::Image;
use crate::liveness::{self, FLAGS};
use crate::memory::{check_address, window, STACK};
use iced_x86::{ConditionCode, Instruction, Mnemonic, OpKind, Register, RflagsBits};

const RAX: usize = 0;
const RCX: usize = 1;
const RDX: usize = 2;
const RSP: usize = 4;
const RBP: usize = 5;
const RSI: usize = 6;
const RDI: usize = 7;

/// Where the outermost function returns to.
const CHECKER: u64 = 8;
const INTERRUPT_FLAG: u64 = 1 << 9;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Registers {
    general: [u64; 16],
    next: u64,
    /// Of [`RflagsBits`].
    flags: u32,
    interrupts_on: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cpu {
    pub number: usize,
    registers: Registers,
    /// Where each call returns to, the outermost first.
    returns: Vec<u64>,
}

/// What an instruction did that its thread must know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Event {
    Nothing,
    Fence(Fence),
    /// It called the critical section.
    Inside,
    /// The outermost function returned this.
    Returned(u64),
}

impl Cpu {
    /// CPU `number`, about to run `function` with up to four `arguments` on an empty stack.
    pub fn calling(number: usize, function: u64, arguments: &[u64]) -> Self {
        let mut general = [0; 16];
        general[RSP] = window(number) + STACK.end;
        for (register, &argument) in [RDI, RSI, RDX, RCX].into_iter().zip(arguments) {
            general[register] = argument;
        }
        let registers = Registers {
            general,
            next: function,
            flags: 0,
            interrupts_on: true,
        };
        let returns = Vec::new();
        Self {
            number,
            registers,
            returns,
        }
    }

    /// The instruction that it runs next.
    pub fn address(&self) -> u64 {
        self.registers.next
    }

    /// An address in each of the calls that it is in, the innermost first.
    pub fn calls(&self) -> impl Iterator<Item = u64> + '_ {
        self.returns.iter().rev().map(|address| address - 1)
    }

    /// The part of its stack that no function is using.
    pub fn free_stack(&self) -> std::ops::Range<u64> {
        window(self.number) + STACK.start..self.registers.general[RSP]
    }

    pub fn clear_dead_registers(&mut self, image: &Image<'_>) {
        let live = liveness::live(image, &self.returns, self.address());
        self.registers.flags &= live >> FLAGS;
        for (index, register) in self.registers.general.iter_mut().enumerate() {
            *register *= u64::from(live >> index & 1);
        }
    }

    /// Runs one instruction. After a trap the CPU is as it was, and can run it again.
    pub fn step(&mut self, image: &Image<'_>, bus: &mut impl Bus) -> Result<Event, Trap> {
        let decoded = image.fetch(self.address())?;
        let instruction = &decoded.instruction;
        if instruction.mnemonic() == Mnemonic::Ret && self.returns.is_empty() {
            self.registers.next = CHECKER;
            return Ok(Event::Returned(self.registers.general[RAX]));
        }
        let mut execution = Execution {
            registers: self.registers,
            instruction,
            // The kernel's per-CPU operations are assembly too, but promise no ordering.
            is_assembly: decoded.is_assembly && instruction.segment_prefix() != Register::GS,
            per_cpu_offset: window(self.number),
            event: Event::Nothing,
            bus,
        };
        execution.registers.next = instruction.next_ip();
        execution.run()?;
        self.registers = execution.registers;
        match instruction.mnemonic() {
            Mnemonic::Call => self.returns.push(instruction.next_ip()),
            Mnemonic::Ret => drop(self.returns.pop()),
            _ if instruction.condition_code() == ConditionCode::None => {}
            _ => image.cover(decoded, execution.holds()),
        }
        Ok(execution.event)
    }
}

struct Execution<'a, B> {
    registers: Registers,
    instruction: &'a Instruction,
    is_assembly: bool,
    per_cpu_offset: u64,
    event: Event,
    bus: &'a mut B,
}

/// Operands.
impl<B: Bus> Execution<'_, B> {
    fn size(&self, operand: u32) -> u8 {
        match self.instruction.op_kind(operand) {
            OpKind::Register => self.instruction.op_register(operand).size() as u8,
            _ => self.instruction.memory_size().size() as u8,
        }
    }

    fn unknown<T>(&self) -> Result<T, Trap> {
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
    fn set(&mut self, index: usize, shift: u32, size: u8, value: u64) {
        let kept = if size >= 4 { 0 } else { !(ones(size) << shift) };
        let register = &mut self.registers.general[index];
        *register = *register & kept | (value & ones(size)) << shift;
    }

    fn address(&self, operand: u32) -> Result<u64, Trap> {
        let value = |register, _, _| match register {
            Register::GS => Some(self.per_cpu_offset),
            Register::ES | Register::CS | Register::SS | Register::DS => Some(0),
            _ => self.register(register).ok(),
        };
        let address = self.instruction.virtual_address(operand, 0, value);
        address.map_or_else(|| self.unknown(), Ok)
    }

    /// An access as x86-64 orders it in assembly, and as the kernel's model does in C.
    fn access(&mut self, address: u64, size: u8, op: Op) -> Result<u64, Trap> {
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

    fn send(&mut self, access: Access) -> Result<u64, Trap> {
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

    fn read(&mut self, operand: u32) -> Result<u64, Trap> {
        match self.instruction.op_kind(operand) {
            OpKind::Register => self.register(self.instruction.op_register(operand)),
            OpKind::NearBranch64 => Ok(self.instruction.near_branch64()),
            _ => match self.instruction.try_immediate(operand) {
                Ok(value) => Ok(value),
                Err(_) => self.access(self.address(operand)?, self.size(operand), Op::Load),
            },
        }
    }

    fn write(&mut self, operand: u32, value: u64) -> Result<(), Trap> {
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
    fn modify(&mut self, op: Op, beyond: i64) -> Result<u64, Trap> {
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

    fn push(&mut self, value: u64) -> Result<(), Trap> {
        self.registers.general[RSP] = self.registers.general[RSP].wrapping_sub(8);
        self.access(self.registers.general[RSP], 8, Op::Store(value))
            .map(drop)
    }

    fn pop(&mut self) -> Result<u64, Trap> {
        let top = self.registers.general[RSP];
        self.registers.general[RSP] = top.wrapping_add(8);
        self.access(top, 8, Op::Load)
    }
}

/// Flags.
impl<B: Bus> Execution<'_, B> {
    fn flag(&self, flag: u32) -> bool {
        self.registers.flags & flag != 0
    }

    fn set_flag(&mut self, flag: u32, is_set: bool) {
        self.registers.flags = self.registers.flags & !flag | if is_set { flag } else { 0 };
    }

    fn set_flags(&mut self, result: u64, carry: bool, overflow: bool) {
        let result = signed(result, self.size(0));
        self.set_flag(RflagsBits::ZF, result == 0);
        self.set_flag(RflagsBits::SF, result < 0);
        self.set_flag(RflagsBits::PF, (result as u8).count_ones() & 1 == 0);
        self.set_flag(RflagsBits::CF, carry);
        self.set_flag(RflagsBits::OF, overflow);
    }

    /// Sets the flags as `a + sign * (b + carry)` does.
    fn set_flags_of_sum(&mut self, a: u64, sign: i128, b: u64, carry: bool) {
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
    fn holds(&self) -> bool {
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

/// Instructions.
impl<B: Bus> Execution<'_, B> {
    fn run(&mut self) -> Result<(), Trap> {
        use Mnemonic::*;
        let general = self.registers.general;
        match self.instruction.mnemonic() {
            Nop | Reservednop | Endbr64 | Pause => {}
            Prefetchw | Prefetcht0 | Prefetcht1 | Prefetcht2 | Prefetchnta => {}
            Ud0 | Ud1 | Ud2 | Int3 => return Err(Trap::Bug),
            Vmcall => self.hypercall()?,
            Mfence => self.event = Event::Fence(Fence::Full),
            Lfence => self.event = Event::Fence(Fence::Read),
            Sfence => self.event = Event::Fence(Fence::Write),
            Cli => self.registers.interrupts_on = false,
            Sti => self.registers.interrupts_on = true,
            Pushfq => self.push(INTERRUPT_FLAG * u64::from(self.registers.interrupts_on))?,

            Mov | Movzx => self.read(1).and_then(|value| self.write(0, value))?,
            Movsx | Movsxd => {
                let value = signed(self.read(1)?, self.size(1));
                self.write(0, value as u64)?;
            }
            Lea => self.write(0, self.address(1)?)?,
            Cbw => self.set(RAX, 0, 2, signed(general[RAX], 1) as u64),
            Cwde => self.set(RAX, 0, 4, signed(general[RAX], 2) as u64),
            Cdqe => self.set(RAX, 0, 8, signed(general[RAX], 4) as u64),
            Cdq => self.set(RDX, 0, 4, (signed(general[RAX], 4) >> 63) as u64),
            Cqo => self.set(RDX, 0, 8, (signed(general[RAX], 8) >> 63) as u64),
            Push => self.read(0).and_then(|value| self.push(value))?,
            Pop => self.pop().and_then(|value| self.write(0, value))?,
            Leave => {
                self.registers.general[RSP] = general[RBP];
                self.registers.general[RBP] = self.pop()?;
            }
            Stosb | Stosw | Stosd | Stosq | Movsb | Movsw | Movsd | Movsq => self.string()?,

            Jmp => self.registers.next = self.read(0)?,
            Call => {
                let target = self.read(0)?;
                self.push(self.registers.next)?;
                self.registers.next = target;
            }
            Ret => self.registers.next = self.pop()?,

            Add | Adc | Xadd | Inc => self.sum(1)?,
            Sub | Sbb | Cmp | Dec => self.sum(-1)?,
            And | Or | Xor | Test => self.logic()?,
            Not => self.modify(Op::Xor(u64::MAX), 0).map(drop)?,
            Neg if !self.instruction.has_lock_prefix() => {
                let old = self.read(0)?;
                self.set_flags_of_sum(0, -1, old, false);
                self.write(0, old.wrapping_neg())?;
            }
            Shl | Sal | Shr | Sar | Rol | Ror => self.shift()?,
            Mul | Imul => self.multiply()?,
            Div | Idiv => self.divide()?,
            Bt | Bts | Btr | Btc => self.bit()?,
            Bsf | Bsr | Tzcnt | Popcnt => self.count_bits()?,
            Bswap => {
                let swapped = self.read(0)?.swap_bytes();
                self.write(0, swapped >> (64 - 8 * self.size(0)))?;
            }
            Xchg => {
                let new = self.read(1)?;
                self.modify(Op::Swap(new), 0)
                    .and_then(|old| self.write(1, old))?;
            }
            Cmpxchg => {
                let op = Op::Cmpxchg(general[RAX], self.read(1)?);
                let old = self.modify(op, 0)?;
                self.set_flags_of_sum(general[RAX], -1, old, false);
                if !self.flag(RflagsBits::ZF) {
                    self.set(RAX, 0, self.size(0), old);
                }
            }
            _ => self.conditional()?,
        }
        Ok(())
    }

    /// `__check_hypercall()`, of `port/include/finelock_check.h`.
    fn hypercall(&mut self) -> Result<(), Trap> {
        use {Op::*, Ordering::*};
        let [code, address, value, expected] =
            [RAX, RDI, RSI, RDX].map(|it| self.registers.general[it]);
        let [op, ordering, size, ..] = code.to_le_bytes();
        let ops = [
            Load,
            Store(value),
            Swap(value),
            Add(value),
            And(value),
            Or(value),
            Xor(value),
            Cmpxchg(expected, value),
        ];
        let Some(&op) = ops.get(usize::from(op)) else {
            self.event = Event::Inside;
            return Ok(());
        };
        let ordering = [Relaxed, Acquire, Release, Full, Posted][usize::from(ordering % 5)];
        let old = self.send(Access {
            address,
            size,
            op,
            ordering,
            is_assembly: false,
        })?;
        if ordering == Full && op.apply(old, size).is_some() {
            self.event = Event::Fence(Fence::Full);
        }
        self.registers.general[RAX] = old;
        Ok(())
    }

    /// `jcc`, `setcc` and `cmovcc`.
    fn conditional(&mut self) -> Result<(), Trap> {
        let (instruction, holds) = (self.instruction, self.holds());
        if instruction.is_jcc_short_or_near() {
            if holds {
                self.registers.next = instruction.near_branch64();
            }
            return Ok(());
        }
        match (instruction.condition_code(), instruction.op_count()) {
            (ConditionCode::None, _) => self.unknown(),
            (_, 1) if instruction.op0_kind() != OpKind::NearBranch64 => self.write(0, holds.into()),
            (_, 2) => self
                .read(holds.into())
                .and_then(|value| self.write(0, value)),
            _ => self.unknown(),
        }
    }

    fn sum(&mut self, sign: i128) -> Result<(), Trap> {
        let (mnemonic, had_carry) = (self.instruction.mnemonic(), self.flag(RflagsBits::CF));
        let is_by_one = self.instruction.op_count() == 1;
        let carry = had_carry && matches!(mnemonic, Mnemonic::Adc | Mnemonic::Sbb);
        let b = if is_by_one { 1 } else { self.read(1)? };
        let op = match mnemonic {
            Mnemonic::Cmp => Op::Load,
            _ => Op::Add((sign * (i128::from(b) + i128::from(carry))) as u64),
        };
        let a = self.modify(op, 0)?;
        self.set_flags_of_sum(a, sign, b, carry);
        if is_by_one {
            self.set_flag(RflagsBits::CF, had_carry);
        }
        match mnemonic {
            Mnemonic::Xadd => self.write(1, a),
            _ => Ok(()),
        }
    }

    fn logic(&mut self) -> Result<(), Trap> {
        let (mnemonic, b) = (self.instruction.mnemonic(), self.read(1)?);
        let op = match mnemonic {
            Mnemonic::Or => Op::Or(b),
            Mnemonic::Xor => Op::Xor(b),
            _ => Op::And(b),
        };
        let a = self.modify(
            if mnemonic == Mnemonic::Test {
                Op::Load
            } else {
                op
            },
            0,
        )?;
        self.set_flags(op.apply(a, 8).unwrap_or(a), false, false);
        Ok(())
    }

    fn shift(&mut self) -> Result<(), Trap> {
        let (size, old) = (self.size(0), self.read(0)?);
        let (bits, wide) = (8 * u32::from(size), u128::from(old));
        let count = self.read(1)? as u32 % bits.max(32);
        let top = |value: u64| signed(value, size) < 0;
        if count == 0 {
            return self.write(0, old);
        }
        let rotated = |left: u32| (wide << left | wide >> (bits - left)) as u64;
        let mnemonic = self.instruction.mnemonic();
        let (new, carry) = match mnemonic {
            Mnemonic::Rol => (rotated(count % bits), rotated(count % bits) & 1 == 1),
            Mnemonic::Ror => (
                rotated(bits - count % bits),
                top(rotated(bits - count % bits)),
            ),
            Mnemonic::Shr => (old >> count, old >> (count - 1) & 1 == 1),
            Mnemonic::Sar => {
                let old = signed(old, size);
                ((old >> count) as u64, old >> (count - 1) & 1 == 1)
            }
            _ => (old << count, top(old << (count - 1))),
        };
        if matches!(mnemonic, Mnemonic::Rol | Mnemonic::Ror) {
            self.set_flag(RflagsBits::CF, carry);
        } else {
            self.set_flags(new, carry, top(new) != top(old));
        }
        self.write(0, new)
    }

    /// `value` as the instruction takes it: with its sign or without.
    fn widen(&self, value: u64) -> i128 {
        match self.instruction.mnemonic() {
            Mnemonic::Imul | Mnemonic::Idiv => signed(value, self.size(0)).into(),
            _ => (value & ones(self.size(0))).into(),
        }
    }

    /// Sets `rdx:rax`, or `ah:al`.
    fn set_pair(&mut self, high: u64, low: u64) {
        let size = self.size(0);
        self.set(RAX, 0, size, low);
        match size {
            1 => self.set(RAX, 8, 1, high),
            _ => self.set(RDX, 0, size, high),
        }
    }

    fn multiply(&mut self) -> Result<(), Trap> {
        let count = self.instruction.op_count();
        let b = self.read(count - 1)?;
        let a = match count {
            1 => self.registers.general[RAX],
            _ => self.read(count - 2)?,
        };
        let product = self.widen(a).wrapping_mul(self.widen(b));
        let overflows = product != self.widen(product as u64);
        self.set_flags(product as u64, overflows, overflows);
        match count {
            1 => self.set_pair((product >> (8 * self.size(0))) as u64, product as u64),
            _ => self.write(0, product as u64)?,
        }
        Ok(())
    }

    fn divide(&mut self) -> Result<(), Trap> {
        let (size, general, divisor) = (self.size(0), self.registers.general, self.read(0)?);
        let high = if size == 1 {
            general[RAX] >> 8
        } else {
            general[RDX]
        };
        let dividend = self.widen(high) << (8 * size) | i128::from(general[RAX] & ones(size));
        let divisor = self.widen(divisor);
        let quotient = match self.instruction.mnemonic() {
            Mnemonic::Div => (dividend as u128)
                .checked_div(divisor as u128)
                .map(|it| it as i128),
            _ => dividend.checked_div(divisor),
        };
        let quotient = quotient
            .filter(|&it| it == self.widen(it as u64))
            .ok_or(Trap::Bug)?;
        self.set_pair(
            dividend.wrapping_sub(quotient.wrapping_mul(divisor)) as u64,
            quotient as u64,
        );
        Ok(())
    }

    fn bit(&mut self) -> Result<(), Trap> {
        let (size, number) = (self.size(0), self.read(1)?);
        let bits = 8 * i64::from(size);
        let beyond = match self.instruction.op1_kind() {
            OpKind::Register => signed(number, size).div_euclid(bits) * i64::from(size),
            _ => 0,
        };
        let bit = 1 << (number % bits as u64);
        let op = match self.instruction.mnemonic() {
            Mnemonic::Bts => Op::Or(bit),
            Mnemonic::Btr => Op::And(!bit),
            Mnemonic::Btc => Op::Xor(bit),
            _ => Op::Load,
        };
        let old = self.modify(op, beyond)?;
        self.set_flag(RflagsBits::CF, old & bit != 0);
        Ok(())
    }

    fn count_bits(&mut self) -> Result<(), Trap> {
        let (mnemonic, value) = (self.instruction.mnemonic(), self.read(1)?);
        let count = match mnemonic {
            Mnemonic::Popcnt => value.count_ones(),
            Mnemonic::Bsr => value.checked_ilog2().unwrap_or(0),
            _ => value.trailing_zeros().min(8 * u32::from(self.size(0))),
        };
        match mnemonic {
            Mnemonic::Tzcnt => self.set_flags(count.into(), value == 0, false),
            _ => self.set_flags(value, false, false),
        }
        match (mnemonic, value) {
            (Mnemonic::Bsf | Mnemonic::Bsr, 0) => Ok(()),
            _ => self.write(0, count.into()),
        }
    }

    /// One element of a `stos` or `movs`. Under `rep` the instruction then runs again.
    fn string(&mut self) -> Result<(), Trap> {
        if !self.instruction.is_string_instruction() {
            return self.unknown();
        }
        if self.instruction.has_rep_prefix() {
            let Some(left) = self.registers.general[RCX].checked_sub(1) else {
                return Ok(());
            };
            (self.registers.general[RCX], self.registers.next) = (left, self.instruction.ip());
        }
        self.read(1).and_then(|value| self.write(0, value))?;
        let size = u64::from(self.size(0));
        self.registers.general[RDI] += size;
        if self.instruction.op1_kind() != OpKind::Register {
            self.registers.general[RSI] += size;
        }
        Ok(())
    }
}
