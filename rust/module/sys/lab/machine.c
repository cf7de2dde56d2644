// SPDX-License-Identifier: GPL-2.0
/* What a result says of the machine and its kernel. */

#include <linux/spinlock.h>
#include <linux/topology.h>
#include <linux/utsname.h>

#ifdef CONFIG_X86
#include <asm/cpuid/api.h>
#include <asm/hypervisor.h>
#include <asm/kvm_para.h>
#endif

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

#if defined(CONFIG_X86) && defined(CONFIG_PARAVIRT)
/* virt_spin_lock_key is not exported, so this follows the code that sets it. */
static const char *queued_spinlock_variant(void)
{
	if (!boot_cpu_has(X86_FEATURE_HYPERVISOR))
		return "queued";
#ifdef CONFIG_PARAVIRT_SPINLOCKS
	/* Until a hypervisor fills them in, both hooks are the same empty one. */
	if ((void *)pv_ops_lock.wait != (void *)pv_ops_lock.kick)
		return "paravirtual";
	if (hypervisor_is_type(X86_HYPER_XEN_PV) || hypervisor_is_type(X86_HYPER_XEN_HVM))
		return "queued";
	if (hypervisor_is_type(X86_HYPER_KVM)) {
		u32 leaf = cpuid_base_hypervisor(KVM_SIGNATURE, 0) | KVM_CPUID_FEATURES;

		if (cpuid_edx(leaf) & BIT(KVM_HINTS_REALTIME) || num_possible_cpus() == 1 ||
		    cpuid_eax(leaf) & BIT(KVM_FEATURE_PV_UNHALT))
			return "queued";
	}
#endif
	return "test-and-set";
}
#else
static const char *queued_spinlock_variant(void)
{
	return "queued";
}
#endif

const char *finelock_spinlock_variant(void)
{
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return "rt-mutex";
	if (!IS_ENABLED(CONFIG_SMP))
		return "uniprocessor";
	if (!IS_ENABLED(CONFIG_QUEUED_SPINLOCKS))
		return "architecture";
	return queued_spinlock_variant();
}
