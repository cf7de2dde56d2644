// SPDX-License-Identifier: GPL-2.0

//! A thread that enters the lock, from one step that others can see to the next.

use crate::access::{Access, Bus, Fence, Trap};
use crate::cpu::{Cpu, Event};
use crate::kernel::{Kernel, LONGEST_RUN};
use crate::sharing::Sharing;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Section {
    Outside,
    Entry,
    Inside,
    Exit,
}

/// What a thread does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Next {
    SetOut,
    Fence(Fence),
    /// It runs the critical section.
    Inside,
    Trap(Trap),
    /// It has made all its entries.
    Done,
    /// It goes round a loop that no other thread can end.
    Spins,
    /// It has run too long for the checker.
    Overruns,
    /// The operation returns this, an errno or else too soon.
    Returns(i32),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Thread {
    pub cpu: Cpu,
    pub section: Section,
    pub reads: bool,
    pub next: Next,
    /// The fence's own instruction, which the CPU has already left.
    pub fence_address: u64,
    entries_left: u8,
    /// The words that only it uses, where they differ from the kernel's memory.
    private: BTreeMap<u64, u64>,
    /// What the shared accesses of its present instruction have found so far.
    found: Vec<u64>,
    /// What its fences have ordered since its last step. To repeat one adds nothing.
    fenced: u8,
}

impl Thread {
    pub fn new(kernel: &Kernel<'_>, number: usize, reads: bool, entries: u8) -> Self {
        Self {
            cpu: kernel.entering(number, reads),
            section: Section::Outside,
            reads,
            next: if entries > 0 {
                Next::SetOut
            } else {
                Next::Done
            },
            fence_address: 0,
            entries_left: entries,
            private: BTreeMap::new(),
            found: Vec::new(),
            fenced: 0,
        }
    }

    /// Takes its step, in which an access finds `word`, and runs up to the next. Returns how many
    /// instructions that took.
    pub fn advance(&mut self, kernel: &Kernel<'_>, sharing: &mut Sharing, word: u64) -> usize {
        self.fenced = match self.next {
            Next::Fence(fence) => self.fenced | fence as u8,
            _ => 0,
        };
        match self.next {
            Next::SetOut => self.section = Section::Entry,
            Next::Inside => self.section = Section::Exit,
            Next::Trap(Trap::Shared(access)) => self.found.push(access.found(word)),
            _ => {}
        }
        self.fence_address = 0;

        // Brent's way to find a cycle: compare with the state at each power of two.
        let mut earlier = None;
        let mut count = 0_usize;
        self.next = loop {
            count += 1;
            if let Some(next) = self.step(kernel, sharing) {
                break next;
            } else if matches!(&earlier, Some((cpu, private)) if *cpu == self.cpu && *private == self.private)
            {
                break Next::Spins;
            } else if count == LONGEST_RUN {
                break Next::Overruns;
            } else if count >= 256 && count.is_power_of_two() {
                earlier = Some((self.cpu.clone(), self.private.clone()));
            }
        };
        self.cpu.clear_dead_registers(&kernel.folder.image);
        let free = self.cpu.free_stack();
        self.private.retain(|address, word| {
            !free.contains(address) && *word != kernel.memory.word(*address)
        });
        count
    }

    /// Runs one instruction, and returns the step that the thread has then come to, if any.
    fn step(&mut self, kernel: &Kernel<'_>, sharing: &mut Sharing) -> Option<Next> {
        let address = self.cpu.address();
        let mut bus = View {
            thread: self.cpu.number,
            kernel,
            sharing,
            private: &mut self.private,
            found: self.found.iter(),
        };
        let event = match self.cpu.step(&kernel.folder.image, &mut bus) {
            Ok(event) => event,
            Err(trap) => return Some(Next::Trap(trap)),
        };
        self.found.clear();
        match event {
            Event::Fence(fence) if fence as u8 & !self.fenced != 0 => {
                self.fence_address = address;
                Some(Next::Fence(fence))
            }
            Event::Nothing | Event::Fence(_) => None,
            Event::Inside => {
                self.section = Section::Inside;
                Some(Next::Inside)
            }
            Event::Returned(result) if result as i32 != 0 || self.section != Section::Exit => {
                Some(Next::Returns(result as i32))
            }
            Event::Returned(_) => {
                let private = std::mem::take(&mut self.private);
                *self = Self::new(kernel, self.cpu.number, self.reads, self.entries_left - 1);
                self.private = private;
                Some(self.next)
            }
        }
    }
}

/// Memory as one thread sees it during one instruction.
struct View<'a, 'f> {
    thread: usize,
    kernel: &'a Kernel<'f>,
    sharing: &'a mut Sharing,
    private: &'a mut BTreeMap<u64, u64>,
    found: std::slice::Iter<'a, u64>,
}

impl Bus for View<'_, '_> {
    fn access(&mut self, access: Access) -> Result<u64, Trap> {
        if self.sharing.note(self.thread, access).is_some() || self.sharing.is_stale {
            return self.found.next().copied().ok_or(Trap::Shared(access));
        }
        let address = access.word();
        let word = self.private.get(&address).copied();
        let word = word.unwrap_or_else(|| self.kernel.memory.word(address));
        if let Some(new) = access.written(word) {
            self.private.insert(address, new);
        }
        Ok(access.found(word))
    }
}
