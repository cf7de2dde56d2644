// SPDX-License-Identifier: GPL-2.0
/* AWAY holds the lock, and HOME meets it there. */

#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/sched.h>
#include <trace/events/lock.h>

#include "test.h"

static bool is_held, may_leave, is_leaving;
static unsigned int leaving_ms;
static void (*meet)(void);

static void linger(void)
{
	set_flag(&is_held);
	EXPECT(await_flag(&may_leave));
	mdelay(leaving_ms);
	WRITE_ONCE(is_leaving, true);
}

static void let_it_leave(void)
{
	set_flag(&may_leave);
}

static void play(unsigned int cpu)
{
	if (cpu == AWAY) {
		while_holding(FORM_LOCK, visit_home(), linger);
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
	if (subject.kind == PER_CPU)
		expect_entry(FORM_TRY, BOTH_CPUS, -EBUSY);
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

static void ignore(struct entry *entry, struct data *data)
{
}

static void visit_another_lock(void)
{
	void *other = subject.api->create(PER_CPU, cpu_possible_mask, NO_CPU, WITH_TASKS);
	struct entry entry = { FORM_LOCK, ALL_CPUS, ignore };

	EXPECT(!IS_ERR(other));
	if (IS_ERR(other))
		return;
	EXPECT_EQ(subject.api->hold(other, &entry), 0);
	subject.api->destroy(other);
}

int scenario_unrelated(void)
{
	return run_meeting(visit_another_lock);
}

/* A holder that is slow to leave stands for one that is held up in its unlock. */
static void destroy_meanwhile(void)
{
	let_it_leave();
	subject.api->destroy(xchg(&subject.lock, NULL));
	EXPECT(READ_ONCE(is_leaving));
}

int scenario_destroy(void)
{
	int error;

	leaving_ms = 20;
	error = run_meeting(destroy_meanwhile);
	leaving_ms = 0;
	return error;
}

static struct finelock_slot slot_when_unpinned;
static bool has_copied;

static void copy_slot(struct tasklet_struct *tasklet)
{
	memcpy(&slot_when_unpinned, c_slot_of(HOME), sizeof(slot_when_unpinned));
	set_flag(&has_copied);
}

static DECLARE_TASKLET(copier, copy_slot);

static void schedule_copier(void)
{
	tasklet_schedule(&copier);
}

static void visit_and_compare(unsigned int cpu)
{
	has_copied = false;
	while_holding(FORM_BH, HOME, schedule_copier);
	EXPECT(await_flag(&has_copied));
	tasklet_kill(&copier);
	EXPECT(!memcmp(&slot_when_unpinned, c_slot_of(HOME), sizeof(slot_when_unpinned)));
}

/* A softirq runs as the visitor unpins, where a grace period could end. No write may follow. */
int scenario_last_access(void)
{
	return c_slot_of(HOME) ? on_cpu(AWAY, visit_and_compare) : -EINVAL;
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
