// SPDX-License-Identifier: GPL-2.0
/* AWAY holds the lock, and HOME meets it there. */

#include <linux/sched.h>
#include <trace/events/lock.h>

#include "test.h"

static bool is_held, may_leave, is_leaving;
static void (*meet)(void);

static void linger(void)
{
	set_flag(&is_held);
	EXPECT(await_flag(&may_leave));
	WRITE_ONCE(is_leaving, true);
}

static void let_it_leave(void)
{
	set_flag(&may_leave);
}

static void play(unsigned int cpu)
{
	if (cpu == AWAY) {
		while_holding(FORM_LOCK, subject.kind == PER_CPU ? HOME : NO_CPU, linger);
		return;
	}
	EXPECT(await_flag(&is_held));
	meet();
	let_it_leave();
}

static int run_meeting(void (*body)(void))
{
	static struct cpumask both;

	is_held = may_leave = is_leaving = false;
	meet = body;
	cpumask_or(&both, cpumask_of(HOME), cpumask_of(AWAY));
	return on_cpus(&both, play);
}

static void try_in_vain(void)
{
	expect_entry(FORM_TRY, NO_CPU, -EBUSY);
	EXPECT(!subject.api->is_held(subject.lock));
}

static void try_again(unsigned int cpu)
{
	expect_entry(FORM_TRY, NO_CPU, 0);
}

int scenario_busy(void)
{
	return run_meeting(try_in_vain) ?: on_cpu(HOME, try_again) ?: on_cpu(AWAY, try_again);
}

#ifdef CONFIG_TRACEPOINTS
static struct task_struct *watched;
static unsigned int begins, ends;
static void *awaited;

static bool is_watched(void)
{
	return in_task() && current == READ_ONCE(watched);
}

static void on_begin(void *unused, void *lock, unsigned int flags)
{
	if (!is_watched())
		return;
	EXPECT_EQ(flags, LCB_F_SPIN);
	awaited = lock;
	begins++;
	let_it_leave();
}

static void on_end(void *unused, void *lock, int error)
{
	if (!is_watched())
		return;
	EXPECT_EQ(error, 0);
	EXPECT(lock == awaited);
	EXPECT(READ_ONCE(is_leaving));
	ends++;
}

/* Preemption is off throughout, so that the scheduler's locks fire nothing. */
static void expect_waits(unsigned int waits)
{
	guard(preempt)();
	begins = ends = 0;
	WRITE_ONCE(watched, current);
	expect_entry(FORM_LOCK, NO_CPU, 0);
	WRITE_ONCE(watched, NULL);
	EXPECT_EQ(begins, waits);
	EXPECT_EQ(ends, waits);
}

static void enter_alone(unsigned int cpu)
{
	/* On first sight of a class, lockdep takes a lock of its own. */
	expect_entry(FORM_LOCK, NO_CPU, 0);
	expect_waits(0);
}

static void wait_once(void)
{
	expect_waits(1);
}

int scenario_tracepoints(void)
{
	int error = register_trace_contention_begin(on_begin, NULL);

	if (error)
		return error;
	error = register_trace_contention_end(on_end, NULL);
	if (!error) {
		error = on_cpu(HOME, enter_alone) ?: run_meeting(wait_once);
		unregister_trace_contention_end(on_end, NULL);
	}
	unregister_trace_contention_begin(on_begin, NULL);
	tracepoint_synchronize_unregister();
	return error;
}
#else
int scenario_tracepoints(void)
{
	return -EOPNOTSUPP;
}
#endif
