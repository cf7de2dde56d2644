// SPDX-License-Identifier: GPL-2.0
/* What lockdep must allow, and mistakes for it to report. None really deadlocks or sleeps. */

#include <linux/context_tracking.h>
#include <linux/kernel.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "test.h"

static DEFINE_RAW_SPINLOCK(rival_spinlock);

static void take_spinlock(void)
{
	guard(raw_spinlock)(&rival_spinlock);
}

int scenario_order(void)
{
	while_holding(FORM_LOCK, NO_CPU, take_spinlock);
	return 0;
}

int scenario_reverse_order(void)
{
	guard(raw_spinlock)(&rival_spinlock);
	expect_entry(FORM_LOCK, NO_CPU, 0);
	return 0;
}

static struct entry inner_entry;
static void *inner_lock;
static unsigned int inner_stays;

static void stay_in_both(struct entry *entry, struct data *data)
{
	inner_stays++;
}

static void enter_inner(void)
{
	EXPECT_EQ(subject.api->hold(inner_lock, &inner_entry), 0);
}

static void nest_each_form(unsigned int cpu)
{
	for (inner_entry.form = FORM_LOCK; !is_try(inner_entry.form); inner_entry.form++)
		while_holding(inner_entry.form, NO_CPU, enter_inner);
}

/* Takes two locks that were made at one place in the source. */
static int nest(unsigned int subclass)
{
	int error;

	inner_lock = subject.api->create(subject.kind, cpu_possible_mask, NO_CPU, WITH_TASKS);
	if (IS_ERR(inner_lock))
		return PTR_ERR(inner_lock);
	inner_entry = (struct entry){ FORM_LOCK, NO_CPU, stay_in_both, subclass };
	inner_stays = 0;
	error = on_cpu(AWAY, nest_each_form);
	EXPECT_EQ(inner_stays, 3);
	subject.api->destroy(inner_lock);
	return error;
}

int scenario_nested(void)
{
	return nest(SINGLE_DEPTH_NESTING);
}

int scenario_unmarked_nesting(void)
{
	return nest(0);
}

static void allocate(void)
{
	static DEFINE_SPINLOCK(depot_lock);
	void *block = kmalloc(200, GFP_ATOMIC);

	OPTIMIZER_HIDE_VAR(block);
	guard(spinlock)(&depot_lock);
	kfree(block);
}

/* What the holder of a local_lock_t may do. */
int scenario_allocating(void)
{
	for_each_form(form)
		for (int visit = BOTH_CPUS; visit <= HOME; visit++)
			while_holding(form, visit, allocate);
	return 0;
}

static void enter(void)
{
	expect_entry(FORM_LOCK, NO_CPU, 0);
}

static void enter_in_both_contexts(unsigned int cpu)
{
	enter();
	in_hard_interrupt(enter);
}

int scenario_interrupt_unsafe(void)
{
	return on_cpu(HOME, enter_in_both_contexts);
}

static void offer_to_sleep(void)
{
	might_sleep();
}

int scenario_sleep(void)
{
	while_holding(FORM_LOCK, NO_CPU, offer_to_sleep);
	return 0;
}

int scenario_sleep_in_visit(void)
{
	while_holding(FORM_LOCK, HOME, offer_to_sleep);
	return 0;
}

static void enter_as_if_idle(unsigned int cpu)
{
	guard(irq)();
	ct_idle_enter();
	enter();
	ct_idle_exit();
}

int scenario_unwatched(void)
{
	return on_cpu(HOME, enter_as_if_idle);
}
