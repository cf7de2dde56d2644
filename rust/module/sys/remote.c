// SPDX-License-Identifier: GPL-2.0
/*
 * The per-CPU words of rust/algorithms/machine/remote.rs, which decides when a
 * visitor needs an interrupt, and an interrupt that its sender does not wait for.
 */

#include <finelock.h>
#include <linux/context_tracking_state.h>
#include <linux/cpuhotplug.h>
#include <linux/delay.h>
#include <linux/percpu.h>
#include <linux/smp.h>
#include <linux/tick.h>
#include <linux/timekeeping.h>

#include "helper.h"

/* Defined in c_api.rs. */
int __finelock_answer(unsigned int cpu);
int __finelock_come_online(unsigned int cpu);
int __finelock_go_offline(unsigned int cpu);

DEFINE_PER_CPU(u32, __finelock_hotplug) = __FINELOCK_OFFLINE;
EXPORT_PER_CPU_SYMBOL_GPL(__finelock_hotplug);

struct requests {
	u32 asked, answered;
	/* Whoever sets this owns @call, until the interrupt clears it. */
	u32 is_pending;
	call_single_data_t call;
};

static DEFINE_PER_CPU_ALIGNED(struct requests, requests);

/* Rust's Remote. */
struct remote {
	u32 *hotplug;
	atomic_t *context;
	u32 *asked, *answered;
};

#ifdef CONFIG_CONTEXT_TRACKING_IDLE
static_assert(CT_RCU_WATCHING == 4);
#define context_of(cpu) (&per_cpu(context_tracking, cpu).state)
#else
/* A kernel that does not track its one CPU is always watching it. */
static atomic_t watching = ATOMIC_INIT(4);
#define context_of(cpu) ((void)(cpu), &watching)
#endif

HELPER(struct remote, __finelock_remote, unsigned int cpu)
{
	struct requests *own = per_cpu_ptr(&requests, cpu);

	return (struct remote){
		per_cpu_ptr(&__finelock_hotplug, cpu), context_of(cpu), &own->asked, &own->answered
	};
}

HELPER(bool, __finelock_is_isolated, unsigned int cpu)
{
	return tick_nohz_full_cpu(cpu);
}

static void on_interrupt(void *cpu)
{
	/* Pairs with the xchg() below: whoever found it pending has its request seen. */
	xchg(&per_cpu(requests, (long)cpu).is_pending, false);
	__finelock_answer((long)cpu);
}

/* Interrupts are off, so that nobody waits for a sender that has been preempted. */
HELPER(void, __finelock_kick, unsigned int cpu)
{
	struct requests *own = per_cpu_ptr(&requests, cpu);

	guard(irqsave)();
	if (xchg(&own->is_pending, true))
		return;
	INIT_CSD(&own->call, on_interrupt, (void *)(long)cpu);
	if (smp_call_function_single_async(cpu, &own->call))
		xchg(&own->is_pending, false);
}

/* Returns the time in nanoseconds, by a clock that an NMI may read. */
HELPER(u64, __finelock_wait_a_microsecond, void)
{
	udelay(1);
	return ktime_get_mono_fast_ns();
}

static void fence(void *unused)
{
	/* Pairs with both fences of fence_remotely(). */
	smp_mb();
}

/* For the bare algorithm and for TaskLock, whose homes do not answer. */
HELPER(void, __finelock_interrupt, unsigned int cpu)
{
	smp_call_function_single(cpu, fence, NULL, true);
}

static int hotplug_state;

int __finelock_init_remote(void);
int __finelock_init_remote(void)
{
	hotplug_state = cpuhp_setup_state(CPUHP_AP_ONLINE_DYN, "finelock:online",
					  __finelock_come_online, __finelock_go_offline);
	return min(hotplug_state, 0);
}

void __finelock_exit_remote(void);
void __finelock_exit_remote(void)
{
	unsigned int cpu;

	cpuhp_remove_state_nocalls(hotplug_state);
	for_each_possible_cpu(cpu)
		while (READ_ONCE(per_cpu(requests, cpu).is_pending))
			cond_resched();
	/* A handler may still be running. */
	synchronize_rcu();
}
