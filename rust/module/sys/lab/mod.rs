// SPDX-License-Identifier: GPL-2.0

//! What the laboratory needs from the kernel. The C side is `lab.c`, `baselines.c` and `public.c`.

pub(crate) mod debugfs;
pub(crate) mod kthread;
pub(crate) mod operations;
pub(crate) mod semaphore;
pub(crate) mod system;
pub(crate) mod table;
