// SPDX-License-Identifier: GPL-2.0

//! The other end of `__check_hypercall()`, in `port/include/finelock_check.h`.

use super::execution::{Event, Execution, RAX, RDI, RDX, RSI};
use crate::access::{Access, Bus, Fence, Op, Ordering, Trap};
use crate::choice::Choice;

const ORDERINGS: [Ordering; 9] = {
    use Ordering::*;
    [
        Relaxed, Acquire, Release, Full, Posted, AcqRel, SeqCst, Lock, Unlock,
    ]
};

const FENCES: [Fence; 5] = {
    use Fence::*;
    [
        BeforeAtomic,
        AfterAtomic,
        AfterSpinlock,
        AfterUnlockLock,
        Release,
    ]
};

impl<B: Bus> Execution<'_, B> {
    pub fn hypercall(&mut self) -> Result<(), Trap> {
        use Op::*;
        let [code, argument, value, expected] =
            [RAX, RDI, RSI, RDX].map(|it| self.registers.general[it]);
        let [call, ordering, size, ..] = code.to_le_bytes();
        let ops = [
            Load,
            Store(value),
            Swap(value),
            Add(value),
            And(value),
            Or(value),
            Xor(value),
            Cmpxchg(expected, value),
            Await(expected, value),
            Take(value),
            Join(value),
            Leave,
        ];
        self.registers.general[RAX] = match usize::from(call).checked_sub(ops.len()) {
            None => self.send(Access {
                address: argument,
                size,
                op: ops[usize::from(call)],
                ordering: ORDERINGS[usize::from(ordering) % ORDERINGS.len()],
                is_assembly: false,
            })?,
            Some(0) => self.raise(Event::Inside),
            Some(1) => self.raise(Event::Fence(FENCES[argument as usize % FENCES.len()])),
            Some(2) => self.bus.choose(Choice::Seldom(argument))?,
            Some(3) => self.bus.choose(Choice::Random(argument))?,
            Some(4) => self.now()?,
            Some(5) => return Err(Trap::Misuse(argument)),
            Some(6) => self.raise(Event::Outcome(argument)),
            _ => return self.unknown(),
        };
        Ok(())
    }

    fn raise(&mut self, event: Event) -> u64 {
        self.event = event;
        0
    }
}
