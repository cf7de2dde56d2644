// SPDX-License-Identifier: GPL-2.0
/*
 * The macros and inline functions that the locks need and the Rust bindings
 * lack, and the module's exports. A dependent Rust module compiles the generic
 * lock types itself, so it links with these helpers too.
 */

#include <finelock.h>
#include <linux/export.h>
#include <linux/lockdep.h>
#include <linux/percpu.h>
#include <linux/rcuwait.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/smp.h>
#include <linux/topology.h>
#include <trace/events/lock.h>

/* Defines a function that only Rust calls. */
#define HELPER(type, name, ...)		\
	type name(__VA_ARGS__);		\
	EXPORT_SYMBOL_GPL(name);	\
	type name(__VA_ARGS__)

HELPER(void *, __finelock_alloc, size_t size, size_t align, int cpu)
{
	bool is_cpu = cpu >= 0 && cpu < nr_cpu_ids && cpu_possible(cpu);

	return kvmalloc_node_align(size, align,
				   GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN,
				   is_cpu ? cpu_to_node(cpu) : NUMA_NO_NODE);
}

HELPER(unsigned int, __finelock_pin, void)
{
	return get_cpu();
}

HELPER(void, __finelock_unpin, void)
{
	put_cpu();
}

/*
 * Safe Rust may drop guards in any order, so the flags cannot live in a guard:
 * the outermost pin saves them here, and the last unpin restores them. The
 * depth changes first on the way in and last on the way out, for an NMI.
 *
 * local_bh_enable() may run softirqs, with interrupts on. So while the depth is
 * not zero it is owed, and the last unpin pays.
 */
static DEFINE_PER_CPU(unsigned int, irq_depth);
static DEFINE_PER_CPU(unsigned long, irq_flags);
static DEFINE_PER_CPU(unsigned int, bh_enables_owed);

HELPER(unsigned int, __finelock_pin_bh, void)
{
	__finelock_bh_disable();
	return get_cpu();
}

HELPER(void, __finelock_unpin_bh, void)
{
	if (unlikely(this_cpu_read(irq_depth)))
		this_cpu_inc(bh_enables_owed);
	else
		__finelock_bh_enable();
	put_cpu();
}

HELPER(unsigned int, __finelock_pin_irq, void)
{
	unsigned long flags;

	local_irq_save(flags);
	if (this_cpu_inc_return(irq_depth) == 1)
		this_cpu_write(irq_flags, flags);
	return get_cpu();
}

HELPER(void, __finelock_unpin_irq, void)
{
	unsigned long flags = this_cpu_read(irq_flags);
	unsigned int owed = 0;

	if (unlikely(this_cpu_read(bh_enables_owed)) && this_cpu_read(irq_depth) == 1)
		owed = this_cpu_xchg(bh_enables_owed, 0);
	if (!this_cpu_dec_return(irq_depth))
		local_irq_restore(flags);
	while (owed--)
		__finelock_bh_enable();
	put_cpu();
}

HELPER(bool, __finelock_may_interrupt, void)
{
	return in_task() && !irqs_disabled();
}

HELPER(bool, __finelock_may_sleep, void)
{
	return !in_atomic() && !irqs_disabled() && !rcu_preempt_depth();
}

static void fence(void *unused)
{
	/* Pairs with the fences around the interrupt in Hardware::remote_fence(). */
	smp_mb();
}

HELPER(void, __finelock_interrupt, unsigned int cpu)
{
	/*
	 * An offline CPU needs none. It passed a full barrier after its last
	 * exit from a lock, and passes one after it shows in cpu_online_mask.
	 */
	smp_call_function_single(cpu, fence, NULL, true);
}

HELPER(void, __finelock_contention_begin, void *lock, bool is_mutex, bool spins)
{
	trace_contention_begin(lock, (is_mutex ? LCB_F_MUTEX : 0) | (spins ? LCB_F_SPIN : 0));
}

HELPER(void, __finelock_contention_end, void *lock, int errno)
{
	trace_contention_end(lock, errno);
}

#ifdef CONFIG_DEBUG_LOCK_ALLOC
HELPER(void, __finelock_lockdep_init, struct lockdep_map *map, const char *name,
       struct lock_class_key *key, bool is_mutex)
{
	lockdep_init_map_wait(map, name, key, 0, is_mutex ? LD_WAIT_SLEEP : LD_WAIT_SPIN);
}

HELPER(void, __finelock_lockdep_acquire, struct lockdep_map *map, bool is_try)
{
	lock_acquire_exclusive(map, 0, is_try, NULL, _RET_IP_);
}

HELPER(void, __finelock_lockdep_release, struct lockdep_map *map)
{
	lock_release(map, _RET_IP_);
}
#endif

/* A negative @ns is no timeout. The xchg pairs with the one below. */
HELPER(void, __finelock_sleep, struct rcuwait *wait, u32 *token, unsigned int state, s64 ns)
{
	long timeout = ns < 0 ? MAX_SCHEDULE_TIMEOUT : nsecs_to_jiffies(ns) + 1;

	rcuwait_wait_event_timeout(wait, xchg(token, 0), state, timeout);
}

HELPER(void, __finelock_wake, struct rcuwait *wait, u32 *token)
{
	if (!xchg(token, 1))
		rcuwait_wake_up(wait);
}

HELPER(bool, __finelock_resched_and_check, unsigned int state)
{
	cond_resched();
	return signal_pending_state(state, current);
}

/* Defined in c_api.rs. */
EXPORT_SYMBOL_GPL(__finelock_create);
EXPORT_SYMBOL_GPL(finelock_destroy);
EXPORT_SYMBOL_GPL(__finelock_acquire);
EXPORT_SYMBOL_GPL(__finelock_try_acquire);
EXPORT_SYMBOL_GPL(__finelock_release);
EXPORT_SYMBOL_GPL(__finelock_is_held);
EXPORT_SYMBOL_GPL(__finelock_percpu_create);
EXPORT_SYMBOL_GPL(finelock_percpu_destroy);
EXPORT_SYMBOL_GPL(__finelock_percpu_acquire);
EXPORT_SYMBOL_GPL(__finelock_percpu_release);
EXPORT_SYMBOL_GPL(__finelock_percpu_is_held);
EXPORT_SYMBOL_GPL(__finelock_visit_begin);
EXPORT_SYMBOL_GPL(__finelock_visit_acquire);
EXPORT_SYMBOL_GPL(__finelock_visit_release);
EXPORT_SYMBOL_GPL(__finelock_visit_end);
