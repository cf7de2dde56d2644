// SPDX-License-Identifier: GPL-2.0
/*
 * On PREEMPT_RT each CPU's part of a per-CPU lock is a spinlock_t.
 *
 * lockdep knows the slot by a map of its own, and a holder is in one RCU section
 * however many slots it holds. Otherwise holding every CPU's would overflow
 * lockdep's stack.
 */

#include <finelock.h>
#include <linux/kernel.h>

#include "helper.h"

/* Where might_sleep() lets a local_lock() pass: also with one CPU left, or all lost anyway. */
static bool may_block(void)
{
	return preemptible() || system_state == SYSTEM_BOOTING || system_state > SYSTEM_RUNNING ||
	       oops_in_progress;
}

HELPER(int, __finelock_rt_lock, spinlock_t *lock, bool is_try)
{
	if (is_try) {
		/* It would make the interrupted task the owner. */
		if (in_nmi() || in_hardirq() || !spin_trylock(lock))
			return -EBUSY;
	} else {
		if (!may_block())
			return -EPERM;
		spin_lock(lock);
	}
	rcu_read_unlock();
	return 0;
}

HELPER(void, __finelock_rt_unlock, spinlock_t *lock)
{
	__finelock_rt_release(lock);
}

HELPER(bool, __finelock_rt_is_held, spinlock_t *lock)
{
	return __finelock_rt_owns(lock);
}

HELPER(void, __finelock_rt_init, spinlock_t *lock)
{
	spin_lock_init(lock);
	lockdep_set_notrack_class(lock);
}

HELPER(void, __finelock_rt_pin, bool disables_bh)
{
	__finelock_local_disable(disables_bh ? __FINELOCK_BH : __FINELOCK_PREEMPT, NULL);
}

HELPER(void, __finelock_rt_unpin, bool disables_bh)
{
	__finelock_local_enable(disables_bh ? __FINELOCK_BH : __FINELOCK_PREEMPT, 0);
}
