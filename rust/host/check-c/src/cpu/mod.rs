// SPDX-License-Identifier: GPL-2.0

//! An x86-64 CPU, with the integer instructions that a compiler makes of kernel code.
//!
//! The lock is emulated, and not called, so that a thread is a value that can be copied and
//! compared, no access escapes notice, and a wild pointer is a finding and no crash.

mod execution;
mod hypercall;
mod instructions;

use crate::access::{Bus, Trap};
use crate::image::Image;
use crate::liveness;
use crate::memory::{window, STACK};
use crate::registers::{self, FLAGS};
pub use execution::Event;
use execution::{Execution, Registers, RAX, RCX, RDI, RDX, RSI, RSP};
use iced_x86::{ConditionCode, Mnemonic, Register};

/// Where the outermost function returns to.
const CHECKER: u64 = 8;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cpu {
    pub number: usize,
    registers: Registers,
    /// Where each call returns to, the outermost first.
    returns: Vec<u64>,
    /// The stack pointer before each of those calls.
    frames: Vec<u64>,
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
        Self {
            number,
            registers,
            returns: Vec::new(),
            frames: Vec::new(),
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

    pub fn is_in_loop(&self, image: &Image<'_>) -> bool {
        let mut places = self.returns.iter().chain([&self.registers.next]);
        places.any(|&address| image.is_in_loop(address))
    }

    /// An address in each function that it is in, and that of the function's frame.
    pub fn frames(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        let places = [self.address()].into_iter().chain(self.calls());
        places.zip(self.frames.iter().rev().copied())
    }

    /// The part of its stack that no function is using.
    pub fn free_stack(&self) -> std::ops::Range<u64> {
        window(self.number) + STACK.start..self.registers.general[RSP]
    }

    /// Returns those that are left.
    pub fn clear_dead_registers(&mut self, image: &Image<'_>) -> registers::Registers {
        let live = liveness::live(image, &self.returns, self.address());
        self.registers.flags &= live >> FLAGS;
        for (index, register) in self.registers.general.iter_mut().enumerate() {
            *register *= u64::from(live >> index & 1);
        }
        live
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
            result: None,
            bus,
        };
        execution.registers.next = instruction.next_ip();
        execution.run()?;
        self.registers = execution.registers;
        match instruction.mnemonic() {
            Mnemonic::Call => {
                self.returns.push(instruction.next_ip());
                self.frames.push(self.registers.general[RSP] + 8);
            }
            Mnemonic::Ret => {
                self.returns.pop();
                self.frames.pop();
            }
            _ if instruction.condition_code() == ConditionCode::None => {}
            _ => image.cover(decoded, execution.holds()),
        }
        if let Some(result) = execution.result {
            image.last_result.set(result);
        }
        Ok(execution.event)
    }
}
