/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether the kernel's own spinlock is first come, first served. In an x86 guest it
 * may be a test-and-set lock or a paravirtual one. Modules cannot read the static key
 * that says so, so this follows kvm_spinlock_init() and xen_init_spinlocks().
 */
#ifndef _FINELOCK_HYPERVISOR_H
#define _FINELOCK_HYPERVISOR_H

#include <linux/spinlock.h>

#if defined(CONFIG_X86) && defined(CONFIG_PARAVIRT_SPINLOCKS)
#include <asm/cpuid/api.h>
#include <asm/hypervisor.h>
#include <linux/kvm_para.h>
#include <xen/xen.h>

/* Older kernels keep these operations among the others. */
#ifndef _ASM_X86_PARAVIRT_SPINLOCK_H
#define pv_ops_lock pv_ops.lock
#endif

/* As with nopvspin, or KVM's hint that each CPU has a core of its own. */
static inline bool guest_chose_native_spinlocks(void)
{
	u32 features;

	if (pv_ops_lock.wait != paravirt_nop)
		return false;
	if (!IS_ENABLED(CONFIG_KVM_GUEST) || !hypervisor_is_type(X86_HYPER_KVM))
		return xen_domain();
	features = cpuid_eax(cpuid_base_hypervisor(KVM_SIGNATURE, 0) | KVM_CPUID_FEATURES);
	return kvm_para_has_hint(KVM_HINTS_REALTIME) || features & BIT(KVM_FEATURE_PV_UNHALT);
}
#else
#define guest_chose_native_spinlocks() false
#endif

static inline bool kernel_queues_at_once(void)
{
#if defined(CONFIG_X86) && defined(CONFIG_PARAVIRT)
	if (boot_cpu_has(X86_FEATURE_HYPERVISOR))
		return guest_chose_native_spinlocks();
#endif
	return true;
}

#endif /* _FINELOCK_HYPERVISOR_H */
