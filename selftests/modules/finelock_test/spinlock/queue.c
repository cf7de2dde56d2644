// SPDX-License-Identifier: GPL-2.0
/* One CPU holds a lock while the others queue for it, one after another. */

#include <trace/events/lock.h>

#include "pair.h"

#ifndef CONFIG_PREEMPT_RT

static DEFINE_FINE_SPINLOCK(lock);
static unsigned int called, entries;
static atomic_t arrived, begun, ended;

static void note_begin(void *unused, void *address, unsigned int flags)
{
	if (address == &lock && flags == LCB_F_SPIN)
		atomic_inc(&begun);
}

static void note_end(void *unused, void *address, int errno)
{
	if (address == &lock && !errno)
		atomic_inc(&ended);
}

static void call_each_waiter(void)
{
	while (atomic_read(&arrived) < num_online_cpus())
		cond_resched();
	guard(fine_spinlock)(&lock);
	EXPECT(!fine_spin_is_contended(&lock));
	for (unsigned int cpu = 1; cpu < num_online_cpus(); cpu++) {
		u16 tail = READ_ONCE(lock.tail);

		WRITE_ONCE(called, cpu);
		/* The first is pending, whether or not it has queued. */
		AWAIT(cpu == 1 ? READ_ONCE(lock.y) : READ_ONCE(lock.tail) != tail);
		EXPECT(fine_spin_is_contended(&lock));
	}
}

static void take_place(unsigned int cpu)
{
	atomic_inc(&arrived);
	if (!cpu)
		return call_each_waiter();
	while (READ_ONCE(called) < cpu)
		cond_resched();
	guard(fine_spinlock)(&lock);
	EXPECT(++entries == cpu);
}

int scenario_spin_queue(void)
{
	unsigned int waits = IS_ENABLED(CONFIG_TRACEPOINTS) ? num_online_cpus() - 1 : 0;
	int error;

	called = 0;
	entries = 0;
	atomic_set(&arrived, 0);
	register_trace_contention_begin(note_begin, NULL);
	register_trace_contention_end(note_end, NULL);
	error = on_cpus(cpu_online_mask, take_place);
	unregister_trace_contention_begin(note_begin, NULL);
	unregister_trace_contention_end(note_end, NULL);
	tracepoint_synchronize_unregister();

	EXPECT(!fine_spin_is_contended(&lock));
	EXPECT(atomic_xchg(&begun, 0) == waits);
	EXPECT(atomic_xchg(&ended, 0) == waits);
	return error;
}

#else

int scenario_spin_queue(void)
{
	return -EOPNOTSUPP;
}

#endif
