// SPDX-License-Identifier: GPL-2.0
/* Mistakes for lockdep to report. None of them really deadlocks or sleeps. */

#include <linux/context_tracking.h>
#include <linux/kernel.h>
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
