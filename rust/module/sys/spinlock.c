// SPDX-License-Identifier: GPL-2.0
/* The spinlock's exports, its parameter, and what its Rust needs of the kernel's macros. */

#include <finelock_spinlock.h>
#include <linux/cpumask.h>
#include <linux/kasan.h>
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <linux/time64.h>

#include "helper.h"
#include "hypervisor.h"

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
EXPORT_SYMBOL_GPL(__fine_spin_acquire);
EXPORT_SYMBOL_GPL(__fine_spin_try_acquire);
EXPORT_SYMBOL_GPL(__fine_spin_is_locked);
EXPORT_SYMBOL_GPL(__fine_spin_is_contended);

static struct page *page_at(unsigned long address)
{
	const void *untagged = kasan_reset_tag((const void *)address);

	if (is_vmalloc_or_module_addr(untagged))
		return vmalloc_to_page(untagged);
	return virt_to_page(untagged);
}

bool __finelock_spin_is_same_page(unsigned long mine, unsigned long theirs);
bool __finelock_spin_is_same_page(unsigned long mine, unsigned long theirs)
{
	bool is_same = page_at(mine) == page_at(theirs);

	/*
	 * If @theirs has been unmapped, then that attempt is over, and the caller must
	 * see what came of it. Pairs with the release of the slot, before the unmapping.
	 */
	smp_rmb();
	return is_same;
}

static int spin_queue_late = -1;
module_param(spin_queue_late, int, 0644);
MODULE_PARM_DESC(spin_queue_late,
		 "Whether a spinlock's waiters put off queueing, for CPUs that a host may pause (0, 1, or by default -1: unless the kernel's queue at once)");

static bool is_late_by_default;

void __finelock_spin_choose_mode(void);
void __finelock_spin_choose_mode(void)
{
	is_late_by_default = qspinlock_mode() != QSPINLOCK_NATIVE;
}

/*
 * A waiter waits for a holder that the host has paused, while each other CPU runs
 * for about a time slice. Only one that has waited for longer than that queues.
 */
u64 __finelock_spin_patience_ns(void);
u64 __finelock_spin_patience_ns(void)
{
	int setting = READ_ONCE(spin_queue_late);
	bool is_late = setting < 0 ? is_late_by_default : setting;

	return is_late ? 10ULL * NSEC_PER_MSEC * num_online_cpus() : 0;
}

/* Not local_clock(): where the TSC is unstable, that stops a tick after interrupts go off. */
u64 __finelock_spin_clock_ns(void);
u64 __finelock_spin_clock_ns(void)
{
	return sched_clock();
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
