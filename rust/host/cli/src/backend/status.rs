// SPDX-License-Identifier: GPL-2.0

//! What either laboratory tells of a run in progress.

/// How far a run has come.
pub struct Status {
    pub elapsed_ms: u64,
    pub entries: u64,
    /// An older module does not count them until the run is over.
    pub violations: Option<u64>,
    /// The module writes this to the kernel's log.
    pub first_violation: Option<String>,
}
