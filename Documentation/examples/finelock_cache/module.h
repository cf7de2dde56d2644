/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Makes a module of the cache. A shrinker drains it when memory is short. To try
 * it, write to the parameter "use" from some CPUs, and then read "drain".
 */

#include <linux/module.h>
#include <linux/shrinker.h>

static struct shrinker *shrinker;

static unsigned long count_objects(struct shrinker *shrinker, struct shrink_control *control)
{
	unsigned long count = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		count += cache_count(cpu);
	return count ?: SHRINK_EMPTY;
}

static unsigned long scan_objects(struct shrinker *shrinker, struct shrink_control *control)
{
	return cache_drain() ?: SHRINK_STOP;
}

/* Leaves a batch of objects in the writer's cache. */
static int use(const char *text, const struct kernel_param *parameter)
{
	void *object = slab ? cache_alloc(GFP_KERNEL) : NULL;

	if (!object)
		return -ENOMEM;
	cache_free(object);
	return 0;
}

static int drain(char *text, const struct kernel_param *parameter)
{
	return sysfs_emit(text, "%lu\n", cache_drain());
}

module_param_call(use, use, NULL, NULL, 0200);
module_param_call(drain, NULL, drain, NULL, 0400);

/* The parameters can be reached before the module is ready, and after it has left. */
DEFINE_GUARD(parameters, struct module *, kernel_param_lock(_T), kernel_param_unlock(_T))

static int __init cache_init(void)
{
	guard(parameters)(THIS_MODULE);
	slab = kmem_cache_create(KBUILD_MODNAME, 256, 0, 0, NULL);
	shrinker = shrinker_alloc(0, KBUILD_MODNAME);
	if (!slab || !shrinker) {
		shrinker_free(shrinker);
		kmem_cache_destroy(slab);
		slab = NULL;
		return -ENOMEM;
	}
	shrinker->count_objects = count_objects;
	shrinker->scan_objects = scan_objects;
	shrinker_register(shrinker);
	return 0;
}
module_init(cache_init);

static void __exit cache_exit(void)
{
	guard(parameters)(THIS_MODULE);
	shrinker_free(shrinker);
	cache_drain();
	kmem_cache_destroy(slab);
	slab = NULL;
}
module_exit(cache_exit);

MODULE_DESCRIPTION("finelock example: a per-CPU object cache that a shrinker drains");
MODULE_LICENSE("GPL");
