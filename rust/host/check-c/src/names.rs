// SPDX-License-Identifier: GPL-2.0

//! What the user's source calls the variable at an address.

use crate::kernel::{Kernel, Lock};
use crate::memory::{split, window, ARGUMENTS, HEAP, LOCK, PER_CPU_HEAP, STACK};
use crate::source::{bare, Type};
use hashbrown::HashMap;
use std::cell::RefCell;
use std::collections::BTreeSet;

pub struct Names<'a, 'f> {
    pub kernel: &'a Kernel<'f>,
    lock: &'a Lock,
    /// The address of each frame that a thread has stopped in, and that of its function.
    frames: BTreeSet<(u64, u64)>,
    known: RefCell<HashMap<(u64, u8), String>>,
}

/// A name, and its type if DWARF has it.
type Named = (String, Option<Type>);

impl<'a, 'f> Names<'a, 'f> {
    /// `frames` are as [`Cpu::frames`](crate::cpu::Cpu::frames) gives them.
    pub fn new(
        kernel: &'a Kernel<'f>,
        lock: &'a Lock,
        frames: impl Iterator<Item = (u64, u64)>,
    ) -> Self {
        let image = &kernel.folder.image;
        let frames =
            frames.filter_map(|(at, frame)| Some((frame, image.symbol_at(at)?.addresses.start)));
        Self {
            kernel,
            lock,
            frames: frames.collect(),
            known: RefCell::default(),
        }
    }

    /// The variable of `size` bytes at `address`, or with a size of 0 the largest that starts there.
    pub fn of(&self, address: u64, size: u8) -> String {
        let mut known = self.known.borrow_mut();
        known
            .entry((address, size))
            .or_insert_with(|| self.find(address, size).0)
            .clone()
    }

    fn find(&self, address: u64, size: u8) -> Named {
        let (folder, (cpu, place)) = (self.kernel.folder, split(address));
        let number = cpu.map_or_else(String::new, |cpu| cpu.to_string());
        match place {
            _ if STACK.contains(&place) => self.on_stack(address, size).unwrap_or_else(|| {
                (
                    format!("stack{number}[{}]", place as i64 - STACK.end as i64),
                    None,
                )
            }),
            HEAP.. => self
                .allocated(address, size)
                .unwrap_or_else(|| (format!("heap{number}[{}]", place - HEAP), None)),
            ARGUMENTS.. => (format!("{address:#x}"), None),
            PER_CPU_HEAP.. => self
                .allocated(address, size)
                .unwrap_or_else(|| (format!("percpu{number}[{}]", place - PER_CPU_HEAP), None)),
            LOCK.. => {
                let of = folder.source.type_of_lock(self.lock.write, self.lock.size);
                self.member("lock", of, place - LOCK, size)
            }
            _ => {
                let Some(symbol) = folder.image.symbol_at(place) else {
                    return (format!("{address:#x}"), None);
                };
                let (name, start) = (
                    symbol.name.split('.').next().unwrap_or_default(),
                    symbol.addresses.start,
                );
                let name = cpu.map_or_else(|| name.into(), |cpu| format!("per_cpu({name}, {cpu})"));
                self.member(
                    &name,
                    folder.source.type_of_static(start),
                    place - start,
                    size,
                )
            }
        }
    }

    fn member(&self, name: &str, of: Option<Type>, offset: u64, size: u8) -> Named {
        match of.and_then(|of| self.kernel.folder.source.member(of, offset, size)) {
            Some((path, of)) => (format!("{name}{path}"), Some(of)),
            None => (format!("{name}{}", bare(offset)), None),
        }
    }

    /// Many variables take turns at one address. That which others see is as a rule the largest.
    fn on_stack(&self, address: u64, size: u8) -> Option<Named> {
        let (source, cpu) = (&self.kernel.folder.source, split(address).0?);
        let frames = self.frames.range((address, 0)..(window(cpu + 1), 0));
        let locals = frames.flat_map(|&(frame, function)| {
            source
                .locals(function)
                .into_iter()
                .filter_map(move |(name, offset, of)| {
                    let (offset, room) = (
                        address.checked_sub(frame.wrapping_add_signed(offset))?,
                        source.size(of)?,
                    );
                    (offset < room).then_some((room, name, offset, of))
                })
        });
        let (_, name, offset, of) = locals.max_by_key(|(room, ..)| *room)?;
        Some(self.member(&format!("p{cpu}'s {name}"), Some(of), offset, size))
    }

    /// What the set-up allocated goes by the nearest pointer that it left below it.
    fn allocated(&self, address: u64, size: u8) -> Option<Named> {
        let (Kernel { folder, memory, .. }, (cpu, place)) = (self.kernel, split(address));
        let (target, first) = match place {
            HEAP.. => (address, window(cpu?) + HEAP),
            _ => (place, PER_CPU_HEAP),
        };
        let used = folder.image.find("heap_used").next()?;
        if place >= HEAP + memory.word(window(cpu?) + used) {
            return None;
        }
        let pointers = memory.words().filter(|&(at, value)| {
            (first..=target).contains(&value)
                && (split(at).1 < PER_CPU_HEAP || at < value)
                && !STACK.contains(&split(at).1)
        });
        let (at, start) = pointers.min_by_key(|&(at, value)| (target - value, at))?;
        let (pointer, of) = self.find(at, 8);
        let of = folder.source.pointee(of?)?;
        let stride = folder.source.size(of).filter(|&it| it > 0)?;
        let (index, offset) = ((target - start) / stride, (target - start) % stride);
        let name = match place {
            HEAP.. => format!("{pointer}[{index}]"),
            _ => format!("per_cpu({pointer}[{index}], {})", cpu?),
        };
        Some(self.member(&name, Some(of), offset, size))
    }
}
