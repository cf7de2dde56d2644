/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A per-CPU cache of objects before a slab, refilled and spilled in batches under
 * its lock. Tasks and softirqs use it alike: whoever finds the lock taken, as by
 * the code that it has interrupted, goes straight to the slab.
 *
 * A back end defines cache_lock_t and CACHE_LOCK_INIT, includes this, and then
 * defines the four functions that are declared below.
 */

#include <linux/percpu.h>
#include <linux/slab.h>

#define CAPACITY	32
#define BATCH		16

struct cpu_cache {
	cache_lock_t lock;
	unsigned int count;
	void *objects[CAPACITY];
};

static DEFINE_PER_CPU_ALIGNED(struct cpu_cache, caches) = { .lock = CACHE_LOCK_INIT };
static struct kmem_cache *slab;

/* This CPU's cache, locked. NULL if it is in use. */
static __always_inline struct cpu_cache *cache_trylock(void);
static __always_inline void cache_unlock(struct cpu_cache *cache);

/* Empties each CPU's cache whose cache_count() is not 0, and returns how many it freed. May sleep. */
static unsigned long cache_drain(void);

/* Empties the cache of a CPU that has gone offline. May sleep. */
static void cache_drain_dead(unsigned int cpu);

static inline unsigned int cache_count(unsigned int cpu)
{
	/* Only a hint, so it needs no lock. */
	return data_race(per_cpu(caches.count, cpu));
}

/* Returns how many it gave back to the slab. The caller holds the cache's lock. */
static noinline unsigned int cache_spill(struct cpu_cache *cache, unsigned int most)
{
	unsigned int spilled = min(cache->count, most);

	cache->count -= spilled;
	kmem_cache_free_bulk(slab, spilled, cache->objects + cache->count);
	return spilled;
}

/* The caller holds the lock of this empty cache, and so may not sleep. */
static noinline bool cache_refill(struct cpu_cache *cache)
{
	if (kmem_cache_alloc_bulk(slab, GFP_ATOMIC | __GFP_NOWARN, BATCH, cache->objects))
		cache->count = BATCH;
	return cache->count;
}

static noinline void *cache_alloc(gfp_t flags)
{
	struct cpu_cache *cache = cache_trylock();
	void *object = NULL;

	if (likely(cache)) {
		if (likely(cache->count) || cache_refill(cache))
			object = cache->objects[--cache->count];
		cache_unlock(cache);
	}
	return likely(object) ? object : kmem_cache_alloc(slab, flags);
}

static noinline void cache_free(void *object)
{
	struct cpu_cache *cache = cache_trylock();

	if (unlikely(!cache)) {
		kmem_cache_free(slab, object);
		return;
	}
	if (unlikely(cache->count == CAPACITY))
		cache_spill(cache, BATCH);
	cache->objects[cache->count++] = object;
	cache_unlock(cache);
}
