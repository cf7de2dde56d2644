// SPDX-License-Identifier: GPL-2.0
/* Two tasks that keep in step. */

#include "pair.h"

static void (*pair_body)(unsigned int cpu);
static unsigned long end;
static atomic_t arrivals;
static bool goes_on;

/* The last to come runs @by_last for both. */
static void arrive(void (*by_last)(void))
{
	static unsigned int meetings;
	unsigned int meeting = READ_ONCE(meetings);

	if (atomic_inc_return(&arrivals) == 2) {
		atomic_set(&arrivals, 0);
		if (by_last)
			by_last();
		/* Pairs with the acquire below. */
		smp_store_release(&meetings, meeting + 1);
	}
	/* Pairs with the release above. */
	while (smp_load_acquire(&meetings) == meeting)
		cpu_relax();
}

void meet(void)
{
	arrive(NULL);
}

static void decide(void)
{
	goes_on = time_before(jiffies, end);
}

bool another_round(void)
{
	cond_resched();
	arrive(decide);
	return goes_on;
}

void spin_for(unsigned int turns)
{
	while (turns--)
		barrier();
}

static void run_pair(unsigned int cpu)
{
	meet();
	pair_body(cpu);
}

int on_two_cpus(void (*body)(unsigned int cpu))
{
	static const struct cpumask both = { { BIT(0) | BIT(1) } };

	pair_body = body;
	end = jiffies + HZ / 2;
	return on_cpus(&both, run_pair);
}
