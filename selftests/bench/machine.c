// SPDX-License-Identifier: GPL-2.0
/* What every loop runs on: two threads, and some work for them to do. */

#include <linux/workqueue.h>

#include "cost.h"

static void (*thread_body)(unsigned int thread);
static struct work_struct works[2];

static void run_thread(struct work_struct *work)
{
	thread_body(work - works);
}

void cost_on_cpus(unsigned int threads, void (*body)(unsigned int thread))
{
	thread_body = body;
	for (unsigned int cpu = 0; cpu < threads; cpu++) {
		INIT_WORK(&works[cpu], run_thread);
		queue_work_on(cpu, system_highpri_wq, &works[cpu]);
	}
	for (unsigned int cpu = 0; cpu < threads; cpu++)
		flush_work(&works[cpu]);
}

int __weak cost_resize_machine(const struct cpumask *cpus)
{
	return 0;
}

/* A chain of multiplications, each about three cycles. */
noinline void cost_work(u32 amount)
{
	u64 value = amount;

	while (amount--) {
		value *= value;
		OPTIMIZER_HIDE_VAR(value);
		asm volatile("" :: "r"(value));
	}
}
