// SPDX-License-Identifier: GPL-2.0

//! Anderson's [pair lock](super::pair) at each node of Kessels' arbitration tree.
//!
//! J. H. Anderson, "A Fine-Grained Solution to the Mutual Exclusion Problem", section 3, after
//! J. Kessels, "Arbitration Without Common Modifiable Variables".
//!
//! ```text
//!          1           A process climbs from its leaf, and at each node
//!        /   \         meets whoever won the other subtree. Links are
//!       2     3        numbered as in a heap, so link k faces link k^1,
//!      / \    p0       and any N gives a balanced tree.
//!     4   5
//!    p1   p2
//! ```
//!
//! The flags of a link belong to whoever won below it. So each level needs its own fence, a
//! waiter's line is local only through its cache, and a process must leave from the root down:
//! once it frees a lower node, the links above are someone else's.
//!
//! An aborted entry withdraws cleanly.

use super::pair::{enter_rest, leave_all, Pair, PairFlags};
use super::prelude::*;
use core::ops::Range;

/// Anderson's pair lock in a binary tree.
pub struct Tree;

/// The pair locks from one process's leaf to the root.
pub type Handle<'m, M> = &'m [Pair<'m, M>];

/// The number of the lowest link: the root has none above it.
pub const FIRST_LINK: usize = 2;

/// The link above the leaf of `process`, and how many links it climbs. The next is `link / 2`.
pub fn leaf(process: usize, processes: usize) -> (usize, usize) {
    let link = processes + process;
    (link, link.checked_ilog2().unwrap_or(0) as usize)
}

/// Builds a free tree with a leaf for each of `processes`, and returns their handles in order.
pub fn paths<M: Memory>(
    memory: &M,
    processes: Range<usize>,
) -> Result<&[Handle<'_, M>], BuildError> {
    let leaves = processes.len();
    let links = leaves.saturating_sub(1).saturating_mul(2);
    let links = memory.table(Placement::Anywhere, links, |nth| {
        let link = FIRST_LINK + nth;
        Ok(PairFlags::new(
            memory,
            format_args!("link {link}"),
            link & 1 == 1,
        ))
    })?;
    let flags = |link: usize| at(links, link - FIRST_LINK);

    memory.table(Placement::Anywhere, leaves, |nth| {
        let (lowest, levels) = leaf(nth, leaves);
        memory.table(Placement::Process(processes.start + nth), levels, |level| {
            let link = lowest >> level;
            Ok(Pair::new(flags(link)?, flags(link ^ 1)?))
        })
    })
}

impl Algorithm for Tree {
    const ABOUT: About = About {
        name: "tree",
        summary: "Anderson's pair lock in Kessels' arbitration tree; O(log N)",
        class: Class::Safe,
        most_processes: 8192,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: true,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        paths(memory, 0..processes)
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, path: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        for pair in *path {
            if !pair.try_fast_path(m) {
                return lock_slow(m, path, pair);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, path: &Handle<'_, M::Memory>) {
        leave_all(m, path);
    }
}

// SAFETY: By induction from the leaves, one process at a time is on each side of a node, and the
// node's pair lock lets one of the two pass.
unsafe impl Trusted for Tree {
    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, path: &Handle<'_, M::Memory>) -> bool {
        enter_rest(m, path, 0, |pair| pair.try_enter(m).then_some(()).ok_or(())).is_ok()
    }
}

/// The slow path, after a rival was found in `met`. The pairs below it are held.
#[cold]
#[inline(never)]
fn lock_slow<M: Machine>(
    m: &M,
    path: &Handle<'_, M::Memory>,
    met: &Pair<'_, M::Memory>,
) -> Result<(), M::Abort> {
    let is_met = |pair: &Pair<'_, M::Memory>| core::ptr::eq(pair.mine, met.mine);
    let held = path.iter().take_while(|pair| !is_met(pair)).count();
    enter_rest(m, path, held, |pair| match is_met(pair) {
        true => pair.contest(m),
        false => pair.enter(m),
    })
}
