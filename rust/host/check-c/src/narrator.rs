// SPDX-License-Identifier: GPL-2.0

//! The steps of a thread, in the words of the user's source.

use crate::access::{ones, signed, Access, Fence, Op, Ordering, Trap};
use crate::choice::{Choice, LONG_TIME};
use crate::memory::check_address;
use crate::names::Names;
use crate::thread::{Next, Section, Thread};

pub struct Narrator<'a, 'f>(pub Names<'a, 'f>);

impl Narrator<'_, '_> {
    /// The next step of `thread`, in which an access finds the word `answer` or a choice gives it,
    /// and its line.
    pub fn step(&self, thread: &Thread, answer: u64) -> (String, Option<String>) {
        let folder = self.0.kernel.folder;
        let text = match thread.next {
            Next::SetOut if thread.reads => return ("sets out to read".into(), None),
            Next::SetOut => return ("sets out".into(), None),
            Next::Fence(fence) => {
                let text = match fence {
                    Fence::Full => "fence",
                    Fence::Read => "read fence",
                    Fence::Write => "write fence",
                    Fence::Release => "release fence",
                    Fence::BeforeAtomic => "smp_mb__before_atomic()",
                    Fence::AfterAtomic => "smp_mb__after_atomic()",
                    Fence::AfterSpinlock => "smp_mb__after_spinlock()",
                    Fence::AfterUnlockLock => "smp_mb__after_unlock_lock()",
                };
                let places = [thread.fence_address].into_iter().chain(thread.cpu.calls());
                return (text.into(), folder.source.line(places));
            }
            Next::Inside if thread.reads => "reads the protected data".into(),
            Next::Inside => "writes the protected data".into(),
            Next::Trap(Trap::Shared(access)) => self.access(access, answer),
            Next::Trap(Trap::Choice(choice)) => match choice {
                Choice::Seldom(what) => {
                    let answer = if answer == 0 { "no" } else { "yes" };
                    format!("{}: {answer}", folder.image.memory.string(what))
                }
                Choice::Random(_) => format!("draws the number {}", self.value(answer, 0)),
                Choice::Clock => match answer.saturating_sub(thread.clock) {
                    0 => "reads the clock".into(),
                    _ if answer % LONG_TIME == 0 => "reads the clock, long after".into(),
                    passed => format!("reads the clock, {passed} ns later"),
                },
            },
            _ => return (self.place(thread), None),
        };
        (text, folder.line(&thread.cpu))
    }

    pub fn flush(&self, write: Access) -> String {
        let name = self.0.of(write.address, write.size);
        match write.op {
            Op::Store(value) | Op::Swap(value) | Op::Cmpxchg(_, value) | Op::Take(value) => {
                let value = self.value(value & ones(write.size), write.size);
                format!("({name} reaches memory as {value})")
            }
            Op::Join(_) | Op::Leave => format!("(its change of {name} reaches memory)"),
            _ => format!("({} reaches memory)", self.arithmetic(write)),
        }
    }

    /// Where `thread` stands, to follow its name.
    pub fn place(&self, thread: &Thread) -> String {
        let folder = self.0.kernel.folder;
        let at = folder.at(&thread.cpu);
        match thread.next {
            Next::SetOut => "is outside, and need never come back".into(),
            Next::Done | Next::Outcome(_) => "has made its entries".into(),
            Next::Inside => format!("is inside{at}"),
            Next::Spins => format!("waits{at}, for something that no other thread writes"),
            Next::Overruns => format!("runs a very long loop{at}"),
            Next::GivesUp(errno) => format!("gives up, with {errno}"),
            Next::Skips => "returns 0".into(),
            Next::Trap(Trap::Shared(access)) if access.op.may_block() => match access.ordering {
                Ordering::Lock => format!(
                    "waits to lock {}{at}",
                    self.0.of(access.address, access.size)
                ),
                _ => format!("sleeps{at}"),
            },
            Next::Trap(Trap::Shared(_) | Trap::Choice(_)) | Next::Fence(_) => {
                match thread.section {
                    Section::Exit => format!("is in its exit{at}"),
                    _ => format!("is in its entry{at}"),
                }
            }
            Next::Trap(trap) => folder.tell(trap, &thread.cpu),
        }
    }

    fn access(&self, access: Access, word: u64) -> String {
        let (name, old) = (self.0.of(access.address, access.size), access.found(word));
        let new = access
            .op
            .apply(old, access.size)
            .map(|it| self.value(it, access.size));
        let old = self.value(old, access.size);
        let ordering = match (access.ordering, access.op, &new) {
            (_, Op::Join(_), _) => return format!("queues for {name}"),
            (Ordering::Lock, Op::Cmpxchg(..), None) => return format!("fails to lock {name}"),
            (Ordering::Lock, ..) => return format!("locks {name}"),
            (Ordering::Unlock, ..) => return format!("unlocks {name}"),
            (_, Op::Await(..), _) => return "wakes".into(),
            (Ordering::Posted, ..) => return self.arithmetic(access),
            (Ordering::Relaxed, ..) => "",
            (Ordering::Acquire, ..) => ", acquire",
            (Ordering::Release, ..) => ", release",
            (Ordering::AcqRel, ..) => ", acq_rel",
            (Ordering::SeqCst, ..) => ", seq_cst",
            (Ordering::Full, ..) => ", fully ordered",
        };
        match (access.op, new) {
            (Op::Load, _) => format!("reads {name} = {old}{ordering}"),
            (Op::Store(_), Some(new)) => format!("{name} := {new}{ordering}"),
            (_, Some(new)) => format!("changes {name} from {old} to {new}{ordering}"),
            (_, None) => format!("fails to change {name} = {old}"),
        }
    }

    fn arithmetic(&self, update: Access) -> String {
        let (sign, value) = match update.op {
            Op::And(value) => ("&= ~", !value),
            Op::Or(value) => ("|= ", value),
            Op::Xor(value) => ("^= ", value),
            op => ("+= ", op.apply(0, update.size).unwrap_or(0)),
        };
        let value = self.value(value & ones(update.size), update.size);
        format!("{} {sign}{value}", self.0.of(update.address, update.size))
    }

    /// A value of `size` bytes. With a size of 0 it is a plain number.
    fn value(&self, value: u64, size: u8) -> String {
        match value {
            _ if size >= 4 && (-9..0).contains(&signed(value, size)) => {
                signed(value, size).to_string()
            }
            ..=0xffff => value.to_string(),
            _ if size == 8 && check_address(value).is_ok() => format!("&{}", self.0.of(value, 0)),
            _ => format!("{value:#x}"),
        }
    }
}
