// SPDX-License-Identifier: GPL-2.0

//! The threads, as a program for the explorer.

use crate::access::{Access, Fence, Op, Ordering, Trap};
use crate::choice::Choice;
use crate::client::{Client, Purpose};
use crate::gate::{Gate, Passage};
use crate::kernel::{Kernel, Lock};
use crate::names::Names;
use crate::narrator::Narrator;
use crate::sharing::Sharing;
use crate::taint;
use crate::thread::{Next, Section, Thread};
use finelock_check::explore::{Foreign, Model, Program, View, REPLACED};
use finelock_check::lock::EXCLUSION;
use finelock_check::step::{Action, Barrier, CellId, Strength};
use finelock_core::algorithms::machine::{Memory, Order, Update};
use hashbrown::HashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::{collections::BTreeSet, hash::Hash, rc::Rc};

/// The instructions that one search may run, and the states that its threads may have.
const MOST_INSTRUCTIONS: usize = 30_000_000;
const MOST_THREAD_STATES: usize = 100_000;

/// The names of requirements that only end a search.
const CELLS_ARE_KNOWN: &str = "the shared variables are known";
pub const FEW_INSTRUCTIONS: &str = "the search stopped at 30 million instructions";
pub const FEW_THREAD_STATES: &str =
    "the search stopped at 100000 states of single threads, as when one counts its spins";

/// A thread's state, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    state: u32,
    section: Section,
    /// What it does before its own step.
    gate: Option<Gate>,
}

/// What the searches of one lock have met beside its faults.
#[derive(Default)]
pub struct Findings {
    /// Why a thread could not be followed further.
    pub unseen: BTreeSet<String>,
    /// The lines whose accesses are ordered as on x86-64.
    pub assembly: BTreeSet<String>,
    /// Whether an operation has returned an error.
    pub gives_up: bool,
    /// Those of a litmus test.
    pub outcomes: BTreeSet<u64>,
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
    lock: &'a Lock,
    sharing: &'a RefCell<Sharing>,
    findings: &'a RefCell<Findings>,
    client: &'a Client,
    narrator: OnceCell<Narrator<'a, 'f>>,
    model: Model,
    /// The cell of the first gate, which comes after those of the variables.
    gates: CellId,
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
        lock: &'a Lock,
        sharing: &'a RefCell<Sharing>,
        findings: &'a RefCell<Findings>,
        client: &'a Client,
    ) -> Self {
        let (model, words) = (Model::default(), Numbering::new());
        sharing.borrow_mut().make_cells(|address, mask| {
            let initial = words
                .borrow_mut()
                .number(kernel.memory.word(address) & mask);
            model.word(format_args!("{address:#x}"), initial)
        });
        let gate = |p| model.word(format_args!("gate"), Gate::initial(client, p));
        let gates = Vec::from_iter((0..client.readers.len()).map(gate));
        findings.borrow_mut().outcomes.clear();
        Self {
            kernel,
            lock,
            sharing,
            findings,
            client,
            narrator: OnceCell::new(),
            gates: gates[0],
            model,
            states: Numbering::new(),
            words,
            writes: Numbering::new(),
            instructions: 0.into(),
        }
    }

    pub fn program(&self) -> Program<'_, Call> {
        let Client {
            readers,
            entries,
            holder,
            purpose,
            ..
        } = self.client;
        let firsts = readers.iter().enumerate().map(|(p, &reads)| {
            let mut thread = Thread::new(self.kernel, p, reads, *entries);
            if let Some(cpu) = holder.as_ref().filter(|it| it.number == p) {
                thread.hold(cpu.clone());
            }
            self.call(thread)
        });
        let mut program = Program::foreign(&self.model, self, &Vec::from_iter(firsts));

        let inside = move |s: &View<'_, Call>, is_reader| {
            let threads = s.calls().zip(readers);
            threads
                .filter(|(call, &reads)| call.section == Section::Inside && reads == is_reader)
                .count()
        };
        program.invariant(EXCLUSION, move |s| inside(s, false) <= 1);
        if readers.contains(&true) {
            program.invariant("no reader is inside with a writer", move |s| {
                inside(s, true) == 0 || inside(s, false) == 0
            });
        }
        for (section, goal) in [
            (Section::Exit, "finishes its exit"),
            (Section::Entry, "enters if it asks"),
        ] {
            for p in 0..readers.len() {
                let is_there = move |s: &View<'_, Call>| s.call(p).section == section;
                let (name, has_left) = (format!("p{p} {goal}"), move |s: &View<'_, Call>| {
                    !is_there(s)
                });
                match *purpose {
                    Purpose::Starvation { victim, .. } if victim != p => {}
                    Purpose::Starvation { is_lucky: true, .. } => {
                        program.leads_to_with_luck(&name, p, is_there, has_left);
                    }
                    _ => program.leads_to(&name, is_there, has_left),
                }
            }
        }
        program
    }

    fn call(&self, thread: Thread) -> Call {
        let (section, gate) = (
            thread.section,
            Gate::before(self.client, &thread, &self.kernel.folder.image),
        );
        let state = self.states.borrow_mut().number(thread.into());
        Call {
            state,
            section,
            gate,
        }
    }

    fn thread(&self, call: Call) -> Rc<Thread> {
        self.states.borrow().value(call.state)
    }

    /// The access that is the step of `call`.
    fn access_of(&self, call: Call) -> Option<Access> {
        self.thread(call).access().filter(|_| call.gate.is_none())
    }

    /// It is made when a search has ended, since it needs every frame that the threads have had.
    fn narrator(&self) -> &Narrator<'a, 'f> {
        self.narrator.get_or_init(|| self.new_narrator())
    }

    fn new_narrator(&self) -> Narrator<'a, 'f> {
        let states = self.states.borrow();
        let frames = states.values.iter().flat_map(|it| it.cpu.frames());
        Narrator(Names::new(self.kernel, self.lock, frames))
    }

    fn answers(&self, thread: &Thread, choice: Choice) -> Vec<u64> {
        thread.answers(
            choice,
            &self.sharing.borrow(),
            self.client.purpose == Purpose::Sampling,
        )
    }

    /// What the step of `thread` gives it, when the explorer answers with the number `found`.
    fn answer(&self, thread: &Thread, found: u32) -> u64 {
        match thread.next {
            Next::Trap(Trap::Shared(access)) if !access.is_buffered() => {
                self.words.borrow().value(found)
            }
            Next::Trap(Trap::Choice(choice)) => {
                // A search that has gone stale may have had other answers.
                self.answers(thread, choice)
                    .get(found as usize)
                    .copied()
                    .unwrap_or(0)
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
            self.findings.borrow_mut().assembly.extend(line);
        }
        let order = match (access.ordering, access.op) {
            // In which order a wait queue's own stores reach memory would only multiply the states.
            (Ordering::Relaxed, Op::Store(_)) if thread.is_urgent => Order::Release,
            (Ordering::Relaxed | Ordering::Posted, _) => Order::Relaxed,
            (Ordering::Acquire | Ordering::Lock, _) | (Ordering::SeqCst, Op::Load) => {
                Order::Acquire
            }
            (Ordering::Release | Ordering::Unlock, _) | (Ordering::SeqCst, Op::Store(_)) => {
                Order::Release
            }
            (Ordering::AcqRel | Ordering::SeqCst | Ordering::Full, _) => Order::AcqRel,
        };
        let write = || self.writes.borrow_mut().number((access, mask));
        match access.op {
            Op::Load => Action::Load(cell, order),
            Op::Await(..) => Action::Wait(cell, order),
            _ if access.is_buffered() => Action::Store(cell, write(), order),
            _ => Action::Update(cell, Update::Swap(write()), order),
        }
    }

    fn choice(&self, thread: &Thread, choice: Choice) -> Action {
        match (choice, self.answers(thread, choice).len()) {
            (Choice::Seldom(_), 2) => Action::Seldom,
            // A clock that stood still for ever would pass for a livelock.
            (Choice::Clock, 2) if self.lock.is_fair => Action::Seldom,
            (_, count) => Action::Choose(count as u8),
        }
    }
}

impl Foreign<Call> for Threads<'_, '_> {
    fn action(&self, call: Call) -> Action {
        if self.sharing.borrow().is_stale {
            return Action::Fail(CELLS_ARE_KNOWN);
        } else if self.instructions.get() > MOST_INSTRUCTIONS {
            return Action::Fail(FEW_INSTRUCTIONS);
        } else if call.state as usize > MOST_THREAD_STATES {
            return Action::Fail(FEW_THREAD_STATES);
        } else if let Some(gate) = call.gate {
            let (owner, update) = gate.step();
            return Action::Ghost(self.gates + CellId::from(owner), update);
        }
        let thread = self.thread(call);
        // The explorer takes each visit to the data for a write, so only one reader can make any.
        let is_second_reader =
            thread.reads && self.client.readers[..thread.cpu.number].contains(&true);
        match thread.next {
            Next::SetOut => Action::Rest,
            Next::Fence(fence) => match fence {
                Fence::Full => Action::Fence,
                Fence::Read => Action::ReadFence,
                Fence::Write => Action::WriteFence,
                Fence::Release => Action::Barrier(Barrier::Release),
                Fence::BeforeAtomic => Action::Barrier(Barrier::BeforeAtomic),
                Fence::AfterAtomic => Action::Barrier(Barrier::AfterAtomic),
                Fence::AfterSpinlock => Action::Barrier(Barrier::AfterSpinlock),
                Fence::AfterUnlockLock => Action::Barrier(Barrier::AfterUnlockLock),
            },
            Next::Inside if is_second_reader => Action::Choose(1),
            Next::Inside => Action::Touch,
            Next::Done | Next::Spins => Action::Halt,
            Next::Trap(Trap::Shared(access)) => self.access(&thread, access),
            Next::Trap(Trap::Choice(choice)) => self.choice(&thread, choice),
            Next::Trap(Trap::Fault(_) | Trap::Bug | Trap::Misuse(_) | Trap::Blocked) => {
                Action::Fail("no thread oopses or warns")
            }
            Next::GivesUp(_) if thread.is_patient => {
                Action::Fail("a thread that is alone gets the lock")
            }
            Next::GivesUp(_) => {
                self.findings.borrow_mut().gives_up = true;
                Action::Choose(1)
            }
            Next::Skips => Action::Fail("an operation that succeeds has run the critical section"),
            Next::Outcome(outcome) => {
                self.findings.borrow_mut().outcomes.insert(outcome);
                Action::Halt
            }
            // A thread may always be slow, so a breach by the others is still a real one.
            Next::Trap(Trap::Unseen(_) | Trap::Unknown(_)) | Next::Overruns => {
                let why = format!("it {}", self.new_narrator().place(&thread));
                self.findings.borrow_mut().unseen.insert(why);
                Action::Halt
            }
        }
    }

    fn after(&self, call: Call, found: u32) -> Call {
        let mut thread = Thread::clone(&self.thread(call));
        match call.gate.map(|it| it.after(self.client, &thread, found)) {
            Some(Passage::To(gate)) => return Call { gate, ..call },
            Some(Passage::ComeBack) => {
                thread.come_back(self.client.purpose == Purpose::Recovery);
                return self.call(thread);
            }
            None => {}
        }
        let answer = self.answer(&thread, found);
        let count = thread.advance(self.kernel, &mut self.sharing.borrow_mut(), answer);
        self.instructions.set(self.instructions.get() + count);
        self.call(thread)
    }

    fn strength(&self, call: Call) -> Strength {
        match self.access_of(call).map(|it| it.ordering) {
            Some(Ordering::Full) => Strength::Full,
            Some(Ordering::SeqCst) => Strength::SeqCst,
            Some(Ordering::Lock) => Strength::Lock,
            Some(Ordering::Unlock) => Strength::Unlock,
            _ => Strength::Plain,
        }
    }

    fn dependencies(&self, call: Call) -> Vec<CellId> {
        let taint = self.thread(call).dependencies(self.kernel);
        let cells = (0..self.gates).filter(|_| call.gate.is_none());
        cells
            .flat_map(|cell| [cell, cell | REPLACED])
            .filter(|&cell| taint & taint::of_cell(cell) != 0)
            .collect()
    }

    fn wants(&self, call: Call, found: u32) -> bool {
        let blocking = self.access_of(call).filter(|it| it.op.may_block());
        blocking.is_none_or(|it| it.op.wants(it.found(self.words.borrow().value(found))))
    }

    fn is_urgent(&self, call: Call) -> bool {
        call.gate.map_or_else(
            || self.thread(call).is_urgent,
            |it| matches!(it, Gate::Set(..)),
        )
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

    fn replaces(&self, write: u32) -> bool {
        let (access, mask) = self.writes.borrow().value(write);
        access.replaces(mask)
    }

    fn is_update(&self, write: u32) -> bool {
        !matches!(self.writes.borrow().value(write).0.op, Op::Store(_))
    }

    /// A step of a gate is left out, and so is the trace of a search that starts again.
    fn tell_step(&self, call: Call, found: u32) -> (String, Option<String>) {
        if call.gate.is_some() || self.sharing.borrow().is_stale {
            return Default::default();
        }
        let thread = self.thread(call);
        self.narrator().step(&thread, self.answer(&thread, found))
    }

    fn tell_flush(&self, write: u32) -> String {
        match self.sharing.borrow().is_stale {
            true => String::new(),
            false => self.narrator().flush(self.writes.borrow().value(write).0),
        }
    }

    fn tell_place(&self, call: Call) -> String {
        self.narrator().place(&self.thread(call))
    }
}
