/* SPDX-License-Identifier: GPL-2.0 */
/* An allocation and a free in the example cache, over the back end that was included before. */

#include "cost.h"

/* It stays in the cache, so the slab is never called. */
static u64 object;

static void *make_cache(const struct cpumask *cpus)
{
	struct cpu_cache *cache = per_cpu_ptr(&caches, 0);

	cache->objects[0] = &object;
	cache->count = 1;
	return cache;
}

static void free_nothing(void *cache)
{
}

static int use_cache(void *cache, unsigned long turns)
{
	while (turns--)
		UNROLLED(cache_free(cache_alloc(GFP_KERNEL)));
	return 0;
}

#define CACHE_LOOPS(back_end)							\
const struct loops back_end##_loops[] = {					\
	{ "c cache/" #back_end, false, make_cache, free_nothing, use_cache },	\
	{}									\
}
