/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A per-CPU cache of objects before a slab, refilled and flushed in batches.
 *
 * A back end defines cache_lock_t and CACHE_LOCK_INIT, includes this, and then
 * defines the three functions that are declared below.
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

/* This CPU's cache, locked. NULL if it is in use, as by the code that an interrupt has stopped. */
static __always_inline struct cpu_cache *cache_trylock(void);
static __always_inline void cache_unlock(struct cpu_cache *cache);

/* Empties each CPU's cache whose cache_count() is not 0, and returns how many it freed. May sleep. */
static unsigned long cache_drain(void);

static inline unsigned int cache_count(unsigned int cpu)
{
	/* Only a hint, so it needs no lock. */
	return data_race(per_cpu(caches.count, cpu));
}

/* The slab is called with no lock held, since on PREEMPT_RT it may sleep. */
struct haul {
	unsigned int count;
	void *objects[CAPACITY];
};

static inline void cache_take(struct cpu_cache *cache, struct haul *haul, unsigned int most)
{
	haul->count = min(cache->count, most);
	cache->count -= haul->count;
	memcpy(haul->objects, cache->objects + cache->count, haul->count * sizeof(void *));
}

static noinline void *cache_refill(gfp_t flags)
{
	struct cpu_cache *cache;
	struct haul haul = { BATCH };

	if (!kmem_cache_alloc_bulk(slab, flags, BATCH, haul.objects))
		return NULL;
	cache = cache_trylock();
	if (cache) {
		while (haul.count > 1 && cache->count < CAPACITY)
			cache->objects[cache->count++] = haul.objects[--haul.count];
		cache_unlock(cache);
	}
	kmem_cache_free_bulk(slab, haul.count - 1, haul.objects + 1);
	return haul.objects[0];
}

static noinline void cache_flush(void *object)
{
	struct cpu_cache *cache = cache_trylock();
	struct haul haul = {};

	if (cache) {
		cache_take(cache, &haul, BATCH);
		cache_unlock(cache);
	}
	haul.objects[haul.count++] = object;
	kmem_cache_free_bulk(slab, haul.count, haul.objects);
}

static noinline void *cache_alloc(gfp_t flags)
{
	struct cpu_cache *cache = cache_trylock();
	void *object = NULL;

	if (likely(cache)) {
		if (likely(cache->count))
			object = cache->objects[--cache->count];
		cache_unlock(cache);
	}
	return object ?: cache_refill(flags);
}

static noinline void cache_free(void *object)
{
	struct cpu_cache *cache = cache_trylock();

	if (likely(cache)) {
		if (likely(cache->count < CAPACITY)) {
			cache->objects[cache->count++] = object;
			object = NULL;
		}
		cache_unlock(cache);
	}
	if (unlikely(object))
		cache_flush(object);
}
