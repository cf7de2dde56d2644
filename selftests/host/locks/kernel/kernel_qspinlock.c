// SPDX-License-Identifier: GPL-2.0
/* The kernel's queued spinlock, as it is on an architecture that overrides none of it. */

#include <linux/hardirq.h>
#include <linux/prefetch.h>
#include "variants.h"

#undef CONFIG_PARAVIRT_SPINLOCKS
#undef CONFIG_QUEUED_SPINLOCKS_TRACE_CONTENDED_RELEASE
#undef _Q_PENDING_LOOPS
#undef queued_fetch_set_pending_acquire
#undef virt_spin_lock

/* It goes by other names than the kernel's own copy, and traces nothing. */
#define queued_fetch_set_pending_acquire(lock) \
	atomic_fetch_or_acquire(_Q_PENDING_VAL, &(lock)->val)
#define queued_spin_lock_slowpath	module_slowpath
#define virt_spin_lock(...)		false
#define _TRACE_LOCK_H
#define trace_contention_begin(...)
#define trace_contention_end(...)
#undef EXPORT_SYMBOL
#define EXPORT_SYMBOL(name)

#include "qspinlock.c"

static void enter(struct qspinlock *lock, struct finelock_lab_turn *turn, int unused)
{
	int seen = 0;

	if (!atomic_try_cmpxchg_acquire(&lock->val, &seen, _Q_LOCKED_VAL))
		module_slowpath(lock, seen);
	finelock_lab_inside(turn);
	/* Pairs with the acquires of the lock word. */
	smp_store_release(&lock->locked, 0);
}

OPERATION(write, enter, 0)
MODULE_VARIANTS(VARIANT("kernel-qspinlock", struct qspinlock, write));
