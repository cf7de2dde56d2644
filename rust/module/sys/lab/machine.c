// SPDX-License-Identifier: GPL-2.0
/* What a result says of the machine and its kernel. */

#include <linux/topology.h>
#include <linux/utsname.h>

#include "../hypervisor.h"

u32 finelock_cpu_node(u32 cpu);
u32 finelock_cpu_core(u32 cpu);
const char *finelock_module_version(void);
const char *finelock_kernel_release(void);
const char *finelock_spinlock_variant(void);

u32 finelock_cpu_node(u32 cpu)
{
	return cpu < nr_cpu_ids && cpu_possible(cpu) ? max(cpu_to_node(cpu), 0) : 0;
}

u32 finelock_cpu_core(u32 cpu)
{
	if (cpu >= nr_cpu_ids || !cpu_possible(cpu))
		return cpu;
	/* A CPU that has just gone offline has no siblings. */
	return min(cpu, cpumask_first(topology_sibling_cpumask(cpu)));
}

const char *finelock_module_version(void)
{
	return FINELOCK_VERSION;
}

const char *finelock_kernel_release(void)
{
	return init_utsname()->release;
}

const char *finelock_spinlock_variant(void)
{
	static const char * const modes[] = {
		[QSPINLOCK_NATIVE] = "queued",
		[QSPINLOCK_PARAVIRTUAL] = "paravirtual",
		[QSPINLOCK_TEST_AND_SET] = "test-and-set",
	};

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return "rt-mutex";
	if (!IS_ENABLED(CONFIG_SMP))
		return "uniprocessor";
	if (!IS_ENABLED(CONFIG_QUEUED_SPINLOCKS))
		return "architecture";
	return modes[qspinlock_mode()];
}
