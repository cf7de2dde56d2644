// SPDX-License-Identifier: GPL-2.0

//! A thread that enters the lock, from one step that others can see to the next.

use crate::access::{Access, Bus, Fence, Op, Ordering, Trap};
use crate::choice::{self, Choice, LONG_TIME};
use crate::cpu::{Cpu, Event};
use crate::kernel::{Kernel, LONGEST_RUN};
use crate::sharing::Sharing;
use crate::taint::{self, Taint, Taints, NEW_TIME, TIME};
use finelock_check::explore::REPLACED;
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
    /// The operation returns this errno, and has not entered.
    GivesUp(i32),
    /// The operation returns 0 without having entered.
    Skips,
    /// It has made all its entries.
    Done,
    /// It goes round a loop that no other thread can end.
    Spins,
    /// It has run too long for the checker.
    Overruns,
    /// It ends a litmus test.
    Outcome(u64),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Thread {
    pub cpu: Cpu,
    pub section: Section,
    pub reads: bool,
    pub next: Next,
    /// The fence's own instruction, which the CPU has already left.
    pub fence_address: u64,
    /// Its next step follows at once on its last. That is so for a choice, which no other thread
    /// sees, and within one call of the kernel's code for wait queues, which is not on trial.
    pub is_urgent: bool,
    /// No signal comes, and its clock is slow to start, so it has no cause to give up a free lock.
    pub is_patient: bool,
    pub clock: u64,
    entries_left: u8,
    /// The words that only it uses, where they differ from the kernel's memory.
    private: BTreeMap<u64, u64>,
    taints: Taints,
    /// What the shared accesses and the choice of its present instruction have found so far.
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
            next: Next::SetOut,
            fence_address: 0,
            is_urgent: false,
            is_patient: false,
            clock: 0,
            entries_left: entries,
            private: BTreeMap::new(),
            taints: Taints::default(),
            found: Vec::new(),
            fenced: 0,
        }
    }

    /// Puts it in the critical section, which `cpu` has just called.
    pub fn hold(&mut self, cpu: Cpu) {
        (self.cpu, self.section, self.next) = (cpu, Section::Inside, Next::Inside);
    }

    /// Gives one more entry to a thread that is done.
    pub fn come_back(&mut self, is_patient: bool) {
        (self.next, self.entries_left, self.is_patient) = (Next::SetOut, 1, is_patient);
    }

    pub fn access(&self) -> Option<Access> {
        match self.next {
            Next::Trap(Trap::Shared(access)) => Some(access),
            _ => None,
        }
    }

    /// What its next access is made of: the address, and for a write the value too.
    pub fn dependencies(&self, kernel: &Kernel<'_>) -> Taint {
        let decoded = kernel.folder.image.fetch(self.cpu.address());
        match (self.access(), decoded.map(|it| it.flow)) {
            (Some(access), Ok(flow)) if access.op.is_load() => self.taints.of(flow.address),
            (Some(_), Ok(flow)) => self.taints.of(flow.address | flow.sources),
            _ => 0,
        }
    }

    /// The answers that a search tries for `choice`.
    pub fn answers(&self, choice: Choice, sharing: &Sharing, is_fine: bool) -> Vec<u64> {
        let times = self.taints.all() & TIME;
        match choice {
            Choice::Random(most) => choice::numbers(most, is_fine),
            Choice::Seldom(_) if self.is_patient => vec![0],
            Choice::Seldom(_) => vec![0, 1],
            Choice::Clock if self.is_patient => {
                vec![self.clock + (self.clock % LONG_TIME * 3 + 1).min(LONG_TIME)]
            }
            Choice::Clock if times & NEW_TIME != 0 => choice::times(self.clock, is_fine),
            // Two leaps pass a deadline that was set after another thread's first.
            Choice::Clock if sharing.has_timestamps && self.clock < 2 * LONG_TIME => {
                choice::times(self.clock, is_fine)
            }
            Choice::Clock if sharing.has_timestamps || times != 0 => vec![self.clock],
            Choice::Clock => vec![0],
        }
    }

    /// Takes its step, in which an access finds the word `answer` or a choice gives it, and runs up
    /// to the next. Returns how many instructions that took.
    pub fn advance(&mut self, kernel: &Kernel<'_>, sharing: &mut Sharing, answer: u64) -> usize {
        let last = self.next;
        self.is_urgent = !matches!(last, Next::GivesUp(_));
        let count = match last {
            Next::GivesUp(_) => {
                self.next = self.finish_entry(kernel);
                0
            }
            _ => {
                self.take_step(answer);
                self.run(kernel, sharing)
            }
        };
        if !matches!(self.next, Next::Fence(_)) {
            self.fenced = 0;
        }
        let live = self.cpu.clear_dead_registers(&kernel.folder.image);
        let free = self.cpu.free_stack();
        self.private.retain(|address, word| {
            !free.contains(address) && *word != kernel.memory.word(*address)
        });
        self.taints.clear_dead(live, free);
        if self.taints.all() & TIME == 0 && !sharing.has_timestamps && self.found.is_empty() {
            self.clock *= u64::from(self.is_patient);
        }

        // Of two choices in a row the second is not, or a loop of them would shut the others out.
        let is_choice = |step| matches!(step, Next::Trap(Trap::Choice(_)));
        self.is_urgent &= match self.next {
            Next::Trap(Trap::Shared(access)) => !access.op.may_block(),
            next => matches!(next, Next::Fence(_)),
        };
        self.is_urgent |= is_choice(self.next) && !is_choice(last);
        count
    }

    fn take_step(&mut self, answer: u64) {
        self.fence_address = 0;
        match self.next {
            Next::SetOut => self.section = Section::Entry,
            Next::Inside => self.section = Section::Exit,
            Next::Fence(fence) => {
                self.fenced |= fence as u8;
                if fence as u8 & Fence::Read as u8 != 0 {
                    self.taints.clear_cells();
                }
            }
            Next::Trap(Trap::Shared(access)) => {
                self.found.push(access.found(answer));
                if access.ordering == Ordering::Full && access.written(answer).is_some() {
                    self.taints.clear_cells();
                }
            }
            Next::Trap(Trap::Choice(choice)) => {
                self.found.push(answer);
                if choice == Choice::Clock {
                    if answer / LONG_TIME != self.clock / LONG_TIME {
                        self.taints.age_times();
                    }
                    self.clock = answer;
                }
            }
            _ => {}
        }
    }

    fn run(&mut self, kernel: &Kernel<'_>, sharing: &mut Sharing) -> usize {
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
        count
    }

    /// Runs one instruction, and returns the step that the thread has then come to, if any.
    fn step(&mut self, kernel: &Kernel<'_>, sharing: &mut Sharing) -> Option<Next> {
        let address = self.cpu.address();
        self.is_urgent &= kernel.folder.image.waking.contains(&address);
        let flow = match kernel.folder.image.fetch(address) {
            Ok(decoded) => {
                decoded.is_searched.set(true);
                decoded.flow
            }
            Err(trap) => return Some(Next::Trap(trap)),
        };
        let mut bus = View {
            thread: self.cpu.number,
            kernel,
            sharing,
            private: &mut self.private,
            found: self.found.iter(),
            address: self.taints.of(flow.address),
            value: self.taints.of(flow.sources),
            taints: &mut self.taints,
        };
        let event = match self.cpu.step(&kernel.folder.image, &mut bus) {
            Ok(event) => event,
            Err(Trap::Blocked) => return Some(Next::Spins),
            Err(trap) => return Some(Next::Trap(trap)),
        };
        let result = bus.value;
        self.taints.set(flow, result);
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
            Event::Outcome(outcome) => {
                self.section = Section::Outside;
                Some(Next::Outcome(outcome))
            }
            Event::Returned(_) if self.section == Section::Exit => Some(self.finish_entry(kernel)),
            Event::Returned(result) if result as i32 != 0 => Some(Next::GivesUp(result as i32)),
            Event::Returned(_) => Some(Next::Skips),
        }
    }

    fn finish_entry(&mut self, kernel: &Kernel<'_>) -> Next {
        self.cpu = kernel.entering(self.cpu.number, self.reads);
        self.section = Section::Outside;
        self.taints.clear_dead(0, 0..0);
        self.entries_left -= 1;
        match self.entries_left {
            0 => Next::Done,
            _ => Next::SetOut,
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
    taints: &'a mut Taints,
    /// The taints of the instruction's address, and of all else that it has read so far.
    address: Taint,
    value: Taint,
}

impl Bus for View<'_, '_> {
    fn access(&mut self, access: Access) -> Result<u64, Trap> {
        let cell = self.sharing.note(self.thread, access);
        let is_store = matches!(access.op, Op::Store(_));
        if cell.is_some() && !access.op.is_load() && self.value & TIME != 0 {
            self.sharing.note_timestamp();
        }
        if cell.is_some() || self.sharing.is_stale {
            let found = *self.found.next().ok_or(Trap::Shared(access))?;
            if access.is_atomic_update() {
                self.value = 0;
            }
            let is_weak = matches!(access.ordering, Ordering::Relaxed | Ordering::Release);
            let failed = !access.op.is_load() && access.op.apply(found, access.size).is_none();
            if let Some((cell, mask)) = cell.filter(|_| !is_store && (is_weak || failed)) {
                self.value |=
                    taint::of_cell(cell | if access.replaces(mask) { REPLACED } else { 0 });
            }
            return Ok(found);
        }

        let address = access.word();
        let word = self.private.get(&address).copied();
        let word = word.unwrap_or_else(|| self.kernel.memory.word(address));
        if !access.op.wants(access.found(word)) {
            return Err(Trap::Blocked);
        }
        let bytes = access.address..access.address + u64::from(access.size);
        if !is_store {
            self.value |= self.taints.load(bytes.clone()) | self.address & !TIME;
        }
        if let Some(new) = access.written(word) {
            self.private.insert(address, new);
            self.taints.store(bytes, self.value);
        }
        Ok(access.found(word))
    }

    fn choose(&mut self, choice: Choice) -> Result<u64, Trap> {
        if choice == Choice::Clock {
            self.value |= NEW_TIME;
        }
        self.found.next().copied().ok_or(Trap::Choice(choice))
    }
}
