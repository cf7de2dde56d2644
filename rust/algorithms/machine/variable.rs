// SPDX-License-Identifier: GPL-2.0

//! Shared variables of other widths than a cell's, for a lock whose size matters.

use super::{Cell, Hardware, Machine, Memory, Order, Platform};
use core::sync::atomic::{AtomicU16, AtomicU8, AtomicUsize};

/// A shared number that the machine `M` can read and write.
///
/// On real hardware it is an atomic integer that is just wide enough. To a checker it is a cell.
pub trait Variable<M: Machine> {
    /// As [`Machine::load`].
    #[track_caller]
    fn load(&self, m: &M, order: Order) -> usize;

    /// As [`Machine::store`]. The value must fit.
    #[track_caller]
    fn store(&self, m: &M, value: usize, order: Order);

    /// Tells this variable from every other, and is not zero.
    fn address(&self) -> usize;
}

impl<M: Machine> Variable<M> for Cell<M::Memory, u32> {
    fn load(&self, m: &M, order: Order) -> usize {
        m.load(self, order) as usize
    }

    fn store(&self, m: &M, value: usize, order: Order) {
        m.store(self, value as u32, order);
    }

    fn address(&self) -> usize {
        M::Memory::key(self.word()).saturating_add(1) as usize
    }
}

macro_rules! atomic_variables {
    ($($atomic:ty: $word:ty),*) => {$(
        impl<P: Platform> Variable<Hardware<P>> for $atomic {
            #[inline(always)]
            fn load(&self, _: &Hardware<P>, order: Order) -> usize {
                <$atomic>::load(self, order.for_load()) as usize
            }

            #[inline(always)]
            fn store(&self, _: &Hardware<P>, value: usize, order: Order) {
                <$atomic>::store(self, value as $word, order.for_store());
            }

            #[inline(always)]
            fn address(&self) -> usize {
                core::ptr::from_ref(self).addr()
            }
        }
    )*};
}

atomic_variables!(AtomicU8: u8, AtomicU16: u16, AtomicUsize: usize);
