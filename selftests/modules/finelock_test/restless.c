// SPDX-License-Identifier: GPL-2.0
/*
 * A home that is mostly out of RCU's sight, and a visitor that never pauses.
 *
 * selftests/restless.c comes and goes on HOME, and enters by writing to the file
 * "enter". A timer enters there too. The visitor takes away what they count.
 */

#include <linux/hrtimer.h>
#include <linux/moduleparam.h>
#include <linux/sched/signal.h>

#include "test.h"

static unsigned long restless_entries = 100000;
module_param(restless_entries, ulong, 0644);
MODULE_PARM_DESC(restless_entries, "How often the restless home enters");

/* Only a home writes "made". It outlives any scenario, since the writers come when they like. */
struct tally {
	struct finelock_slot slot;
	u64 count, made;
};

static DEFINE_PER_CPU_ALIGNED(struct tally, tallies) = { .slot = FINELOCK_SLOT_INIT(tallies.slot) };

#define LOCK finelock_percpu_of(&tallies.slot)

static u64 drained;

static void enter(void)
{
	struct tally *tally;
	u64 found;

	guard(finelock_local_irqsave)(LOCK);
	tally = this_cpu_ptr(&tallies);
	found = READ_ONCE(tally->count);
	WRITE_ONCE(tally->made, tally->made + 1);
	WRITE_ONCE(tally->count, found + 1);
}

/* Enters once for each byte. */
ssize_t restless_write(struct file *file, const char __user *text, size_t count, loff_t *offset)
{
	count = min(count, PAGE_SIZE);
	for (size_t i = 0; i < count; i++)
		enter();
	return count;
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	enter();
	hrtimer_forward_now(timer, us_to_ktime(700));
	return HRTIMER_RESTART;
}

static struct hrtimer timer;

static void start_timer(void *unused)
{
	hrtimer_start(&timer, 0, HRTIMER_MODE_REL_PINNED);
}

static void drain(unsigned int cpu, void *unused)
{
	u64 *count = &per_cpu(tallies.count, cpu), found = READ_ONCE(*count);

	drained += found;
	cpu_relax();
	WRITE_ONCE(*count, 0);
}

static void visit(unsigned int turn)
{
	if (subject.api == &no_lock) {
		drain(HOME, NULL);
	} else if (turn % 8 == 0) {
		EXPECT_EQ(finelock_visit_each_irq(LOCK, NULL, drain, NULL), 0);
	} else if (!finelock_visit_lock_irq(LOCK, HOME)) {
		drain(HOME, NULL);
		finelock_visit_unlock_irq(LOCK, HOME);
	} else {
		test_fail("a visitor was refused");
	}
}

static u64 made(void)
{
	unsigned int cpu;
	u64 sum = 0;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu(tallies.made, cpu));
	return sum;
}

/* Returns how many updates have been lost, or made up, since the module was loaded. */
static s64 balance(void)
{
	unsigned int cpu;
	s64 lost;

	if (finelock_visit_lock_irq(LOCK, FINELOCK_ALL_CPUS))
		return S64_MAX;
	for_each_possible_cpu(cpu)
		drain(cpu, NULL);
	lost = made() - drained;
	finelock_visit_unlock_irq(LOCK, FINELOCK_ALL_CPUS);
	return lost;
}

int scenario_restless(void)
{
	u64 goal = made() + restless_entries;
	s64 lost_before = balance();
	unsigned int turn;

	hrtimer_setup(&timer, tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED);
	for (turn = 0; (turn % 64 || made() < goal) && !signal_pending(current); turn++) {
		/* Hotplug moves the timer away. */
		if (turn % 4096 == 0) {
			hrtimer_cancel(&timer);
			smp_call_function_single(HOME, start_timer, NULL, true);
		}
		visit(turn);
		cond_resched();
	}
	hrtimer_cancel(&timer);
	EXPECT_EQ(balance() - lost_before, 0);
	pr_info("restless: %u visits\n", turn);
	return made() < goal ? -EINTR : 0;
}
