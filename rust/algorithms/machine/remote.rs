// SPDX-License-Identifier: GPL-2.0

//! A remote fence on a real machine.

use super::Machine;

/// Runs `reach` between two fences.
///
/// `reach` must make the other CPU fence, or see it in a state that it cannot leave without a
/// fence: idle, in user mode or offline. `tests/locks/quiet.rs` checks the second case.
#[inline(always)]
pub fn fence_remotely<M: Machine>(m: &M, reach: impl FnOnce()) {
    // Pairs with that fence: what is stored by now is seen after it, or `reach` sees the CPU awake.
    m.fence();
    reach();
    // Pairs with it too: what that CPU stored before it is seen from here on.
    m.fence();
}
