// SPDX-License-Identifier: GPL-2.0
/* What the scripts and the Rust scenarios cannot do for themselves. */

#include <linux/device.h>
#include <linux/freezer.h>
#include <linux/interrupt.h>
#include <linux/mm.h>
#include <linux/pm_domain.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/topology.h>

#include "test.h"

/* Keeps everything else off the caller's CPU, until a signal comes. */
int scenario_hog(void)
{
	unsigned long deadline = jiffies + 15 * HZ;

	guard(preempt)();
	while (!signal_pending(current)) {
		if (time_after(jiffies, deadline))
			return -ETIMEDOUT;
		cpu_relax();
	}
	return 0;
}

/* The control for kmemleak. A stale pointer can hide one block, but hardly all. */
int scenario_leak(void)
{
	for (int i = 0; i < 32; i++) {
		void *block = kzalloc(200, GFP_KERNEL);

		OPTIMIZER_HIDE_VAR(block);
		if (!block)
			return -ENOMEM;
	}
	return 0;
}

bool is_near(const void *address, unsigned int cpu)
{
	struct page *page = is_vmalloc_addr(address) ? vmalloc_to_page(address) :
						       virt_to_page(address);

	return page_to_nid(page) == cpu_to_node(cpu);
}

bool interrupts_are_off(void)
{
	return irqs_disabled();
}

/* Each count that a guard could leave wrong, in one word. */
u64 context_depths(void)
{
	return (u64)(u16)rcu_preempt_depth() << 48 | (u64)current->migration_disabled << 32 |
	       preempt_count() | softirq_count();
}

#ifdef HARDIRQ_DISABLE_OFFSET
static DEFINE_RAW_SPINLOCK(kernel_lock);

bool take_kernel_lock(void)
{
	raw_spin_lock_irq_disable(&kernel_lock);
	return true;
}

void drop_kernel_lock(void)
{
	raw_spin_unlock_irq_enable(&kernel_lock);
}
#else
bool take_kernel_lock(void)
{
	return false;
}

void drop_kernel_lock(void)
{
}
#endif

static bool has_run;

static void run_tasklet(struct tasklet_struct *tasklet)
{
	set_flag(&has_run);
}

static DECLARE_TASKLET(tasklet, run_tasklet);

void raise_tasklet(void)
{
	has_run = false;
	tasklet_schedule(&tasklet);
}

bool has_tasklet_run(bool waits)
{
	if (waits && await_flag(&has_run))
		tasklet_kill(&tasklet);
	return READ_ONCE(has_run);
}

void join_the_freezer(void)
{
	set_freezable();
}

/* As pm_test=freezer, which few kernels have. Nothing can be relied on to wake a guest. */
static int turn_back(struct device *dev)
{
	dev_info(dev, "every task is frozen\n");
	return -ECANCELED;
}

static struct dev_pm_domain suspend_stop = { .ops.prepare = turn_back };

struct device *add_suspend_stop(void)
{
	struct device *dev = root_device_register(KBUILD_MODNAME);

	if (!IS_ERR(dev))
		dev_pm_domain_set(dev, &suspend_stop);
	return dev;
}

void remove_suspend_stop(struct device *dev)
{
	root_device_unregister(dev);
}
