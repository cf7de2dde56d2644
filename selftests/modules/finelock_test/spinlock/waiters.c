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

/* Returns once the late waiter has made a try or queued. Each of its tries sets `repeating`. */
static bool has_tried_again(void)
{
	WRITE_ONCE(ours.repeating, 0);
	AWAIT(READ_ONCE(ours.repeating) || READ_ONCE(ours.tail));
	return !READ_ONCE(ours.tail);
}

/* For all of the waiter's patience, and by its clock: a guest's mdelay() can be far too short. */
static void stay_away(void *unused)
{
	u64 end = sched_clock() + 10ULL * NSEC_PER_MSEC * num_online_cpus();

	while (sched_clock() <= end)
		cpu_relax();
}

/* The waiter does not run, as on a busy host. Afterwards it only ends the try that it was in. */
static void outlast_patience(unsigned int cpu)
{
	if (cpu) {
		meet();
		guard(fine_spinlock)(&ours);
		return;
	}
	guard(fine_spinlock)(&ours);
	meet();
	/* It looks at the clock only after a few tries. */
	for (int tries = 0; tries < 8; tries++)
		has_tried_again();
	smp_call_function_single(1, stay_away, NULL, true);
	EXPECT(!has_tried_again() || !has_tried_again());
}

/* Where the TSC is unstable, local_clock() stops a tick after interrupts go off. */
static void wait_without_interrupts(unsigned int cpu)
{
	if (cpu) {
		meet();
		guard(fine_spinlock_irqsave)(&ours);
		return;
	}
	guard(fine_spinlock)(&ours);
	meet();
	AWAIT(READ_ONCE(ours.tail));
}

int scenario_spin_patience(void)
{
	return on_two_cpus(outlast_patience) ?: on_two_cpus(wait_without_interrupts);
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
