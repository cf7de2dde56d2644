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
	struct haul haul;
}, drains);

static void take_own(struct work_struct *work)
{
	local_lock(&caches.lock);
	cache_take(this_cpu_ptr(&caches), &container_of(work, struct drain, work)->haul, CAPACITY);
	local_unlock(&caches.lock);
}

static __maybe_unused unsigned long cache_drain(void)
{
	static DEFINE_MUTEX(draining);
	unsigned long freed = 0;
	unsigned int cpu;

	guard(cpus_read_lock)();
	guard(mutex)(&draining);
	for_each_possible_cpu(cpu) {
		struct drain *drain = per_cpu_ptr(&drains, cpu);

		INIT_WORK(&drain->work, take_own);
		drain->haul.count = 0;
		if (!cpu_online(cpu))
			cache_take(per_cpu_ptr(&caches, cpu), &drain->haul, CAPACITY);
		else if (cache_count(cpu))
			schedule_work_on(cpu, &drain->work);
	}
	for_each_possible_cpu(cpu) {
		struct drain *drain = per_cpu_ptr(&drains, cpu);

		flush_work(&drain->work);
		kmem_cache_free_bulk(slab, drain->haul.count, drain->haul.objects);
		freed += drain->haul.count;
	}
	return freed;
}
