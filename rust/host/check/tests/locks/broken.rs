// SPDX-License-Identifier: GPL-2.0

//! Our locks with one fault each, for the checks to catch.

use finelock_core::algorithms::{prelude::*, Nested, Tree};
use std::marker::PhantomData;

type Handle<'m, F, M> = <<F as Fault>::Of as Algorithm>::Handle<'m, M>;

/// What a broken lock does otherwise than the sound one.
pub trait Fault: 'static {
    type Of: Trusted;

    /// The slots from here on meet no rival.
    const SOUND_SLOTS: usize = usize::MAX;

    fn lock<M: Machine>(m: &M, me: &Handle<'_, Self, M::Memory>) -> Result<(), M::Abort> {
        Self::Of::lock(m, me)
    }

    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, Self, M::Memory>) -> bool {
        Self::Of::try_lock(m, me)
    }

    fn unlock<M: Machine>(m: &M, me: &Handle<'_, Self, M::Memory>) {
        Self::Of::unlock(m, me);
    }
}

/// The lock with the fault `F`.
pub struct Broken<F>(PhantomData<F>);

impl<F: Fault> Algorithm for Broken<F> {
    const ABOUT: About = F::Of::ABOUT;

    type Handle<'m, M: Memory> = &'m Handle<'m, F, M>;

    fn handles<M: Memory>(
        memory: &M,
        processes: usize,
    ) -> Result<&[Self::Handle<'_, M>], BuildError> {
        let sound = F::Of::handles(memory, processes.min(F::SOUND_SLOTS))?;
        memory.table(Placement::Anywhere, processes, |i| {
            at(sound, i).or_else(|_| at(F::Of::handles(memory, 1)?, 0))
        })
    }

    fn lock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        F::lock(m, me)
    }

    fn unlock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>) {
        F::unlock(m, me);
    }
}

// SAFETY: Only the checks can name it, and they put no data behind it.
unsafe impl<F: Fault> Trusted for Broken<F> {
    fn try_lock<M: Machine>(m: &M, me: &Self::Handle<'_, M::Memory>) -> bool {
        F::try_lock(m, me)
    }
}

/// The tree, left in the order that it was entered.
pub struct LeavesLeafFirst;

impl Fault for LeavesLeafFirst {
    type Of = Tree;

    fn unlock<M: Machine>(m: &M, me: &Handle<'_, Self, M::Memory>) {
        me.iter().for_each(|pair| pair.leave(m));
    }
}

/// The same, but only after an abort. To show it takes three levels and four processes.
pub struct AbortsLeafFirst;

impl Fault for AbortsLeafFirst {
    type Of = Tree;

    fn lock<M: Machine>(m: &M, me: &Handle<'_, Self, M::Memory>) -> Result<(), M::Abort> {
        me.iter().enumerate().try_for_each(|(held, pair)| {
            let withdraw = |_: &_| me.iter().take(held).for_each(|pair| pair.leave(m));
            pair.enter(m).inspect_err(withdraw)
        })
    }
}

/// The nested lock with a `try_lock` that writes before it looks.
pub struct Pushy;

impl Fault for Pushy {
    type Of = Nested;

    fn try_lock<M: Machine>(m: &M, me: &Handle<'_, Self, M::Memory>) -> bool {
        me.iter().for_each(|pair| pair.announce(m));
        m.fence();
        let entered = me.iter().all(|pair| pair.peer_is_outside(m));
        if !entered {
            Nested::unlock(m, me);
        }
        entered
    }
}

/// The nested lock with a `try_lock` that always fails.
pub struct Shy;

impl Fault for Shy {
    type Of = Nested;

    fn try_lock<M: Machine>(m: &M, _: &Handle<'_, Self, M::Memory>) -> bool {
        m.fence();
        false
    }
}

/// The tree, sound for so many slots and no more.
pub struct Only<const SLOTS: usize>;

impl<const SLOTS: usize> Fault for Only<SLOTS> {
    type Of = Tree;

    const SOUND_SLOTS: usize = SLOTS;
}
