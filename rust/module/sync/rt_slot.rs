// SPDX-License-Identifier: GPL-2.0

//! One CPU's part of a per-CPU lock on `PREEMPT_RT`: a `spinlock_t`, as a `local_lock_t` is there.
//!
//! Homes and visitors take it alike, so there is no fast path to close and no CPU to fence.
//! `spin_slot.rs` documents each method.

use super::algorithms::machine::Hardware;
use super::spinning::Polling;
use super::sys::{Attempt, LockError, LockdepMap, RtLock};
use kernel::cpu::CpuId;

#[repr(transparent)]
pub(crate) struct RtSlot(RtLock);

impl RtSlot {
    pub(crate) const NEEDS_REMOTE_FENCE: bool = false;

    pub(crate) const fn free() -> Self {
        Self(RtLock::free())
    }

    pub(crate) fn init(&mut self) {
        self.0.init();
    }

    /// # Safety
    ///
    /// The caller must have a `LocalPin` until it has left.
    #[inline(always)]
    pub(crate) unsafe fn enter_at_home(
        &self,
        map: &LockdepMap,
        attempt: Attempt,
    ) -> Result<(), LockError> {
        if self.0.is_held() {
            return Err(LockError::Reentry);
        }
        // SAFETY: By the caller's promise.
        map.around(attempt, || unsafe { self.enter_slowly(attempt.is_try) })
    }

    /// # Safety
    ///
    /// As for `enter_at_home`.
    pub(crate) unsafe fn enter_slowly(&self, is_try: bool) -> Result<(), LockError> {
        // SAFETY: By the caller's promise.
        unsafe { self.0.lock(is_try) }
    }

    /// # Safety
    ///
    /// The caller must hold it.
    pub(crate) unsafe fn leave_at_home(&self) {
        // SAFETY: By the caller's promise.
        unsafe { self.0.unlock() }
    }

    pub(crate) fn close(&self) {}

    /// # Safety
    ///
    /// None is needed here.
    pub(crate) unsafe fn reopen(&self) {}

    /// # Safety
    ///
    /// As for `enter_at_home`.
    pub(crate) unsafe fn visit(
        &self,
        _home: CpuId,
        _here: CpuId,
        clock: Option<&Hardware<Polling>>,
    ) -> Result<(), LockError> {
        // SAFETY: By the caller's promise.
        let lock = |is_try| unsafe { self.0.lock(is_try) };
        match clock {
            _ if self.0.is_held() => Err(LockError::Reentry),
            Some(clock) => clock.keep_trying(|| lock(true).is_ok()),
            None => lock(false),
        }
    }

    /// # Safety
    ///
    /// The caller must hold it.
    pub(crate) unsafe fn end_visit(&self, _home: CpuId, _here: CpuId) {
        // SAFETY: By the caller's promise.
        unsafe { self.0.unlock() }
    }

    pub(crate) fn is_held_by(&self, _home: CpuId, _here: CpuId) -> bool {
        self.0.is_held()
    }

    /// A `spinlock_t` may be freed by its next holder.
    pub(crate) fn is_unused(&self) -> bool {
        true
    }
}
