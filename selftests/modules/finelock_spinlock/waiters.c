// SPDX-License-Identifier: GPL-2.0
/* What becomes of a waiter. These look inside the locks. */

#include "test.h"

#if defined(CONFIG_QUEUED_SPINLOCKS) && !defined(CONFIG_PREEMPT_RT)

static DEFINE_FINE_SPINLOCK(ours);
static DEFINE_SPINLOCK(theirs);
static unsigned int rounds_seen;

/* A host may pause either CPU for longer than the waiter's patience, but not in every round. */
static void see_contention(unsigned int nth)
{
	for (unsigned int round = 0; round < 8; round++) {
		meet();
		if (nth) {
			meet();
			fine_spin_lock(&ours);
		} else {
			fine_spin_lock(&ours);
			EXPECT(!fine_spin_is_contended(&ours));
			meet();
			AWAIT(fine_spin_is_contended(&ours));
			rounds_seen += !READ_ONCE(ours.tail);
		}
		fine_spin_unlock(&ours);
	}
}

void case_contended(void)
{
	rounds_seen = 0;
	on_two_cpus(see_contention);
	EXPECT(rounds_seen);
}

/* The first waiter for a lock that is first come, first served, is pending, and in no queue. */
static void compare_waiters(unsigned int nth)
{
	bool is_pending[2] = {};

	if (nth) {
		meet();
		scoped_guard(spinlock, &theirs)
			meet();
		guard(fine_spinlock)(&ours);
		return;
	}
	guard(fine_spinlock)(&ours);
	scoped_guard(spinlock, &theirs) {
		meet();
		for (int ms = 0; ms < 200 && !is_pending[0]; ms++) {
			mdelay(1);
			is_pending[0] = atomic_read(&theirs.rlock.raw_lock.val) ==
					(_Q_LOCKED_VAL | _Q_PENDING_VAL);
		}
	}
	meet();
	AWAIT(fine_spin_is_contended(&ours));
	mdelay(1);
	is_pending[1] = READ_ONCE(ours.y) && !READ_ONCE(ours.tail);
	EXPECT(is_pending[0] == is_pending[1]);
}

void case_mode(void)
{
	on_two_cpus(compare_waiters);
}

/* For all of its patience, which is 10 ms for each CPU. */
static void stay_away(void *unused)
{
	mdelay(10 * num_online_cpus());
}

/* The waiter hardly runs, as on a busy host. It needs a look at the clock, and one to queue. */
static void outlast_patience(unsigned int nth)
{
	unsigned int absences = 0;

	if (nth) {
		meet();
		guard(fine_spinlock)(&ours);
		return;
	}
	guard(fine_spinlock)(&ours);
	meet();
	mdelay(1);
	for (; !READ_ONCE(ours.tail) && absences < 100; absences++) {
		smp_call_function_single(second_cpu(), stay_away, NULL, true);
		udelay(100);
	}
	EXPECT(absences <= 8);
}

void case_patience(void)
{
	on_two_cpus(outlast_patience);
}

#else

void case_contended(void)
{
	EXPECT(!"the lock has waiters of its own");
}

void case_mode(void) __alias(case_contended);
void case_patience(void) __alias(case_contended);

#endif
