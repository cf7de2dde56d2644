// SPDX-License-Identifier: GPL-2.0
/*
 * How visitors queue, and how they make a home fence without disturbing it.
 *
 * A CPU that RCU is not watching is idle, in user mode or in a guest, and so is
 * in no lock. Every way in or out of that state, an interrupt's and an NMI's
 * too, adds to its context-tracking counter by a fully ordered atomic:
 *
 *   home                             visitor
 *   ct_state_inc(): watching         close the door
 *   (its full barrier)               smp_mb()        in fence_remotely()
 *   knock                            read the counter
 *
 * So a visitor that reads "not watching", or sees the counter move, needs no
 * interrupt: the home's last exit is visible, and its next knock finds the door
 * closed. Expedited grace periods reason likewise, in kernel/rcu/tree_exp.h.
 * Where the kernel does not track a state, the counter says "watching".
 */

#include <finelock.h>
#include <linux/context_tracking_state.h>
#include <linux/delay.h>
#include <linux/mutex.h>
#include <linux/percpu.h>
#include <linux/smp.h>
#include <linux/tick.h>

#include "helper.h"

/* How long a nohz_full CPU that is caught in the kernel is given. */
#define PATIENCE_US 50

/* One visitor to a CPU at a time, whichever lock it is for: a lock needs no mutex of its own. */
static DEFINE_PER_CPU(struct mutex, visitor_mutex);

/* Its holder may take many of those, and owns both masks. */
static DEFINE_MUTEX(batch_mutex);
static struct cpumask batch, batch_to_interrupt;

/* How often a CPU has been asked to fence, and the count when it last did. */
static DEFINE_PER_CPU(atomic_long_t, asked);
static DEFINE_PER_CPU(long, acknowledged);

HELPER(void, __finelock_acknowledge, void)
{
	long ticket = atomic_long_read(this_cpu_ptr(&asked));

	if (ticket == this_cpu_read(acknowledged))
		return;
	/* As the interrupt would: pairs with both fences of fence_remotely(). */
	smp_mb();
	this_cpu_write(acknowledged, ticket);
}

#ifdef CONFIG_CONTEXT_TRACKING_IDLE
static bool needs_interrupt(unsigned int cpu)
{
	int seen = ct_rcu_watching_cpu_acquire(cpu);
	long ticket;

	if (!(seen & CT_RCU_WATCHING))
		return false;
	if (!tick_nohz_full_cpu(cpu) || cpu == raw_smp_processor_id())
		return true;

	ticket = atomic_long_inc_return(per_cpu_ptr(&asked, cpu));
	for (int us = 0; us < PATIENCE_US; us++) {
		udelay(1);
		if (ct_rcu_watching_cpu_acquire(cpu) != seen ||
		    READ_ONCE(per_cpu(acknowledged, cpu)) >= ticket)
			return false;
	}
	return true;
}
#else
static bool needs_interrupt(unsigned int cpu)
{
	return true;
}
#endif

static void fence(void *unused)
{
	/* Pairs with both fences of fence_remotely(). */
	smp_mb();
}

/*
 * An offline CPU needs none. It passed a full barrier after its last exit from a
 * lock, and passes one after it shows in cpu_online_mask.
 */
HELPER(void, __finelock_interrupt, unsigned int cpu)
{
	smp_call_function_single(cpu, fence, NULL, true);
}

HELPER(void, __finelock_fence_quietly, unsigned int cpu)
{
	if (cpu < nr_cpu_ids && cpu_online(cpu) && needs_interrupt(cpu))
		__finelock_interrupt(cpu);
}

HELPER(void, __finelock_fence_batch, void)
{
	unsigned int cpu;

	cpumask_clear(&batch_to_interrupt);
	for_each_cpu_and(cpu, &batch, cpu_online_mask)
		if (needs_interrupt(cpu))
			__cpumask_set_cpu(cpu, &batch_to_interrupt);
	on_each_cpu_mask(&batch_to_interrupt, fence, NULL, true);
}

HELPER(void, __finelock_admit, unsigned int cpu)
{
	mutex_lock(per_cpu_ptr(&visitor_mutex, cpu));
}

HELPER(void, __finelock_dismiss, unsigned int cpu)
{
	mutex_unlock(per_cpu_ptr(&visitor_mutex, cpu));
}

HELPER(void, __finelock_begin_batch, void)
{
	mutex_lock(&batch_mutex);
	cpumask_clear(&batch);
}

HELPER(void, __finelock_add_to_batch, unsigned int cpu)
{
	mutex_lock_nest_lock(per_cpu_ptr(&visitor_mutex, cpu), &batch_mutex);
	__cpumask_set_cpu(cpu, &batch);
}

HELPER(bool, __finelock_is_in_batch, unsigned int cpu)
{
	return cpumask_test_cpu(cpu, &batch);
}

HELPER(void, __finelock_end_batch, void)
{
	mutex_unlock(&batch_mutex);
}

void __finelock_init_visitors(void);
void __finelock_init_visitors(void)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		mutex_init(per_cpu_ptr(&visitor_mutex, cpu));
}
