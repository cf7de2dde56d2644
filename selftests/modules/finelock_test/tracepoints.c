// SPDX-License-Identifier: GPL-2.0
/* A wait fires each contention tracepoint once, so that "perf lock contention" can pair the two. */

#include <linux/kallsyms.h>
#include <linux/sched.h>
#include <linux/stacktrace.h>
#include <trace/events/lock.h>

#include "test.h"

#if defined(CONFIG_TRACEPOINTS) && defined(CONFIG_STACKTRACE) && defined(CONFIG_KALLSYMS)

/* perf knows a wait by its stack, less this many frames: CONTENTION_STACK_SKIP. */
#define SKIPPED 4

struct event {
	void *lock;
	unsigned int depth;
	unsigned long frames[48];
};

static struct task_struct *watched;
static struct event begin, latest;
static unsigned int begins, ends;

/* Fills in "latest". The scheduler's locks, and lockdep's, fire in the watched task too. */
static __always_inline bool is_ours(void *lock)
{
	static char symbol[KSYM_SYMBOL_LEN];

	if (!in_task() || current != READ_ONCE(watched))
		return false;
	latest = (struct event){ lock };
	latest.depth = stack_trace_save(latest.frames, ARRAY_SIZE(latest.frames), 0);
	/* After the probe comes whoever fired it, or first the tracepoint's iterator. */
	for (int i = 1; i <= 2; i++) {
		sprint_symbol(symbol, latest.frames[i]);
		if (!strstarts(symbol, "__traceiter"))
			break;
	}
	return strstr(symbol, "[finelock]");
}

static void on_begin(void *unused, void *lock, unsigned int flags)
{
	if (!is_ours(lock))
		return;
	EXPECT_EQ(flags, subject.api == &rust_sleeping ? LCB_F_MUTEX :
			 subject.api == &rust_spinning ? LCB_F_MUTEX | LCB_F_SPIN : LCB_F_SPIN);
	begin = latest;
	begins++;
	let_holder_leave();
}

static void on_end(void *unused, void *lock, int error)
{
	if (!is_ours(lock))
		return;
	EXPECT_EQ(error, 0);
	EXPECT(lock == begin.lock);
	EXPECT(has_holder_left());
	EXPECT(latest.depth > SKIPPED);
	EXPECT_EQ(latest.depth, begin.depth);
	for (int i = SKIPPED; i < latest.depth; i++)
		EXPECT_EQ(latest.frames[i], begin.frames[i]);
	ends++;
}

static void expect_waits(unsigned int waits)
{
	begins = ends = 0;
	WRITE_ONCE(watched, current);
	expect_entry(FORM_LOCK, raw_smp_processor_id() == HOME ? NO_CPU : visit_home(), 0);
	WRITE_ONCE(watched, NULL);
	EXPECT_EQ(begins, waits);
	EXPECT_EQ(ends, waits);
}

static void enter_alone(unsigned int cpu)
{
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
		error = on_cpu(HOME, enter_alone) ?:
			meet_holder(AWAY, 0, wait_once) ?: meet_holder(HOME, 0, wait_once);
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
