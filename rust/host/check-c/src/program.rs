// SPDX-License-Identifier: GPL-2.0

//! The threads, as a program for the explorer.

use crate::access::{Access, Fence, Op, Ordering, Trap};
use crate::kernel::Kernel;
use crate::narrator::Narrator;
use crate::sharing::Sharing;
use crate::thread::{Next, Section, Thread};
use finelock_check::explore::{Foreign, Model, Program, View};
use finelock_check::lock::EXCLUSION;
use finelock_check::step::Action;
use finelock_core::algorithms::machine::{Memory, Order, Update};
use hashbrown::HashMap;
use std::cell::{Cell, RefCell};
use std::{collections::BTreeSet, hash::Hash, rc::Rc};

/// The instructions that one search may run, and the states that its threads may have.
const MOST_INSTRUCTIONS: usize = 100_000_000;
const MOST_THREAD_STATES: usize = 300_000;

/// The names of requirements that only end a search.
const CELLS_ARE_KNOWN: &str = "the shared variables are known";
pub const WITHIN_BOUNDS: &str = "the search is within its bounds";

/// How one thread uses the lock.
#[derive(Clone, Copy)]
pub struct Role {
    pub reads: bool,
    pub entries: u8,
}

/// A thread's state, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    state: u32,
    section: Section,
}

/// What the searches of one lock have met that a verdict must mention.
#[derive(Default)]
pub struct Caveats {
    /// Why a thread could not be followed further.
    pub unseen: BTreeSet<String>,
    /// The lines whose accesses are ordered as on x86-64.
    pub assembly: BTreeSet<String>,
}

/// Gives each value a number, in the order that they come.
struct Numbering<T> {
    values: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn new() -> RefCell<Self> {
        let (values, numbers) = Default::default();
        RefCell::new(Self { values, numbers })
    }

    fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }

    fn value(&self, number: u32) -> T {
        self.values[number as usize].clone()
    }
}

pub struct Threads<'a, 'f> {
    kernel: &'a Kernel<'f>,
    narrator: &'a Narrator<'f>,
    sharing: &'a RefCell<Sharing>,
    caveats: &'a RefCell<Caveats>,
    roles: &'a [Role],
    model: Model,
    states: RefCell<Numbering<Rc<Thread>>>,
    /// What cells hold.
    words: RefCell<Numbering<u64>>,
    /// Each access that writes, and the mask of its cell.
    writes: RefCell<Numbering<(Access, u64)>>,
    instructions: Cell<usize>,
}

impl<'a, 'f> Threads<'a, 'f> {
    pub fn new(
        kernel: &'a Kernel<'f>,
        narrator: &'a Narrator<'f>,
        sharing: &'a RefCell<Sharing>,
        caveats: &'a RefCell<Caveats>,
        roles: &'a [Role],
    ) -> Self {
        let (model, words) = (Model::default(), Numbering::new());
        sharing.borrow_mut().make_cells(|address, mask| {
            let initial = words
                .borrow_mut()
                .number(kernel.memory.word(address) & mask);
            model.word(format_args!("{address:#x}"), initial)
        });
        Self {
            kernel,
            narrator,
            sharing,
            caveats,
            roles,
            model,
            states: Numbering::new(),
            words,
            writes: Numbering::new(),
            instructions: 0.into(),
        }
    }

    pub fn program(&self) -> Program<'_, Call> {
        let roles = self.roles.iter().enumerate();
        let first = |(p, role): (_, &Role)| {
            self.call(Thread::new(self.kernel, p, role.reads, role.entries))
        };
        let mut program = Program::foreign(&self.model, self, &Vec::from_iter(roles.map(first)));

        let inside = move |s: &View<'_, Call>, reads| {
            let threads = s.calls().zip(self.roles);
            threads
                .filter(|(call, role)| call.section == Section::Inside && role.reads == reads)
                .count()
        };
        program.invariant(EXCLUSION, move |s| inside(s, false) <= 1);
        program.invariant("no reader is inside with a writer", move |s| {
            inside(s, false) == 0 || inside(s, true) == 0
        });
        for (section, goal) in [
            (Section::Exit, "finishes its exit"),
            (Section::Entry, "enters if it asks"),
        ] {
            for p in 0..self.roles.len() {
                let is_there = move |s: &View<'_, Call>| s.call(p).section == section;
                program.leads_to(&format!("p{p} {goal}"), is_there, move |s| !is_there(s));
            }
        }
        program
    }

    fn call(&self, thread: Thread) -> Call {
        let section = thread.section;
        let state = self.states.borrow_mut().number(thread.into());
        Call { state, section }
    }

    fn thread(&self, call: Call) -> Rc<Thread> {
        self.states.borrow().value(call.state)
    }

    /// What `thread` finds, if its step reads a cell that holds the number `found`.
    fn word(&self, thread: &Thread, found: u32) -> u64 {
        match thread.next {
            Next::Trap(Trap::Shared(access)) if !access.is_buffered() => {
                self.words.borrow().value(found)
            }
            _ => 0,
        }
    }

    fn access(&self, thread: &Thread, access: Access) -> Action {
        let Some((cell, mask)) = self.sharing.borrow_mut().note(thread.cpu.number, access) else {
            return Action::Fail(CELLS_ARE_KNOWN);
        };
        if access.is_assembly {
            let line = self.kernel.folder.line(&thread.cpu);
            self.caveats.borrow_mut().assembly.extend(line);
        }
        let order = match access.ordering {
            Ordering::Relaxed | Ordering::Posted => Order::Relaxed,
            Ordering::Acquire => Order::Acquire,
            Ordering::Release => Order::Release,
            Ordering::Full => Order::AcqRel,
        };
        let write = || self.writes.borrow_mut().number((access, mask));
        match access.op {
            Op::Load => Action::Load(cell, order),
            _ if access.is_buffered() => Action::Store(cell, write(), order),
            _ => Action::Update(cell, Update::Swap(write()), order),
        }
    }
}

impl Foreign<Call> for Threads<'_, '_> {
    fn action(&self, call: Call) -> Action {
        if self.sharing.borrow().is_stale {
            return Action::Fail(CELLS_ARE_KNOWN);
        }
        if self.instructions.get() > MOST_INSTRUCTIONS || call.state as usize > MOST_THREAD_STATES {
            return Action::Fail(WITHIN_BOUNDS);
        }
        let thread = self.thread(call);
        // The explorer takes each visit to the data for a write, so only one reader can make any.
        let is_second_reader =
            thread.reads && self.roles[..thread.cpu.number].iter().any(|it| it.reads);
        match thread.next {
            Next::SetOut => Action::Rest,
            Next::Fence(Fence::Full) => Action::Fence,
            Next::Fence(Fence::Read) => Action::ReadFence,
            Next::Fence(Fence::Write) => Action::WriteFence,
            Next::Inside if is_second_reader => Action::Choose(1),
            Next::Inside => Action::Touch,
            Next::Done | Next::Spins => Action::Halt,
            Next::Trap(Trap::Shared(access)) => self.access(&thread, access),
            Next::Trap(Trap::Fault(_) | Trap::Bug) => Action::Fail("no thread oopses or warns"),
            Next::Returns(0) => {
                Action::Fail("an operation that succeeds has run the critical section")
            }
            // A thread may always be slow, so a breach by the others is still a real one.
            Next::Trap(Trap::Unseen(_) | Trap::Unknown(_)) | Next::Overruns | Next::Returns(_) => {
                let why = format!("it {}", self.narrator.place(&thread));
                self.caveats.borrow_mut().unseen.insert(why);
                Action::Halt
            }
        }
    }

    fn after(&self, call: Call, found: u32) -> Call {
        let mut thread = Thread::clone(&self.thread(call));
        let word = self.word(&thread, found);
        let count = thread.advance(self.kernel, &mut self.sharing.borrow_mut(), word);
        self.instructions.set(self.instructions.get() + count);
        self.call(thread)
    }

    fn written(&self, old: u32, write: u32) -> Option<u32> {
        let (access, _) = self.writes.borrow().value(write);
        let new = access.written(self.words.borrow().value(old))?;
        Some(self.words.borrow_mut().number(new))
    }

    fn is_partial(&self, write: u32) -> bool {
        let (access, mask) = self.writes.borrow().value(write);
        access.mask() != mask || self.is_update(write)
    }

    fn is_update(&self, write: u32) -> bool {
        !matches!(self.writes.borrow().value(write).0.op, Op::Store(_))
    }

    fn tell_step(&self, call: Call, found: u32) -> (String, Option<String>) {
        let thread = self.thread(call);
        self.narrator.step(&thread, self.word(&thread, found))
    }

    fn tell_flush(&self, write: u32) -> String {
        self.narrator.flush(self.writes.borrow().value(write).0)
    }

    fn tell_place(&self, call: Call) -> String {
        self.narrator.place(&self.thread(call))
    }
}
