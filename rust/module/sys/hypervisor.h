/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the kernel's own queued spinlock has become. In an x86 guest it may be a
 * test-and-set lock or a paravirtual one. Modules cannot read the static key that
 * says so, so this follows kvm_spinlock_init() and xen_init_spinlocks().
 */
#ifndef _FINELOCK_HYPERVISOR_H
#define _FINELOCK_HYPERVISOR_H

#include <linux/cpumask.h>
#include <linux/spinlock.h>

/* Only the first is first come, first served. */
enum qspinlock_mode { QSPINLOCK_NATIVE, QSPINLOCK_PARAVIRTUAL, QSPINLOCK_TEST_AND_SET };

#if defined(CONFIG_X86) && defined(CONFIG_PARAVIRT_SPINLOCKS)
#include <asm/cpuid/api.h>
#include <asm/hypervisor.h>
#include <linux/kvm_para.h>
#include <xen/xen.h>

/* Older kernels keep these operations among the others. */
#ifndef _ASM_X86_PARAVIRT_SPINLOCK_H
#define pv_ops_lock pv_ops.lock
#endif

static inline enum qspinlock_mode guest_qspinlock_mode(void)
{
	u32 leaf;

	if (pv_ops_lock.wait != paravirt_nop)
		return QSPINLOCK_PARAVIRTUAL;
	if (!IS_ENABLED(CONFIG_KVM_GUEST) || !hypervisor_is_type(X86_HYPER_KVM))
		return xen_domain() ? QSPINLOCK_NATIVE : QSPINLOCK_TEST_AND_SET;

	/* Paravirtual spinlocks that are on offer and not in use mean nopvspin. */
	leaf = cpuid_base_hypervisor(KVM_SIGNATURE, 0) | KVM_CPUID_FEATURES;
	if (kvm_para_has_hint(KVM_HINTS_REALTIME) || num_possible_cpus() == 1 ||
	    cpuid_eax(leaf) & BIT(KVM_FEATURE_PV_UNHALT))
		return QSPINLOCK_NATIVE;
	return QSPINLOCK_TEST_AND_SET;
}
#else
#define guest_qspinlock_mode() QSPINLOCK_TEST_AND_SET
#endif

static inline enum qspinlock_mode qspinlock_mode(void)
{
#if defined(CONFIG_X86) && defined(CONFIG_PARAVIRT)
	if (boot_cpu_has(X86_FEATURE_HYPERVISOR))
		return guest_qspinlock_mode();
#endif
	return QSPINLOCK_NATIVE;
}

#endif /* _FINELOCK_HYPERVISOR_H */
