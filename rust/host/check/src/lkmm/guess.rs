// SPDX-License-Identifier: GPL-2.0

//! A quick guess at what herd7 will say of two paths. It steers the cutting, and decides nothing.
//!
//! It takes each order in which the accesses to each cell could fall. That order is harmless if
//! it closes a cycle that the fences forbid, or passes the data from each entry to the other's.

use crate::explore::Path;
use crate::step::{acquires, releases, Action, CellId, Step};

/// The name and the first value of each cell.
pub(super) type Cells = [(String, u32)];

pub(super) fn enters(path: &Path) -> bool {
    path.iter().any(|(step, _)| step.action == Action::Touch)
}
use std::collections::BTreeSet;

/// One read or write of a cell.
#[derive(Clone, Copy)]
pub(super) struct Access {
    /// Its place in its path.
    nth: usize,
    pub value: u32,
    pub writes: bool,
}

/// Step `from` of `process` takes effect before step `to` of the other, which may read from it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    process: usize,
    from: usize,
    to: usize,
    is_read: bool,
}

pub(super) fn accesses(path: &[(Step, u32)], cell: CellId) -> Vec<Access> {
    let own = path
        .iter()
        .enumerate()
        .filter(|(_, (step, _))| step.action.cell() == Some(cell));
    own.map(|(nth, &(step, found))| match step.action {
        Action::Store(_, value, _) => Access {
            nth,
            value,
            writes: true,
        },
        _ => Access {
            nth,
            value: found,
            writes: false,
        },
    })
    .collect()
}

/// Offers `found` each order of `rest` that explains its reads of a cell that holds `value`, after
/// those in `order`. Returns whether it took one.
fn find_order(
    value: u32,
    rest: [&[Access]; 2],
    order: &mut Vec<(usize, Access)>,
    found: &mut impl FnMut(&[(usize, Access)]) -> bool,
) -> bool {
    if rest.iter().all(|rest| rest.is_empty()) {
        return found(order);
    }
    (0..2).any(|process| match rest[process] {
        [next, later @ ..] if next.writes || next.value == value => {
            let mut rest = rest;
            rest[process] = later;
            order.push((process, *next));
            let is_taken = find_order(next.value, rest, order, found);
            order.pop();
            is_taken
        }
        _ => false,
    })
}

/// Whether some order of two processes' accesses to one cell explains each read.
pub(super) fn is_coherent(initial: u32, accesses: [&[Access]; 2]) -> bool {
    find_order(initial, accesses, &mut Vec::new(), &mut |_| true)
}

fn edges(order: &[(usize, Access)]) -> BTreeSet<Edge> {
    let mut edges = BTreeSet::new();
    for (place, &(process, first)) in order.iter().enumerate() {
        let mut is_current = first.writes;
        for &(other, second) in &order[place + 1..] {
            is_current &= !second.writes;
            if other != process && (second.writes || is_current) {
                let (from, to, is_read) = (first.nth, second.nth, is_current);
                edges.insert(Edge {
                    process,
                    from,
                    to,
                    is_read,
                });
            }
        }
    }
    edges
}

/// Whether one of the steps strictly between two `is` something.
fn parted(path: &Path, (first, second): (usize, usize), is: fn(Action) -> bool) -> bool {
    first < second
        && path[first + 1..second]
            .iter()
            .any(|(step, _)| is(step.action))
}

fn is_remote(action: Action) -> bool {
    matches!(action, Action::RemoteFence(_))
}

fn is_full(action: Action) -> bool {
    action == Action::Fence || is_remote(action)
}

fn is_ordered(path: &Path, steps @ (first, second): (usize, usize)) -> bool {
    let order = |nth: usize| path[nth].0.action.order();
    first < second && (acquires(order(first)) || releases(order(second)))
        || parted(path, steps, is_full)
}

fn is_forbidden(pair: &[Path; 2], out: Edge, back: Edge) -> bool {
    let (here, there) = (&pair[out.process], &pair[back.process]);
    let (ours, theirs) = ((back.to, out.from), (out.to, back.from));
    let is_light = |action| action == Action::LightFence;
    (out.is_read || back.is_read) && is_ordered(here, ours) && is_ordered(there, theirs)
        || parted(here, ours, is_full) && parted(there, theirs, is_full)
        || parted(here, ours, is_remote) && parted(there, theirs, is_light)
}

fn is_harmless(pair: &[Path; 2], edges: &[Edge]) -> bool {
    let entries = |process: usize| {
        let steps = pair[process].iter().enumerate();
        steps.filter_map(|(nth, (step, _))| (step.action == Action::Touch).then_some(nth))
    };
    let passes = |entries: [usize; 2], edge: &Edge| {
        let (giver, taker) = (edge.process, 1 - edge.process);
        edge.is_read
            && is_ordered(&pair[giver], (entries[giver], edge.from))
            && is_ordered(&pair[taker], (edge.to, entries[taker]))
    };
    let closes =
        |out: Edge, back: Edge| out.process != back.process && is_forbidden(pair, out, back);
    entries(0).all(|a| entries(1).all(|b| edges.iter().any(|edge| passes([a, b], edge))))
        || edges
            .iter()
            .any(|&out| edges.iter().any(|&back| closes(out, back)))
}

/// Whether `edges` are harmless with any choice for each of the other cells.
fn is_always_harmless(
    pair: &[Path; 2],
    edges: &[Edge],
    choices: &[BTreeSet<BTreeSet<Edge>>],
) -> bool {
    is_harmless(pair, edges)
        || choices.split_first().is_some_and(|(choices, later)| {
            choices.iter().all(|more| {
                let edges = Vec::from_iter(edges.iter().chain(more).copied());
                is_always_harmless(pair, &edges, later)
            })
        })
}

pub(super) fn is_sound(cells: &Cells, pair: &[Path; 2]) -> bool {
    let used: BTreeSet<_> = pair
        .iter()
        .flatten()
        .filter_map(|(step, _)| step.action.cell())
        .collect();
    let choices_for = |cell: CellId| {
        let (mut choices, [a, b]) = (
            BTreeSet::new(),
            pair.each_ref().map(|path| accesses(path, cell)),
        );
        find_order(
            cells[usize::from(cell)].1,
            [&a, &b],
            &mut Vec::new(),
            &mut |order| {
                choices.insert(edges(order));
                false
            },
        );
        choices
    };
    let mut choices: Vec<_> = used.into_iter().map(choices_for).collect();
    choices.sort_by_key(BTreeSet::len);
    is_always_harmless(pair, &[], &choices)
}
