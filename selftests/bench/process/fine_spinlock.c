// SPDX-License-Identifier: GPL-2.0
/* What our spinlock needs of a kernel on bare metal, whose number of CPUs a row can choose. */

#include <linux/cpumask.h>
#include <linux/mm.h>
#include <linux/processor.h>

/* It has no feature, so no hypervisor: the kernel's spinlock runs in that mode too. */
struct cpuinfo_x86 boot_cpu_data;

/* All memory is mapped once, as in the kernel's linear map. */
unsigned long page_offset_base, phys_base, vmemmap_base;

int is_vmalloc_or_module_addr(const void *address)
{
	return false;
}

/* rust/module/spinlock.rs */
int finelock_spin_setup(unsigned int cpus);
void finelock_spin_teardown(void);

int cost_resize_machine(const struct cpumask *cpus)
{
	static bool is_built;
	unsigned int count = 0;
	int error;

	while (count < nr_cpu_ids && cpumask_test_cpu(count, cpus))
		count++;
	if (is_built)
		finelock_spin_teardown();
	error = finelock_spin_setup(count);
	is_built = !error;
	return error;
}
