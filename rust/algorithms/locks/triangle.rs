// SPDX-License-Identifier: GPL-2.0

//! The Triangle: three fences for any process that is alone, at any N, and no starvation.
//!
//! P. Buhr, D. Dice and W. Hesselink, "Fast Mutual Exclusion by the Triangle Algorithm". A process
//! tries the entry of [`lamport_fast`](super::super::lamport_fast) once. Where that would start
//! again, it climbs a [`tree`]. A [pair lock](super::pair) decides between the two winners.
//!
//! ```text
//!   Lamport's entry --- won ------------------> front \
//!          |                                           pair lock ---> inside
//!          +----------- lost ---> tree -------> back  /
//! ```

use super::pair::{Pair, PairFlags};
use super::prelude::*;
use super::tree::{self, Tree};

/// Lamport's fast path before a tree.
pub struct Triangle;

/// Lamport's two words. A process writes both or neither, so they share a line.
struct Front<M: Memory> {
    x: Cell<M, u32>,
    y: Cell<M, u32>,
}

/// Both ways in, as one process sees them.
pub struct Handle<'m, M: Memory> {
    id: u32,
    front: &'m Front<M>,
    /// Up while this process tries the front, and for as long as it holds it.
    my_b: &'m Cell<M, bool>,
    b: &'m [&'m Cell<M, bool>],
    from_front: Pair<'m, M>,
    from_back: Pair<'m, M>,
    path: tree::Handle<'m, M>,
}

impl Algorithm for Triangle {
    const ABOUT: About = About {
        name: "triangle",
        summary: "Lamport's fast path before a tree: O(1) for any process that is alone",
        class: Class::Safe,
        most_processes: Tree::ABOUT.most_processes,
        guarantee: Guarantee::StarvationFree,
        only_awaits: false,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let front = Front {
            x: memory.cell(format_args!("x"), NOBODY),
            y: memory.cell(format_args!("y"), NOBODY),
        };
        let front = memory.place(Placement::Anywhere, front)?;
        let b = memory.cell_each("b", processes, false)?;
        let u = memory.place(
            Placement::Anywhere,
            PairFlags::new(memory, format_args!("front"), false),
        )?;
        let v = memory.place(
            Placement::Anywhere,
            PairFlags::new(memory, format_args!("back"), true),
        )?;
        let paths = Tree::handles(memory, processes)?;
        memory.table(Placement::Anywhere, processes, |i| {
            Ok(Handle {
                id: i as u32,
                front,
                my_b: at(b, i)?,
                b,
                from_front: Pair::new(u, v),
                from_back: Pair::new(v, u),
                path: at(paths, i)?,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        let Front { x, y } = me.front;
        // Look before writing, or a process that keeps losing would toggle the b that another
        // awaits in `resolve_race`.
        if m.load(y, Relaxed) != NOBODY {
            return enter_at_back(m, me);
        }
        m.store(me.my_b, true, Relaxed);
        m.store(x, me.id, Relaxed);
        // Pairs with a rival's second fence: the rival sees this x and b, or this side its y.
        m.fence();
        if m.load(y, Relaxed) != NOBODY {
            m.store(me.my_b, false, Relaxed);
            return enter_at_back(m, me);
        }
        m.store(y, me.id, Relaxed);
        // Pairs with a rival's first fence, likewise, and with the release of y in `unlock`.
        m.fence();
        if m.load(x, Relaxed) != me.id {
            return resolve_race(m, me);
        }
        me.from_front.enter(m)
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        if !m.load(me.my_b, Relaxed) {
            return leave_at_back(m, me);
        }
        me.from_front.leave(m);
        // The releases pair with the second fence in `lock`, and the acquire of b in `resolve_race`.
        m.store(&me.front.y, NOBODY, Release);
        m.store(me.my_b, false, Release);
    }
}

// SAFETY: Lamport's entry lets one process at a time hold the front, the tree one the back, and the
// pair lock one of those two.
unsafe impl Trusted for Triangle {
    /// Goes by the back, in O(log N): a race for the front cannot be settled without waiting.
    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> bool {
        if !Tree::try_lock(m, &me.path) {
            return false;
        }
        let entered = me.from_back.try_enter(m);
        if !entered {
            Tree::unlock(m, &me.path);
        }
        entered
    }
}

/// The slow path, after a race for the front. The last process to write `y` wins it.
#[cold]
#[inline(never)]
fn resolve_race<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
    let lost = || m.load(&me.front.y, Relaxed) != me.id;
    m.store(me.my_b, false, Relaxed);
    for b in me.b {
        // Pairs with the release of b in `unlock`, or with a rival's second fence.
        m.retry(|| Ok(!m.load(b, Acquire) || lost()))?;
    }
    if lost() {
        return enter_at_back(m, me);
    }
    m.store(me.my_b, true, Relaxed);
    me.from_front.enter(m)
}

#[cold]
#[inline(never)]
fn enter_at_back<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
    Tree::lock(m, &me.path)?;
    me.from_back.enter(m)
}

#[cold]
#[inline(never)]
fn leave_at_back<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
    me.from_back.leave(m);
    Tree::unlock(m, &me.path);
}
