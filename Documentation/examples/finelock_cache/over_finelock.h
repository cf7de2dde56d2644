/* SPDX-License-Identifier: GPL-2.0 */
/* No atomic at home, and a drain neither runs work on a CPU nor wakes one that is isolated. */

#include <finelock.h>

#define cache_lock_t	struct finelock_slot
#define CACHE_LOCK_INIT	FINELOCK_SLOT_INIT(caches.lock)

#include "cache.h"

#define cache_locks	finelock_percpu_of(&caches.lock)

static __always_inline struct cpu_cache *cache_trylock(void)
{
	return finelock_local_lock_nowait(cache_locks) ? NULL : this_cpu_ptr(&caches);
}

static __always_inline void cache_unlock(struct cpu_cache *cache)
{
	finelock_local_unlock(cache_locks);
}

static bool is_worth_a_visit(unsigned int cpu, void *freed)
{
	return cache_count(cpu);
}

static void spill_all(unsigned int cpu, void *freed)
{
	finelock_visit_assert_held(cache_locks, cpu);
	*(unsigned long *)freed += cache_spill(per_cpu_ptr(&caches, cpu), CAPACITY);
}

static __maybe_unused unsigned long cache_drain(void)
{
	unsigned long freed = 0;

	/* It fails only where it may not sleep. */
	WARN_ON(finelock_visit_each(cache_locks, is_worth_a_visit, spill_all, &freed));
	return freed;
}

static __maybe_unused void cache_drain_dead(unsigned int cpu)
{
	guard(finelock_visit)(cache_locks, cpu);
	cache_spill(per_cpu_ptr(&caches, cpu), CAPACITY);
}
