// SPDX-License-Identifier: GPL-2.0
/* The spinlock's exports, its parameter, and what its Rust needs of the kernel's macros. */

#include <finelock_spinlock.h>
#include <linux/cpumask.h>
#include <linux/moduleparam.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <linux/time64.h>

#include "helper.h"

/* FineSpinLock's back end. As in the kernel's, lockdep and PREEMPT_RT are left to the header. */

HELPER(void, __finelock_spin_init, fine_spinlock_t *lock, const char *name,
	struct lock_class_key *key)
{
	__fine_spin_lock_init(lock, name, key);
}

HELPER(notrace bool, __finelock_spin_trylock, fine_spinlock_t *lock)
{
	return fine_spin_trylock(lock);
}

#if defined(CONFIG_PREEMPT_RT) || defined(CONFIG_DEBUG_LOCK_ALLOC)
HELPER(notrace void, __finelock_spin_lock, fine_spinlock_t *lock)
{
	fine_spin_lock(lock);
}

HELPER(notrace void, __finelock_spin_unlock, fine_spinlock_t *lock)
{
	fine_spin_unlock(lock);
}
#endif

#ifdef CONFIG_LOCKDEP
HELPER(void, __finelock_spin_assert_held, fine_spinlock_t *lock)
{
	lockdep_assert_held(lock);
}
#endif

#ifndef CONFIG_PREEMPT_RT

/* Defined in spinlock.rs. */
EXPORT_SYMBOL_GPL(__fine_spin_lock);
EXPORT_SYMBOL_GPL(__fine_spin_trylock);

static int spin_queue_late = -1;
module_param(spin_queue_late, int, 0644);
MODULE_PARM_DESC(spin_queue_late,
		 "Whether a spinlock's waiters put off queueing, for CPUs that a host may pause (0, 1, or by default -1: under an x86 hypervisor)");

static bool queues_late(void)
{
	int setting = READ_ONCE(spin_queue_late);

#ifdef CONFIG_X86
	/* As virt_spin_lock() decides. */
	if (setting < 0)
		return boot_cpu_has(X86_FEATURE_HYPERVISOR);
#endif
	return setting > 0;
}

/*
 * A queued waiter whose CPU the host has paused stalls all behind it, while each
 * other CPU runs for about a time slice. Newcomers stay out of a queue for longer
 * than it takes to empty at that rate, so one that has formed does not last.
 */
u64 __finelock_spin_patience_ns(void);
u64 __finelock_spin_patience_ns(void)
{
	return queues_late() ? 10ULL * NSEC_PER_MSEC * num_online_cpus() : 0;
}

u64 __finelock_spin_clock_ns(void);
u64 __finelock_spin_clock_ns(void)
{
	return local_clock();
}

unsigned long __finelock_spin_irq_save(void);
unsigned long __finelock_spin_irq_save(void)
{
	unsigned long flags;

	local_irq_save(flags);
	return flags;
}

void __finelock_spin_irq_restore(unsigned long flags);
void __finelock_spin_irq_restore(unsigned long flags)
{
	local_irq_restore(flags);
}

#endif /* !CONFIG_PREEMPT_RT */
