// SPDX-License-Identifier: GPL-2.0
/* Loading this times the loops on CPUs 0 and 1, and logs the samples. */

#include <linux/cpu.h>
#include <linux/module.h>

#include "cost.h"

static unsigned int rounds = 21;
module_param(rounds, uint, 0);
MODULE_PARM_DESC(rounds, "How many samples to take of each loop");

static bool races = true;
module_param(races, bool, 0);
MODULE_PARM_DESC(races, "Whether two CPUs contend too");

static char *only = "";
module_param(only, charp, 0);
MODULE_PARM_DESC(only, "Leave out the locks for a set of CPUs whose name lacks this");

static int __init cost_init(void)
{
	guard(cpus_read_lock)();
	if (!cpu_online(0) || !cpu_online(1)) {
		pr_err("CPUs 0 and 1 must be online\n");
		return -ENODEV;
	}
	return cost_run(rounds, races, only);
}
module_init(cost_init);

static void __exit cost_exit(void)
{
}
module_exit(cost_exit);

MODULE_DESCRIPTION("What finelock's locks cost, beside the kernel's own");
MODULE_LICENSE("GPL");
