// SPDX-License-Identifier: GPL-2.0
/* What Rust lacks: module parameters on the oldest supported kernel, and power management. */

#include <linux/device.h>
#include <linux/freezer.h>
#include <linux/module.h>
#include <linux/pm_domain.h>

extern unsigned int part;
unsigned int part;
module_param(part, uint, 0);
MODULE_PARM_DESC(part, "0: every case; 1: wait to be killed; 2: ABBA with a mutex; 3: wait under a spinlock; 4: as 1, among freezable waiters");

void join_the_freezer(void);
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

struct device *add_suspend_stop(void);
struct device *add_suspend_stop(void)
{
	struct device *dev = root_device_register("finelock_waits");

	if (!IS_ERR(dev))
		dev_pm_domain_set(dev, &suspend_stop);
	return dev;
}

void remove_suspend_stop(struct device *dev);
void remove_suspend_stop(struct device *dev)
{
	root_device_unregister(dev);
}
