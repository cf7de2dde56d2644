// SPDX-License-Identifier: GPL-2.0
/* One of HOME and AWAY holds the lock, and the other meets it there. */

#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/sched.h>

#include "test.h"

static bool is_held, may_leave, is_leaving;
static unsigned int holder, leaving_ms;
static void (*meet)(void);

static void linger(void)
{
	set_flag(&is_held);
	EXPECT(await_flag(&may_leave));
	mdelay(leaving_ms);
	WRITE_ONCE(is_leaving, true);
}

void let_holder_leave(void)
{
	set_flag(&may_leave);
}

bool has_holder_left(void)
{
	return READ_ONCE(is_leaving);
}

static void play(unsigned int cpu)
{
	if (cpu == holder) {
		while_holding(FORM_LOCK, visit_home(), linger);
		return;
	}
	EXPECT(await_flag(&is_held));
	meet();
	let_holder_leave();
}

/* Once it is let, the holder on @cpu takes @ms to leave. */
int meet_holder(unsigned int cpu, unsigned int ms, void (*body)(void))
{
	static struct cpumask both;

	is_held = may_leave = is_leaving = false;
	holder = cpu;
	leaving_ms = ms;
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
	return meet_holder(AWAY, 0, try_in_vain) ?:
	       on_cpu(HOME, try_again) ?: on_cpu(AWAY, try_again);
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
	return meet_holder(AWAY, 0, visit_another_lock);
}

/* A holder that is slow to leave stands for one that is held up in its unlock. */
static void destroy_meanwhile(void)
{
	let_holder_leave();
	subject.api->destroy(xchg(&subject.lock, NULL));
	EXPECT(has_holder_left());
}

int scenario_destroy(void)
{
	return meet_holder(AWAY, 20, destroy_meanwhile);
}

static struct entry rival;

/* Until then "flags" may be the holder's, as in finelock_lock_irqsave(dev->lock, dev->flags). */
static void expect_holder_gone(void)
{
	EXPECT(has_holder_left());
}

static void try_and_wait(void)
{
	expect_entry(FORM_TRY_IRQSAVE, rival.visit, -EBUSY);
	let_holder_leave();
	EXPECT_EQ(hold(&rival), 0);
}

int scenario_flags(void)
{
	const struct entry rivals[] = {
		{ FORM_IRQSAVE, NO_CPU, ignore },
		{ FORM_IRQSAVE, NO_CPU, ignore, SINGLE_DEPTH_NESTING },
		{ FORM_IRQSAVE, HOME, ignore },
		{ FORM_IRQSAVE, BOTH_CPUS, ignore },
	};
	int error = 0;

	subject.on_flags = expect_holder_gone;
	for (int i = 0; i < (subject.kind == PER_CPU ? ARRAY_SIZE(rivals) : 2) && !error; i++) {
		rival = rivals[i];
		error = meet_holder(AWAY, 5, try_and_wait);
	}
	return error;
}

static struct finelock_slot slot_when_unpinned;
static struct task_struct *copied_in;
static bool has_copied;

static void copy_slot(struct tasklet_struct *tasklet)
{
	memcpy(&slot_when_unpinned, c_slot_of(HOME), sizeof(slot_when_unpinned));
	copied_in = current;
	set_flag(&has_copied);
}

static DECLARE_TASKLET(copier, copy_slot);

static void schedule_copier(void)
{
	tasklet_schedule(&copier);
}

static void visit_and_compare(unsigned int cpu)
{
	/* Another task may run the softirq: later, or on PREEMPT_RT while the lock is still held. */
	copied_in = NULL;
	for (int tries = 0; tries < 100 && copied_in != current; tries++) {
		has_copied = false;
		while_holding(FORM_BH, HOME, schedule_copier);
		EXPECT(await_flag(&has_copied));
		tasklet_kill(&copier);
	}
	EXPECT(copied_in == current);
	EXPECT(!memcmp(&slot_when_unpinned, c_slot_of(HOME), sizeof(slot_when_unpinned)));
}

/* A softirq runs as the visitor unpins, where a grace period could end. No write may follow. */
int scenario_last_access(void)
{
	return c_slot_of(HOME) ? on_cpu(AWAY, visit_and_compare) : -EINVAL;
}
