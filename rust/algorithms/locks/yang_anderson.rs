// SPDX-License-Identifier: GPL-2.0

//! Yang and Anderson's tree, in which a process spins only on words of its own.
//!
//! J.-H. Yang and J. H. Anderson, "A Fast, Scalable Mutual Exclusion Algorithm". The tree has the
//! shape of [`tree`](super::tree). At each node `C` names the process on either side, and the last
//! to write `T` waits. It waits on its own word `P` for that level, which the rival moves on:
//!
//! ```text
//!   ASKED  --- the rival has written T too --->  TIED  --- the rival has left --->  FREE
//! ```
//!
//! So an entry makes O(log N) remote references even without coherent caches.
//!
//! As in the [pair lock](super::pair), a process that finds the other side empty after its first
//! fence is in, and leaves `T` alone. `T` may therefore be stale, and a leaver looks for its rival
//! in `C`, where the paper looks in `T`.

use super::prelude::*;
use super::tree::leaf;

const ASKED: u32 = 0;
const TIED: u32 = 1;
const FREE: u32 = 2;

/// Yang and Anderson's tree.
pub struct YangAnderson;

/// One node's variables, on one line.
struct Node<M: Memory> {
    left: Cell<M, u32>,
    right: Cell<M, u32>,
    t: Cell<M, u32>,
}

/// One process's view of a node on its path.
struct Level<'m, M: Memory> {
    my_c: &'m Cell<M, u32>,
    their_c: &'m Cell<M, u32>,
    t: &'m Cell<M, u32>,
    my_p: &'m Cell<M, u32>,
    /// How far the node is from the root, and so which of a process's words belongs to it.
    depth: usize,
}

/// The nodes from one process's leaf to the root, and every process's words.
pub struct Handle<'m, M: Memory> {
    id: u32,
    path: &'m [Level<'m, M>],
    p: &'m [&'m [Cell<M, u32>]],
}

impl Algorithm for YangAnderson {
    const ABOUT: About = About {
        name: "yang-anderson",
        summary: "Yang and Anderson's tree: O(log N), each process spinning on its own words",
        class: Class::Safe,
        most_processes: 8192,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        // Node k, counted from 1, joins links 2k and 2k+1.
        let nodes = memory.table(Placement::Anywhere, processes.saturating_sub(1), |nth| {
            let k = nth + 1;
            Ok(Padded(Node {
                left: memory.cell(format_args!("C[link {}]", 2 * k), NOBODY),
                right: memory.cell(format_args!("C[link {}]", 2 * k + 1), NOBODY),
                t: memory.cell(format_args!("T[node {k}]"), NOBODY),
            }))
        })?;
        let p = memory.table(Placement::Anywhere, processes, |i| {
            memory.table(Placement::Process(i), leaf(i, processes).1, |depth| {
                Ok(memory.cell(format_args!("P[{i}, depth {depth}]"), ASKED))
            })
        })?;

        memory.table(Placement::Anywhere, processes, |i| {
            let (lowest, levels) = leaf(i, processes);
            let path = memory.table(Placement::Process(i), levels, |level| {
                let (link, depth) = (lowest >> level, levels - 1 - level);
                let node = at(nodes, link / 2 - 1)?;
                let (my_c, their_c) = match link & 1 {
                    0 => (&node.left, &node.right),
                    _ => (&node.right, &node.left),
                };
                Ok(Level {
                    my_c,
                    their_c,
                    t: &node.t,
                    my_p: at(at(p, i)?, depth)?,
                    depth,
                })
            })?;
            let id = i as u32;
            Ok(Handle { id, path, p })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        for level in me.path {
            if !try_fast_path(m, me, level) {
                return lock_slow(m, me, level);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        unlock_levels(m, me, me.path);
    }
}

// SAFETY: By induction from the leaves, one process at a time is on each side of a node. Of two
// that meet there, the later to write `T` waits for FREE, which only the other's exit writes.
unsafe impl Trusted for YangAnderson {
    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> bool {
        let Some(met) = me
            .path
            .iter()
            .position(|level| !try_fast_path(m, me, level))
        else {
            return true;
        };
        unlock_levels(m, me, me.path.get(..=met).unwrap_or_default());
        false
    }
}

/// Takes this side of a node, and returns whether the other is empty.
#[inline(always)]
fn try_fast_path<M: Machine>(
    m: &M,
    me: &Handle<'_, M::Memory>,
    level: &Level<'_, M::Memory>,
) -> bool {
    m.store(level.my_c, me.id, Relaxed);
    // Pairs with the same fence in the rival: of two that try, at least one sees the other.
    m.fence();
    // Pairs with the release in the rival's `unlock_levels`.
    m.load(level.their_c, Acquire) == NOBODY
}

/// The slow path, from the node `met` at which a rival was found, up to the root.
#[cold]
#[inline(never)]
fn lock_slow<M: Machine>(
    m: &M,
    me: &Handle<'_, M::Memory>,
    met: &Level<'_, M::Memory>,
) -> Result<(), M::Abort> {
    for level in me.path.iter().skip_while(|level| level.depth > met.depth) {
        if level.depth == met.depth || !try_fast_path(m, me, level) {
            contest(m, me, level)?;
        }
    }
    Ok(())
}

/// Wins a node at which a rival was found.
#[inline(always)]
fn contest<M: Machine>(
    m: &M,
    me: &Handle<'_, M::Memory>,
    level: &Level<'_, M::Memory>,
) -> Result<(), M::Abort> {
    m.store(level.t, me.id, Relaxed);
    // Pairs with the fence in the rival's `try_fast_path`: if a FREE from its last exit outlives
    // the store below, its next T comes after this one.
    m.fence();
    m.store(level.my_p, ASKED, Relaxed);
    // Pairs with the fence in the rival's `unlock_levels`: this side finds it gone, or its FREE comes
    // after ASKED. Pairs with this fence in the rival too, likewise for T and TIED.
    m.fence();

    // Pairs with the release in the rival's `unlock_levels`.
    let rival = m.load(level.their_c, Acquire);
    // A rival that wrote T later waits. The acquires pair with the fence in its `try_fast_path`.
    let wrote_last = || m.load(level.t, Acquire) == me.id;
    let Some(their_p) = word_of(me, rival, level).filter(|_| wrote_last()) else {
        return Ok(());
    };
    if m.load(their_p, Relaxed) == ASKED {
        m.store(their_p, TIED, Relaxed);
    }
    // The acquires pair with the fence before the rival's TIED or FREE.
    if m.wait_for(level.my_p, Acquire, |p| p != ASKED)? == TIED && wrote_last() {
        m.wait_for(level.my_p, Acquire, |p| p == FREE)?;
    }
    Ok(())
}

/// Leaves `levels`, from the top down.
#[inline(always)]
fn unlock_levels<M: Machine>(m: &M, me: &Handle<'_, M::Memory>, levels: &[Level<'_, M::Memory>]) {
    for level in levels.iter().rev() {
        // Pairs with the acquires of C in the rival's `try_fast_path` and `contest`.
        m.store(level.my_c, NOBODY, Release);
        // Pairs with the last fence in the rival's `contest`: it finds C empty, or is seen here.
        m.fence();
        let rival = m.load(level.their_c, Relaxed);
        if rival == NOBODY {
            continue;
        }
        if let Some(their_p) = word_of(me, rival, level) {
            m.store(their_p, FREE, Relaxed);
        }
    }
}

/// The word on which `process` waits at `level`. `NOBODY` has none.
#[inline(always)]
fn word_of<'m, M: Memory>(
    me: &Handle<'m, M>,
    process: u32,
    level: &Level<'m, M>,
) -> Option<&'m Cell<M, u32>> {
    me.p.get(process as usize)?.get(level.depth)
}
