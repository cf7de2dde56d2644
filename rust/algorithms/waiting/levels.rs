// SPDX-License-Identifier: GPL-2.0

//! Peterson's levels, in which a process whose predicate is false stands in nobody's way.
//!
//! "The Granularity of Waiting", Figure 2. The numbers in the comments are its statement labels. A
//! process goes down from level N, which is outside, to level 0, which is inside, and has no loop
//! that is not bounded.
//!
//! The figure's steps read and write many variables at once. As Lemma 3 says, each is a short
//! section under an ordinary lock; as Lemma 2 says, each ends by setting every waiter's flag to the
//! value of what it awaits. That lock is free during a critical section: the levels exclude.
//!
//! Two things are not as printed:
//!
//! - With N = 1 the figure goes straight to level 0, and never looks at the predicate. So there are
//!   always at least two levels.
//! - A predicate cannot be run while another process is inside. `B` is a copy, which is false for a
//!   process that arrives then, and which the leaver brings up to date.

use super::conditional::Flag;
use super::prelude::*;
use super::{Conditional, Exclusion};

const INSIDE: u32 = 0;

/// Conditional mutual exclusion with no busy-waiting. An entry takes the lock N times.
pub struct Levels;

struct Process<'m, M: Memory> {
    /// Its level.
    q: Cell<M, u32>,
    /// Its predicate.
    b: Cell<M, bool>,
    flag: Flag<'m, M>,
}

/// One process's view of the levels. Only the lock's holder touches `all` and `t`.
pub struct Handle<'m, M: Memory> {
    process: usize,
    mine: &'m Process<'m, M>,
    all: &'m [Process<'m, M>],
    /// Who came last to each level.
    t: &'m [Cell<M, u32>],
}

impl Conditional for Levels {
    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let levels = processes.max(2);
        let t = memory.table(Placement::Anywhere, levels, |level| {
            Ok(memory.cell(format_args!("T[{level}]"), NOBODY))
        })?;
        let all = memory.table(Placement::Anywhere, processes, |u| {
            Ok(Process {
                q: memory.cell(format_args!("Q[{u}]"), levels as u32),
                b: memory.cell(format_args!("B[{u}]"), false),
                flag: Flag::new(memory, u)?,
            })
        })?;
        memory.table(Placement::Anywhere, processes, |process| {
            Ok(Handle {
                process,
                mine: at(all, process)?,
                all,
                t,
            })
        })
    }

    fn enter<M: Machine>(
        m: &M,
        me: &Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        for (level, t) in me.t.iter().enumerate().rev() {
            let is_arriving = level + 1 == me.t.len();
            if !is_arriving {
                me.mine.flag.wait(m)?; // 3
            }
            lock.lock(m)?;
            if is_arriving {
                let is_empty = me.all.iter().all(|p| m.load(&p.q, Relaxed) != INSIDE);
                m.store(&me.mine.b, is_empty && holds(me.process), Relaxed);
            }
            m.store(&me.mine.q, level as u32, Relaxed); // 1, 4
            m.store(t, me.process as u32, Relaxed);
            me.set_flags(m);
            lock.unlock(m);
        }
        Ok(())
    }

    fn leave<M: Machine>(
        m: &M,
        me: &Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort> {
        lock.lock(m)?;
        m.store(&me.mine.q, me.outside(), Relaxed); // 6
        m.store(&me.mine.b, false, Relaxed);
        for (process, p) in me.all.iter().enumerate() {
            if process != me.process && m.load(&p.q, Relaxed) != me.outside() {
                m.store(&p.b, holds(process), Relaxed);
            }
        }
        me.set_flags(m);
        lock.unlock(m);
        Ok(())
    }
}

impl<Mem: Memory> Handle<'_, Mem> {
    fn outside(&self) -> u32 {
        self.t.len() as u32
    }

    /// Sets the flag of each process `u` to `B[u] and (C(u) or D(u))`.
    fn set_flags<M: Machine<Memory = Mem>>(&self, m: &M) {
        let leader = self.leader(m);
        for (u, p) in self.all.iter().enumerate() {
            let may_pass = leader == Some(u) || m.load(&p.b, Relaxed) && self.is_followed(m, u, p);
            p.flag.set(m, may_pass);
        }
    }

    /// The `u` with `B[u]` and `C(u)`: nobody is inside, and it is below all others that are enabled.
    fn leader<M: Machine<Memory = Mem>>(&self, m: &M) -> Option<usize> {
        let (mut leader, mut lowest) = (None, self.outside());
        for (u, p) in self.all.iter().enumerate() {
            let level = m.load(&p.q, Relaxed);
            if level == INSIDE {
                return None;
            }
            if level <= lowest && level != self.outside() && m.load(&p.b, Relaxed) {
                (leader, lowest) = ((level < lowest).then_some(u), level);
            }
        }
        leader
    }

    /// `D(u)`: another came to its level later, and that one is not inside.
    fn is_followed<M: Machine<Memory = Mem>>(&self, m: &M, u: usize, p: &Process<'_, Mem>) -> bool {
        let t = self.t.get(m.load(&p.q, Relaxed) as usize);
        let last = t.map(|t| m.load(t, Relaxed) as usize).filter(|&v| v != u);
        let last = last.and_then(|v| self.all.get(v));
        last.is_some_and(|v| m.load(&v.q, Relaxed) != INSIDE)
    }
}
