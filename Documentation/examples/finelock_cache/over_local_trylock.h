/* SPDX-License-Identifier: GPL-2.0 */
/* The way of SLUB and memcg: no atomic at home, but a drain runs work on each CPU. */

#include <linux/cpu.h>
#include <linux/local_lock.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>

#define cache_lock_t	local_trylock_t
#define CACHE_LOCK_INIT	INIT_LOCAL_TRYLOCK(caches.lock)

#include "cache.h"

static __always_inline struct cpu_cache *cache_trylock(void)
{
	return local_trylock(&caches.lock) ? this_cpu_ptr(&caches) : NULL;
}

static __always_inline void cache_unlock(struct cpu_cache *cache)
{
	local_unlock(&caches.lock);
}

static DEFINE_PER_CPU(struct drain {
	struct work_struct work;
	unsigned int freed;
}, drains);

static void spill_own(struct work_struct *work)
{
	struct drain *drain = container_of(work, struct drain, work);

	local_lock(&caches.lock);
	drain->freed = cache_spill(this_cpu_ptr(&caches), CAPACITY);
	local_unlock(&caches.lock);
}

static __maybe_unused unsigned long cache_drain(void)
{
	static DEFINE_MUTEX(draining);
	unsigned long freed = 0;
	unsigned int cpu;

	guard(cpus_read_lock)();
	guard(mutex)(&draining);
	for_each_online_cpu(cpu) {
		struct drain *drain = per_cpu_ptr(&drains, cpu);

		INIT_WORK(&drain->work, spill_own);
		drain->freed = 0;
		if (cache_count(cpu))
			schedule_work_on(cpu, &drain->work);
	}
	for_each_online_cpu(cpu) {
		struct drain *drain = per_cpu_ptr(&drains, cpu);

		flush_work(&drain->work);
		freed += drain->freed;
	}
	return freed;
}

/* Hotplug keeps cache_drain() out meanwhile. */
static __maybe_unused void cache_drain_dead(unsigned int cpu)
{
	cache_spill(per_cpu_ptr(&caches, cpu), CAPACITY);
}
