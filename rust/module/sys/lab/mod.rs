// SPDX-License-Identifier: GPL-2.0

//! What the laboratory needs from the kernel. The C side is `lab.c`.

pub(crate) mod debugfs;
pub(crate) mod kthread;
pub(crate) mod semaphore;
pub(crate) mod system;
