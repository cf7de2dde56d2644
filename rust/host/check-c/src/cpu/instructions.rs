// SPDX-License-Identifier: GPL-2.0

//! What each integer instruction does.

use super::execution::{Event, Execution, RAX, RBP, RCX, RDI, RDX, RSI, RSP};
use crate::access::{ones, signed, Bus, Fence, Op, Trap};
use iced_x86::{ConditionCode, Mnemonic, OpKind, RflagsBits};

const INTERRUPT_FLAG: u64 = 1 << 9;

impl<B: Bus> Execution<'_, B> {
    pub fn run(&mut self) -> Result<(), Trap> {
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
            Rdtsc => {
                let cycles = self.now()?;
                self.set(RAX, 0, 4, cycles);
                self.set(RDX, 0, 4, cycles >> 32);
            }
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
