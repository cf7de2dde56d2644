// SPDX-License-Identifier: GPL-2.0
/* What becomes of a waiter. These look inside the locks. */

#include "pair.h"

#if defined(CONFIG_QUEUED_SPINLOCKS) && !defined(CONFIG_PREEMPT_RT)

static DEFINE_FINE_SPINLOCK(ours);
static DEFINE_SPINLOCK(theirs);
static unsigned int rounds_seen;

/* A host may pause either CPU for longer than the waiter's patience, but not in every round. */
static void see_contention(unsigned int cpu)
{
	for (unsigned int round = 0; round < 8; round++) {
		meet();
		if (cpu) {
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

int scenario_spin_contended(void)
{
	int error;

	rounds_seen = 0;
	error = on_two_cpus(see_contention);
	EXPECT(rounds_seen);
	return error;
}

/* The first waiter for a lock that is first come, first served, is pending, and in no queue. */
static void compare_waiters(unsigned int cpu)
{
	bool is_pending[2] = {};

	if (cpu) {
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

int scenario_spin_mode(void)
{
	return on_two_cpus(compare_waiters);
}

/* For all of its patience, which is 10 ms for each CPU. */
static void stay_away(void *unused)
{
	mdelay(10 * num_online_cpus());
}

/* The waiter hardly runs, as on a busy host. It needs a look at the clock, and one to queue. */
static void outlast_patience(unsigned int cpu)
{
	unsigned int absences = 0;

	if (cpu) {
		meet();
		guard(fine_spinlock)(&ours);
		return;
	}
	guard(fine_spinlock)(&ours);
	meet();
	mdelay(1);
	for (; !READ_ONCE(ours.tail) && absences < 100; absences++) {
		smp_call_function_single(1, stay_away, NULL, true);
		udelay(100);
	}
	EXPECT(absences <= 8);
}

int scenario_spin_patience(void)
{
	return on_two_cpus(outlast_patience);
}

#else

int scenario_spin_contended(void)
{
	return -EOPNOTSUPP;
}

int scenario_spin_mode(void)
{
	return -EOPNOTSUPP;
}

int scenario_spin_patience(void)
{
	return -EOPNOTSUPP;
}

#endif
