// SPDX-License-Identifier: GPL-2.0

//! The steps of a thread, in the words of the user's source.

use crate::access::{ones, signed, Access, Fence, Op, Ordering, Trap};
use crate::kernel::Folder;
use crate::memory::{check_address, split, HEAP, LOCK, PER_CPU_HEAP, STACK};
use crate::thread::{Next, Section, Thread};

pub struct Narrator<'f> {
    pub folder: &'f Folder<'f>,
    pub lock_size: u64,
}

impl Narrator<'_> {
    /// The next step of `thread`, in which an access finds `word`, and its line.
    pub fn step(&self, thread: &Thread, word: u64) -> (String, Option<String>) {
        let text = match thread.next {
            Next::SetOut if thread.reads => return ("sets out to read".into(), None),
            Next::SetOut => return ("sets out".into(), None),
            Next::Fence(fence) => {
                let text = match fence {
                    Fence::Full => "fence",
                    Fence::Read => "read fence",
                    Fence::Write => "write fence",
                };
                let places = [thread.fence_address].into_iter().chain(thread.cpu.calls());
                return (text.into(), self.folder.source.line(places));
            }
            Next::Inside if thread.reads => "reads the protected data".into(),
            Next::Inside => "writes the protected data".into(),
            Next::Trap(Trap::Shared(access)) => self.access(access, word),
            _ => self.place(thread),
        };
        (text, self.folder.line(&thread.cpu))
    }

    pub fn flush(&self, store: Access) -> String {
        if store.ordering == Ordering::Posted {
            return format!("({} reaches memory)", self.posted(store));
        }
        let value = store.op.apply(0, store.size).unwrap_or(0);
        let (name, value) = (
            self.name(store.address, store.size),
            self.value(value, store.size),
        );
        format!("({name} reaches memory as {value})")
    }

    /// Where `thread` stands, to follow its name.
    pub fn place(&self, thread: &Thread) -> String {
        let at = self.folder.at(&thread.cpu);
        match (thread.next, thread.section) {
            (Next::SetOut, _) => "is outside, and need never come back".into(),
            (Next::Done, _) => "has made its entries".into(),
            (Next::Inside, _) => format!("is inside{at}"),
            (Next::Spins, _) => format!("spins{at}, in a loop that reads no shared variable"),
            (Next::Overruns, _) => format!("runs a very long loop{at}"),
            (Next::Returns(result), _) => format!("returns {result}"),
            (Next::Trap(Trap::Shared(_)) | Next::Fence(_), Section::Exit) => {
                format!("is in its exit{at}")
            }
            (Next::Trap(Trap::Shared(_)) | Next::Fence(_), _) => format!("is in its entry{at}"),
            (Next::Trap(trap), _) => self.folder.tell(trap, &thread.cpu),
        }
    }

    fn access(&self, access: Access, word: u64) -> String {
        let (name, old) = (self.name(access.address, access.size), access.found(word));
        let new = access
            .op
            .apply(old, access.size)
            .map(|it| self.value(it, access.size));
        let old = self.value(old, access.size);
        let ordering = match access.ordering {
            Ordering::Posted => return self.posted(access) + ", buffered",
            Ordering::Relaxed | Ordering::Full => "",
            Ordering::Acquire => ", acquire",
            Ordering::Release => ", release",
        };
        match (access.op, new) {
            (Op::Load, _) => format!("reads {name} = {old}{ordering}"),
            (Op::Store(_), Some(new)) => format!("{name} := {new}{ordering}, buffered"),
            (_, Some(new)) => format!("changes {name} from {old} to {new}{ordering}"),
            (_, None) => format!("fails to change {name} = {old}"),
        }
    }

    fn posted(&self, update: Access) -> String {
        let (sign, value) = match update.op {
            Op::And(value) => ("&= ~", !value),
            Op::Or(value) => ("|= ", value),
            Op::Xor(value) => ("^= ", value),
            op => ("+= ", op.apply(0, update.size).unwrap_or(0)),
        };
        let value = self.value(value & ones(update.size), update.size);
        format!("{} {sign}{value}", self.name(update.address, update.size))
    }

    fn value(&self, value: u64, size: u8) -> String {
        match signed(value, size) {
            negative @ -9..0 if size >= 4 => negative.to_string(),
            _ if value <= 0xffff => value.to_string(),
            _ if size == 8 && check_address(value).is_ok() => format!("&{}", self.name(value, 0)),
            _ => format!("{value:#x}"),
        }
    }

    /// The variable of `size` bytes at `address`, or with a size of 0 the largest that starts there.
    fn name(&self, address: u64, size: u8) -> String {
        let (source, (cpu, place)) = (&self.folder.source, split(address));
        let number = cpu.map_or_else(String::new, |cpu| cpu.to_string());
        match place {
            _ if STACK.contains(&place) => {
                format!("stack{number}[{}]", place as i64 - STACK.end as i64)
            }
            HEAP.. => format!("heap{number}[{}]", place - HEAP),
            PER_CPU_HEAP.. => format!("percpu{number}[{}]", place - PER_CPU_HEAP),
            LOCK.. => format!(
                "lock{}",
                source.member_of_lock(self.lock_size, place - LOCK, size)
            ),
            _ => {
                let Some(symbol) = self.folder.image.symbol_at(place) else {
                    return format!("{address:#x}");
                };
                let name = symbol.name.split('.').next().unwrap_or_default();
                let member = source.member_of_variable(name, place - symbol.addresses.start, size);
                match cpu {
                    Some(cpu) => format!("per_cpu({name}, {cpu}){member}"),
                    None => format!("{name}{member}"),
                }
            }
        }
    }
}
