// SPDX-License-Identifier: GPL-2.0
/* The kernel's own spin_lock() and spin_unlock(), for C and Rust, compiled as for vmlinux. */

#undef MODULE
#define __DISABLE_EXPORTS
#include <kernel/locking/spinlock.c>

#define __rust_helper
#include <rust/helpers/spinlock.c>
