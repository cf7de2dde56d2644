// SPDX-License-Identifier: GPL-2.0

//! Which registers a thread may yet read.
//!
//! The others are cleared whenever it stops. Otherwise each value that it once loaded and then
//! dropped would make one more state of it.

use crate::image::{Image, Liveness};
use crate::registers::{Registers, FLAGS};
use hashbrown::HashMap;
use iced_x86::{FlowControl, Instruction, InstructionInfoFactory, Mnemonic, OpAccess};

const RAX: Registers = 1;
const RSP: Registers = 1 << 4;
/// `rcx`, `rdx`, `rsi`, `rdi`, `r8` and `r9`.
const ARGUMENTS: Registers = 0b11_1100_0110;
/// `rax`, `rdx`, `rsi` and `rdi`.
const HYPERCALL: Registers = 0b1100_0101;

/// The registers that matter at `address`, in calls that return to `returns`, the outermost first.
pub fn live(image: &Image<'_>, returns: &[u64], address: u64) -> Registers {
    let at = |after_return, &address| match image.fetch(address) {
        Ok(decoded) => {
            let liveness = decoded.liveness.get_or_init(|| follow(image, address));
            liveness.read | liveness.kept & after_return
        }
        Err(_) => after_return,
    };
    returns.iter().chain([&address]).fold(RAX, at) | RSP
}

/// Follows every path from `start`, with the registers that it has not yet overwritten.
fn follow(image: &Image<'_>, start: u64) -> Liveness {
    let mut factory = InstructionInfoFactory::new();
    let mut found = Liveness::default();
    let mut followed = HashMap::<_, Registers>::new();
    let mut paths = vec![(start, false, Registers::MAX)];
    while let Some((address, in_callee, mut intact)) = paths.pop() {
        let before = followed.entry((address, in_callee)).or_default();
        intact &= !*before;
        *before |= intact;
        let (Ok(decoded), 1..) = (image.fetch(address), intact) else {
            continue;
        };
        let instruction = &decoded.instruction;
        let (read, overwritten) = effect(&mut factory, instruction);
        found.read |= intact & read;
        intact &= !overwritten;

        let (next, target) = (instruction.next_ip(), instruction.near_branch_target());
        match instruction.flow_control() {
            FlowControl::Return if in_callee => {}
            FlowControl::Return => found.kept |= intact,
            FlowControl::Exception => {}
            FlowControl::UnconditionalBranch => paths.push((target, in_callee, intact)),
            FlowControl::ConditionalBranch => {
                paths.extend([next, target].map(|to| (to, in_callee, intact)));
            }
            FlowControl::IndirectBranch => {
                found.read |= intact;
            }
            FlowControl::IndirectCall => {
                found.read |= intact & ARGUMENTS;
                paths.push((next, in_callee, intact & !RAX));
            }
            FlowControl::Call if instruction.is_call_near() => {
                paths.push((target, true, intact & ARGUMENTS));
                paths.push((next, in_callee, intact & !RAX));
            }
            _ => paths.push((next, in_callee, intact)),
        }
    }
    found
}

/// The registers that `instruction` may read, and those that it surely overwrites whole.
fn effect(
    factory: &mut InstructionInfoFactory,
    instruction: &Instruction,
) -> (Registers, Registers) {
    if instruction.mnemonic() == Mnemonic::Vmcall {
        return (HYPERCALL, RAX);
    }
    let mut read = instruction.rflags_read() << FLAGS;
    let mut overwritten = instruction.rflags_modified() << FLAGS;
    // With a source of zero these leave their target alone, and the kernel relies on that.
    let may_keep = matches!(instruction.mnemonic(), Mnemonic::Bsf | Mnemonic::Bsr);
    let used = factory.info(instruction).used_registers();
    for used in used.iter().filter(|it| it.register().is_gpr()) {
        let bit = 1 << used.register().full_register().number();
        match used.access() {
            OpAccess::Write if used.register().size() >= 4 && !may_keep => overwritten |= bit,
            OpAccess::Write | OpAccess::CondWrite => {}
            _ => read |= bit,
        }
    }
    (read, overwritten)
}
