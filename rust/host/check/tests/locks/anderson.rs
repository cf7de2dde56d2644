// SPDX-License-Identifier: GPL-2.0

//! The claims of J. H. Anderson, "A Fine-Grained Solution to the Mutual Exclusion Problem".

use crate::{assert_claim, lock};
use finelock_check::client::{Client, Role};
use finelock_check::count::{cost, Load};
use finelock_check::explore::{Model, Options, Program, Report, Stores, View};
use finelock_check::step::{Action, CellId};
use finelock_check::trace::Failure;
use finelock_core::algorithms::{nested, Algorithm, Nested, NestedPaper};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Section {
    Outside,
    Entry,
    Inside,
    Exit,
}

/// Where a process is, and its `x` from the last entry.
type Call = (Section, bool);

/// A process and the variables that it writes, in the paper's terms.
#[derive(Clone, Copy)]
struct Side {
    label: u8,
    x: bool,
    p: bool,
    q: bool,
    t: bool,
}

impl Side {
    fn at(self, labels: &[u8]) -> bool {
        labels.contains(&self.label)
    }
}

fn implies(antecedent: bool, consequent: bool) -> bool {
    !antecedent || consequent
}

/// The shape that I11 and I12 share. In the other's `P`, `u` signals `x` and `v` signals `¬x`.
fn has_passed(me: Side, other: Side, signals_p: bool, on_way_to: [u8; 2]) -> bool {
    let will_signal = |p: bool| {
        let raises = on_way_to[usize::from(!p)];
        other.at(&[0, 1, 2, 3, 4, 5])
            || (other.x == (p == signals_p) && other.at(&[raises, 11, 12]))
    };
    let flag = if me.t { other.p } else { other.q };
    implies(me.at(&[6]), flag || will_signal(me.t))
}

/// I0 to I14, of `u` and `v`.
const INVARIANTS: [fn(Side, Side) -> bool; 15] = [
    |u, v| [u, v].iter().all(|i| implies(i.at(&[9, 10]), i.x)),
    |u, v| [u, v].iter().all(|i| implies(i.at(&[7, 8]), !i.x)),
    |u, v| [u, v].iter().all(|i| implies(!i.at(&[12]), i.t == i.x)),
    |u, _| implies(u.at(&[0, 1, 7, 8, 11, 12]), !u.p),
    |u, _| implies(u.at(&[0, 9, 10, 11, 12]), !u.q),
    |_, v| implies(v.at(&[0, 1, 9, 10, 11, 12]), !v.p),
    |_, v| implies(v.at(&[0, 7, 8, 11, 12]), !v.q),
    |u, v| [u, v].iter().all(|i| implies(i.at(&[3, 4]), i.p)),
    |u, v| [u, v].iter().all(|i| implies(i.at(&[2, 3]), i.q)),
    |u, _| implies(u.at(&[6, 7, 9]), u.p == u.x && u.q != u.x),
    |_, v| implies(v.at(&[6, 7, 9]), v.p != v.x && v.q == v.x),
    |u, v| has_passed(u, v, false, [8, 10]),
    |u, v| has_passed(v, u, true, [10, 8]),
    |u, v| !(u.at(&[6]) && v.at(&[6])),
    |u, v| {
        let may_pass = |i: Side, j: Side| (i.at(&[7]) && j.q) || (i.at(&[9]) && j.p);
        let both_outside = u.at(&[3]) && v.at(&[3]);
        let both_still = u.at(&[3, 7, 9]) && v.at(&[3, 7, 9]);
        implies(both_still, may_pass(u, v) || may_pass(v, u) || both_outside)
    },
];

/// The cells `P`, `Q` and `T` of `u`, who is process 0, and of `v`.
type Cells = [[CellId; 3]; 2];

/// Reads the statement label of process `i` off the step that it is about to take.
fn side(s: &View<'_, Call>, cells: Cells, i: usize) -> Side {
    let ([p, q, t], [their_p, ..], is_v) = (cells[i], cells[1 - i], i == 1);
    let (section, last_x) = s.call(i);
    let label = match (section, s.next_step(i).action) {
        (Section::Outside, _) => 3,
        (Section::Entry, Action::Store(cell, ..)) if cell == t => 12,
        (Section::Entry, Action::Store(cell, 0, _)) => [1, 2][usize::from(cell == p)],
        (Section::Entry, Action::Store(cell, ..)) => [8, 10][usize::from((cell == p) != is_v)],
        (Section::Entry, Action::Wait(cell, _)) => [7, 9][usize::from(cell == their_p)],
        (Section::Entry, _) => 0,
        (Section::Inside, _) => 6,
        (Section::Exit, action) => [4, 5][usize::from(action.cell() == Some(p))],
    };
    let x = s
        .watched(i)
        .map_or(last_x, |their_t| (their_t != 0) != is_v);
    let [p, q, t] = [p, q, t].map(|cell| s.word(cell) != 0);
    Side { label, x, p, q, t }
}

/// The ways to read a state. Statement 11, the `if`, takes no step of the machine, so a process
/// about to run 8 or 10 is also one at 11.
fn readings(s: &View<'_, Call>, cells: Cells, stores: Stores) -> Vec<(Side, Side)> {
    let each = |i| {
        let side = side(s, cells, i);
        let unstarted = stores == Stores::Sc || !(side.p || side.q);
        let at_if = (side.at(&[8, 10]) && unstarted).then_some(Side { label: 11, ..side });
        [side].into_iter().chain(at_if)
    };
    each(0).flat_map(|u| each(1).map(move |v| (u, v))).collect()
}

/// Checks I0 to I14 and L4, and gives the labels that each process was seen at.
fn check_proof<A>(stores: Stores) -> (Result<Report, Failure>, BTreeSet<(usize, u8)>)
where
    A: for<'m> Algorithm<Handle<'m, Model> = nested::Handle<'m, Model>>,
{
    let memory = Model::default();
    let handles = A::handles(&memory, 2).unwrap();
    let find = |variable, pair| memory.find(&format!("{variable}[{pair}]")).unwrap();
    let cells = ["0>1", "1>0"].map(|pair| ["P", "Q", "T"].map(|variable| find(variable, pair)));
    let seen = RefCell::new(BTreeSet::new());

    let mut program = Program::new(&memory);
    for (i, handle) in handles.iter().enumerate() {
        program.process((Section::Outside, false), move |m, (at, x)| match at {
            Section::Outside => {
                m.rest();
                (Section::Entry, x)
            }
            Section::Entry => {
                let (_, their_t) = m.watch(cells[1 - i][2], || A::lock(m, handle));
                (Section::Inside, their_t.map_or(x, |t| (t != 0) != (i == 1)))
            }
            Section::Inside => {
                m.touch();
                (Section::Exit, x)
            }
            Section::Exit => {
                A::unlock(m, handle);
                (Section::Outside, x)
            }
        });
        let at = move |label| move |s: &View<'_, Call>| side(s, cells, i).label == label;
        program.leads_to("L4", at(2), at(6));
    }
    for (number, holds) in INVARIANTS.iter().enumerate() {
        let seen = &seen;
        program.invariant(&format!("I{number}"), move |s| {
            readings(s, cells, stores).into_iter().all(|(u, v)| {
                seen.borrow_mut().extend([(0, u.label), (1, v.label)]);
                holds(u, v)
            })
        });
    }
    (program.check(Options::with(stores)), seen.take())
}

#[test]
fn the_invariants_hold_of_the_lock_as_printed() {
    for stores in [Stores::Sc, Stores::Flicker] {
        let (result, labels) = check_proof::<NestedPaper>(stores);
        println!("I0 to I14, {stores:?}: {} states", result.unwrap().states);
        assert_eq!(labels.len(), 2 * 13, "each is seen at all of 0 to 12");
    }
}

#[test]
fn the_shortcut_breaks_an_invariant_of_the_proof() {
    let failure = check_proof::<Nested>(Stores::Sc).0.unwrap_err();
    assert_eq!(failure.property, "I9");
}

#[test]
fn three_processes_survive_flickering_writes() {
    for lock in ["nested-paper", "tree"].map(lock) {
        assert_claim(lock, &Client::new(3), Stores::Flicker);
    }
}

#[test]
#[ignore = "deep"]
fn three_processes_survive_flickering_writes_with_the_shortcut() {
    assert_claim(lock("nested"), &Client::new(3), Stores::Flicker);
}

/// The most processes that read, or write, any one cell of `name`.
fn most_users(name: &str, processes: usize) -> usize {
    let lock = lock(name);
    let role = [Role::Locks, Role::LocksOrTries][usize::from(lock.is_trusted)];
    let client = Client::of(&vec![role; processes]).rounds(4);
    let report = lock.sample(&client, Options::default(), 0..100).unwrap();
    let mut users = BTreeMap::<_, BTreeSet<_>>::new();
    for (process, steps) in report.steps.iter().enumerate() {
        for step in steps {
            let writes = matches!(step.action, Action::Store(..));
            if let Some(cell) = step.action.cell() {
                users.entry((cell, writes)).or_default().insert(process);
            }
        }
    }
    if name != "tree" {
        let cells = 3 * processes * (processes - 1);
        assert_eq!(users.len(), 2 * cells, "each cell was read and written");
    }
    users.values().map(BTreeSet::len).max().unwrap()
}

#[test]
fn each_variable_has_one_reader_and_one_writer() {
    for processes in 2..=5 {
        assert_eq!(most_users("nested", processes), 1);
        assert_eq!(most_users("nested-paper", processes), 1);
    }
    assert_eq!(
        most_users("tree", 4),
        2,
        "the control: its links are shared"
    );
}

#[test]
fn a_waiter_makes_no_remote_reference() {
    let spins = |name, processes| cost(name, processes, Load::Contended).unwrap().remote_spins;
    for processes in [2, 3, 16, 64] {
        for name in [
            "nested",
            "nested-paper",
            "nested-ayg",
            "yang-anderson",
            "mcs",
        ] {
            assert_eq!(spins(name, processes), 0.0, "{name}");
        }
        for control in ["tree", "ticket", "filter"] {
            assert!(spins(control, processes) > 1.0, "{control}");
        }
    }
}
