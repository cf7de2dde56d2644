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
#include <linux/slab.h>
#include <linux/topology.h>
#include <trace/events/lock.h>

#include "helper.h"

const char __finelock_layout_4;
EXPORT_SYMBOL_GPL(__finelock_layout_4);

HELPER(void *, __finelock_alloc, size_t size, size_t align, int cpu)
{
	bool is_cpu = cpu >= 0 && cpu < nr_cpu_ids && cpu_possible(cpu);

	return kvmalloc_node_align(size, align,
				   GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN,
				   is_cpu ? cpu_to_node(cpu) : NUMA_NO_NODE);
}

HELPER(void __percpu *, __finelock_alloc_percpu, size_t size, size_t align)
{
	return __alloc_percpu_gfp(size, align, GFP_KERNEL | __GFP_NOWARN);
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
	struct lock_class_key *key, u8 wait_type)
{
	debug_check_no_locks_freed(map, sizeof(*map));
	lockdep_init_map_wait(map, name, key, 0, wait_type);
}

HELPER(unsigned long, __finelock_return_address, void)
{
	return _RET_IP_;
}

HELPER(void, __finelock_lockdep_acquire, struct lockdep_map *map, unsigned int subclass,
	bool is_try, unsigned long ip)
{
	__finelock_note_acquire(map, subclass, is_try, ip);
}

HELPER(void, __finelock_lockdep_release, struct lockdep_map *map)
{
	lock_release(map, _RET_IP_);
}
#endif

/* A guard can neither fail nor run its scope unlocked, and only -EBUSY can pass. */
void __finelock_guard_refused(int error)
{
	if (error != -EBUSY) {
		pr_crit("finelock: guard() was refused: %pe\n", ERR_PTR(error));
		BUG();
	}
	WARN_ONCE(1, "finelock: the home of a biased lock has not answered for a second\n");
}
EXPORT_SYMBOL_GPL(__finelock_guard_refused);

HELPER(void, __finelock_yield, void)
{
	might_sleep();
	cond_resched();
}

/* Defined in c_api.rs. */
EXPORT_SYMBOL_GPL(__finelock_create);
EXPORT_SYMBOL_GPL(finelock_destroy);
EXPORT_SYMBOL_GPL(__finelock_enter);
EXPORT_SYMBOL_GPL(__finelock_try_enter);
EXPORT_SYMBOL_GPL(__finelock_exit);
EXPORT_SYMBOL_GPL(__finelock_percpu_create);
EXPORT_SYMBOL_GPL(__finelock_slots_init);
EXPORT_SYMBOL_GPL(finelock_percpu_destroy);
EXPORT_SYMBOL_GPL(__finelock_local_enter);
EXPORT_SYMBOL_GPL(__finelock_visit_begin);
EXPORT_SYMBOL_GPL(__finelock_visit_acquire);
EXPORT_SYMBOL_GPL(__finelock_visit_release);
EXPORT_SYMBOL_GPL(__finelock_visit_is_held);
EXPORT_SYMBOL_GPL(__finelock_visit_each);
