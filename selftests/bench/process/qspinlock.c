// SPDX-License-Identifier: GPL-2.0
/* The kernel's own queue of waiters, compiled as it is for vmlinux. */

#undef MODULE
#define __DISABLE_EXPORTS
#include <kernel/locking/qspinlock.c>
