// SPDX-License-Identifier: GPL-2.0

//! What one step orders, beyond what its action says.
//!
//! A barrier such as `smp_mb__after_atomic()` does not order all that precedes it, but only what
//! preceded some earlier step: there, the last update. That step leaves a *checkpoint*, and the
//! barrier awaits it.

use super::Foreign;
use crate::step::{Action, Barrier, CellId, Strength};
use finelock_core::algorithms::machine::Update;

/// A set of the constants below.
pub(super) type Checkpoints = u8;

/// The last `smp_mb__before_atomic()`.
const BEFORE_ATOMIC: Checkpoints = 1;
/// Just after the last update.
const UPDATE: Checkpoints = 2;
/// Just after the last `spin_lock()`.
const LOCK: Checkpoints = 4;
/// Just before the last `spin_unlock()`.
pub(super) const UNLOCK: Checkpoints = 8;
/// Just after the last sequentially consistent write.
pub(super) const SEQ_CST: Checkpoints = 16;
/// The last light fence. It is another process's remote fence that awaits it.
pub(super) const LIGHT_FENCE: Checkpoints = 32;

pub(super) const CHECKPOINTS: u32 = 6;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Ordering {
    pub strength: Strength,
    /// The cells whose loads its address, or the value that it writes, depends on.
    pub sources: Vec<CellId>,
    /// It is an update whose write can be loaded before its read is satisfied.
    pub replaces: bool,
    /// All that preceded these takes effect before it.
    pub awaits: Checkpoints,
    /// It leaves these behind it.
    pub passes: Checkpoints,
}

impl Ordering {
    /// `is_posted` says that the action is the store of an update that has no result.
    pub fn new(action: Action, is_posted: bool, strength: Strength) -> Self {
        let is_update = is_posted || matches!(action, Action::Update(..));
        let (awaits, passes) = match (action, strength) {
            (Action::LightFence, _) => (0, LIGHT_FENCE),
            (Action::Barrier(Barrier::BeforeAtomic), _) => (0, BEFORE_ATOMIC),
            (Action::Barrier(Barrier::AfterAtomic), _) => (UPDATE, 0),
            (Action::Barrier(Barrier::AfterSpinlock), _) => (LOCK, 0),
            (Action::Barrier(Barrier::AfterUnlockLock), _) => (UNLOCK, 0),
            // To the kernel's model, a lock's updates are not atomic operations.
            (_, Strength::Lock) => (0, LOCK),
            (_, Strength::Unlock) => (0, 0),
            (_, Strength::SeqCst) if is_update => (BEFORE_ATOMIC | SEQ_CST, UPDATE | SEQ_CST),
            (Action::Store(..), Strength::SeqCst) => (0, SEQ_CST),
            (_, Strength::SeqCst) => (SEQ_CST, 0),
            _ if is_update => (BEFORE_ATOMIC, UPDATE),
            _ => (0, 0),
        };
        Self {
            strength,
            awaits,
            passes,
            ..Self::default()
        }
    }

    pub fn foreign<C: Copy>(action: Action, code: &dyn Foreign<C>, call: C) -> Self {
        let is_posted = matches!(action, Action::Store(_, write, _) if code.is_update(write));
        let replaces =
            matches!(action, Action::Update(_, Update::Swap(write), _) if code.replaces(write));
        Self {
            sources: code.dependencies(call),
            replaces,
            ..Self::new(action, is_posted, code.strength(call))
        }
    }

    /// The checkpoints that it leaves. A compare-and-swap that `fails` is still an update.
    pub fn passed(&self, fails: bool) -> Checkpoints {
        self.passes & if fails { UPDATE } else { !0 }
    }
}
