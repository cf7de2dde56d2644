/* SPDX-License-Identifier: GPL-2.0 */
/* No atomic at home, and a drain neither runs work on a CPU nor wakes one that is isolated. */

#include <finelock.h>

#define cache_lock_t	struct finelock_slot
#define CACHE_LOCK_INIT	FINELOCK_SLOT_INIT(caches.lock)

#include "cache.h"

#define cache_locks	finelock_percpu_of(&caches.lock)

static __always_inline struct cpu_cache *cache_trylock(void)
{
	return finelock_local_trylock(cache_locks) ? NULL : this_cpu_ptr(&caches);
}

static __always_inline void cache_unlock(struct cpu_cache *cache)
{
	finelock_local_unlock(cache_locks);
}

static bool is_worth_a_visit(unsigned int cpu, void *taken)
{
	return cache_count(cpu);
}

/* Chains the objects through their first words, to free them once no lock is held. */
static void take_all(unsigned int cpu, void *taken)
{
	struct cpu_cache *cache = per_cpu_ptr(&caches, cpu);

	while (cache->count)
		__llist_add(cache->objects[--cache->count], taken);
}

static __maybe_unused unsigned long cache_drain(void)
{
	struct llist_node *object, *next;
	unsigned long freed = 0;
	LLIST_HEAD(taken);

	/* It fails only where it may not sleep. */
	WARN_ON(finelock_visit_each(cache_locks, is_worth_a_visit, take_all, &taken));
	llist_for_each_safe(object, next, taken.first) {
		kmem_cache_free(slab, object);
		freed++;
	}
	return freed;
}
