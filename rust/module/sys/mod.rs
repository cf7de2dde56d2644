// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the kernel crate does not offer.
//!
//! `locks/` and `locks.c` serve the public locks, and are compiled into dependent modules or
//! exported to them. The rest, with `lab.c`, serves the laboratory.

use crate::algorithms;

pub(crate) mod cpu_time;
pub(crate) mod debugfs;
pub(crate) mod kthread;
pub(crate) mod locks;
pub(crate) mod semaphore;
pub(crate) mod system;
