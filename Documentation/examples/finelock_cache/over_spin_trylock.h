/* SPDX-License-Identifier: GPL-2.0 */
/* The page allocator's way: a drain disturbs nobody, but each access is a locked instruction. */

#include <linux/sched.h>
#include <linux/spinlock.h>

#define cache_lock_t	spinlock_t
#define CACHE_LOCK_INIT	__SPIN_LOCK_UNLOCKED(caches.lock)

#include "cache.h"

#ifdef CONFIG_PREEMPT_RT
#define pin()	migrate_disable()
#define unpin()	migrate_enable()
#else
#define pin()	preempt_disable()
#define unpin()	preempt_enable()
#endif

static __always_inline struct cpu_cache *cache_trylock(void)
{
	struct cpu_cache *cache;

	pin();
	cache = this_cpu_ptr(&caches);
	if (likely(spin_trylock(&cache->lock)))
		return cache;
	unpin();
	return NULL;
}

static __always_inline void cache_unlock(struct cpu_cache *cache)
{
	spin_unlock(&cache->lock);
	unpin();
}

static unsigned int spill_all(unsigned int cpu)
{
	struct cpu_cache *cache = per_cpu_ptr(&caches, cpu);

	guard(spinlock)(&cache->lock);
	return cache_spill(cache, CAPACITY);
}

static __maybe_unused unsigned long cache_drain(void)
{
	unsigned long freed = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		if (cache_count(cpu))
			freed += spill_all(cpu);
	return freed;
}

static __maybe_unused void cache_drain_dead(unsigned int cpu)
{
	spill_all(cpu);
}
