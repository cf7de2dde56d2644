// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the kernel crate does not offer.
//!
//! `locks/` and `locks.c` serve the public locks, and are compiled into dependent modules or
//! exported to them. `lab/` and `lab.c` serve the laboratory.

use crate::algorithms;

#[cfg(finelock_lab)]
pub(crate) mod lab;
// Some of it is only for the laboratory and for dependent modules.
#[cfg_attr(not(finelock_lab), allow(dead_code, unused_imports))]
pub(crate) mod locks;
