/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Makes a module of the cache. A shrinker drains it when memory is short, and a
 * CPU's part is drained when that CPU dies. To try it, write to the parameters
 * "use" or "churn" from some CPUs, and then read "drain".
 */

#include <linux/cpuhotplug.h>
#include <linux/module.h>
#include <linux/shrinker.h>
#include <linux/timer.h>

static int hotplug_state;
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

static int on_cpu_dead(unsigned int cpu)
{
	cache_drain_dead(cpu);
	return 0;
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

/* Takes and returns enough objects to refill and spill. */
static void cycle(gfp_t flags)
{
	void *objects[CAPACITY + BATCH];

	for (int i = 0; i < ARRAY_SIZE(objects); i++)
		objects[i] = cache_alloc(flags);
	for (int i = 0; i < ARRAY_SIZE(objects); i++)
		if (objects[i])
			cache_free(objects[i]);
}

static atomic_t ticks_left;

static void tick(struct timer_list *timer)
{
	cycle(GFP_ATOMIC);
	if (!atomic_dec_and_test(&ticks_left))
		mod_timer(timer, jiffies + 1);
}

static struct timer_list timer = __TIMER_INITIALIZER(tick, TIMER_PINNED);

/* The writer works the cache hard, while a timer's softirq does the same on its CPU. */
static int churn(const char *text, const struct kernel_param *parameter)
{
	if (!slab)
		return -ENOMEM;
	atomic_set(&ticks_left, 20);
	mod_timer(&timer, jiffies + 1);
	while (atomic_read(&ticks_left)) {
		cycle(GFP_KERNEL);
		cond_resched();
	}
	timer_delete_sync(&timer);
	return 0;
}

static int drain(char *text, const struct kernel_param *parameter)
{
	return sysfs_emit(text, "%lu\n", cache_drain());
}

module_param_call(use, use, NULL, NULL, 0200);
module_param_call(churn, churn, NULL, NULL, 0200);
module_param_call(drain, NULL, drain, NULL, 0400);

/* The parameters can be reached before the module is ready, and after it has left. */
DEFINE_GUARD(parameters, struct module *, kernel_param_lock(_T), kernel_param_unlock(_T))

static int __init cache_init(void)
{
	guard(parameters)(THIS_MODULE);
	slab = kmem_cache_create(KBUILD_MODNAME, 256, 0, 0, NULL);
	shrinker = shrinker_alloc(0, KBUILD_MODNAME);
	hotplug_state = -ENOMEM;
	if (slab && shrinker)
		hotplug_state = cpuhp_setup_state_nocalls(CPUHP_BP_PREPARE_DYN, KBUILD_MODNAME ":dead",
							  NULL, on_cpu_dead);
	if (hotplug_state < 0) {
		shrinker_free(shrinker);
		kmem_cache_destroy(slab);
		slab = NULL;
		return hotplug_state;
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
	cpuhp_remove_state_nocalls(hotplug_state);
	kmem_cache_destroy(slab);
	slab = NULL;
}
module_exit(cache_exit);

MODULE_DESCRIPTION("finelock example: a per-CPU object cache that other CPUs drain");
MODULE_LICENSE("GPL");
