// SPDX-License-Identifier: GPL-2.0
/* What a task that waits needs of the scheduler and the freezer. */

#include <linux/delay.h>
#include <linux/freezer.h>
#include <linux/rcuwait.h>
#include <linux/sched/rt.h>
#include <linux/sched/signal.h>
#include <linux/sched/stat.h>

#include "helper.h"

/* A negative @ns is no timeout. The xchg pairs with the one below. */
HELPER(bool, __finelock_sleep, struct rcuwait *wait, u32 *token, unsigned int state, s64 ns)
{
	long timeout = ns < 0 ? MAX_SCHEDULE_TIMEOUT : nsecs_to_jiffies(ns) + 1;

	return rcuwait_wait_event_timeout(wait, xchg(token, 0), state, timeout) > 0;
}

HELPER(void, __finelock_wake, struct rcuwait *wait, u32 *token)
{
	if (!xchg(token, 1))
		rcuwait_wake_up(wait);
}

HELPER(bool, __finelock_resched_and_check, unsigned int state)
{
	cond_resched();
	return signal_pending_state(state, current);
}

HELPER(bool, __finelock_nap_if_hogging, unsigned long us)
{
	if (!rt_or_dl_task(current) || single_task_running())
		return false;

	usleep_range_idle(us, us);
	return true;
}

HELPER(bool, __finelock_freezing, void)
{
	return freezing(current);
}

HELPER(void, __finelock_try_to_freeze, void)
{
	try_to_freeze();
}
