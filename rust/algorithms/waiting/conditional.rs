// SPDX-License-Identifier: GPL-2.0

//! The conditional mutual exclusion problem: section 4 of "The Granularity of Waiting".

use super::prelude::*;
use super::{Nested, Tree};

/// A way to enter a critical section only when a predicate holds, built on an ordinary lock.
///
/// Each promises Exclusion, and Synchrony: a process's predicate holds as it enters. Over a
/// starvation-free lock each also promises Progress: a process whose predicate stays true, enters.
///
/// `holds(p)` is the predicate of process `p`, whose value only a critical section may change. It
/// is called by one process at a time, with no other inside, and only while `p` is in `enter`.
///
/// After an abort the process may block the others for ever, unless the algorithm says otherwise.
pub trait Conditional: 'static {
    /// One process's view of the variables that it adds to the lock's.
    type Handle<'m, M: Memory>: Sync + 'm;

    /// Returns the handles of processes `0..processes`.
    fn handles<M: Memory>(
        memory: &M,
        processes: usize,
    ) -> Result<&[Self::Handle<'_, M>], BuildError>;

    /// The entry section.
    fn enter<M: Machine>(
        m: &M,
        me: &Self::Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort>;

    /// The exit section.
    fn leave<M: Machine>(
        m: &M,
        me: &Self::Handle<'_, M::Memory>,
        lock: &impl Exclusion<M>,
        holds: impl Fn(usize) -> bool,
    ) -> Result<(), M::Abort>;
}

/// One process's side of an ordinary lock: the paper's ENTRY and EXIT.
pub trait Exclusion<M: Machine> {
    /// The entry section.
    fn lock(&self, m: &M) -> Result<(), M::Abort>;

    /// The exit section.
    fn unlock(&self, m: &M);
}

/// A handle of the algorithm `A`, as an [`Exclusion`].
pub struct ByHandle<'s, 'm, A: Algorithm, M: Memory>(pub &'s A::Handle<'m, M>);

impl<A: Algorithm, M: Machine> Exclusion<M> for ByHandle<'_, '_, A, M::Memory> {
    #[inline]
    fn lock(&self, m: &M) -> Result<(), M::Abort> {
        A::lock(m, self.0)
    }

    #[inline]
    fn unlock(&self, m: &M) {
        A::unlock(m, self.0);
    }
}

/// An algorithm whose waits may be killed or time out. On the [`Sleeping`](super::Sleeping)
/// machine that starves nobody, however often it happens.
///
/// # Safety
///
/// An entry that aborts must leave its process outside, and free to ask again.
pub unsafe trait Withdraws: Trusted {}

// SAFETY: An aborted entry leaves each pair lock that it had come to.
unsafe impl Withdraws for Nested {}

// SAFETY: An aborted entry leaves each node that it had come to, from the top down.
unsafe impl Withdraws for Tree {}

/// The `X` of Lemma 2: a boolean that stands for what one process awaits, and that only it reads.
pub(super) struct Flag<'m, M: Memory> {
    x: &'m Cell<M, bool>,
    /// The writers' copy, so that they need not touch the waiter's line to leave it as it is.
    copy: Cell<M, bool>,
}

impl<'m, Mem: Memory> Flag<'m, Mem> {
    pub(super) fn new(memory: &'m Mem, process: usize) -> Result<Self, BuildError> {
        let x = memory.cell(format_args!("X[{process}]"), false);
        Ok(Self {
            x: memory.place(Placement::Process(process), x)?,
            copy: memory.cell(format_args!("copy of X[{process}]"), false),
        })
    }

    /// For the holder of the lock.
    #[inline]
    pub(super) fn set<M: Machine<Memory = Mem>>(&self, m: &M, value: bool) {
        if m.load(&self.copy, Relaxed) != value {
            m.store(&self.copy, value, Relaxed);
            m.store(self.x, value, Relaxed);
        }
    }

    /// It orders nothing: the waiter takes the lock next.
    #[inline]
    pub(super) fn wait<M: Machine<Memory = Mem>>(&self, m: &M) -> Result<(), M::Abort> {
        m.wait_for(self.x, Relaxed, |up| up).map(drop)
    }
}
