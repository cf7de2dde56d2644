// SPDX-License-Identifier: GPL-2.0
/*
 * A per-CPU cache of buffers that any CPU can drain.
 *
 * A CPU uses its own list without a fence or an atomic instruction. Draining
 * schedules no work on the other CPUs, and reaches those that are offline too.
 */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <finelock.h>
#include <linux/cpu.h>
#include <linux/list.h>
#include <linux/module.h>
#include <linux/percpu.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

struct buffer {
	struct hlist_node node;
	u8 bytes[240];
};

/* Each CPU's list is guarded by its lock in cache_locks. */
static DEFINE_PER_CPU(struct hlist_head, cache);
static struct finelock_percpu *cache_locks;

static struct buffer *buffer_get(void)
{
	scoped_guard(finelock_local, cache_locks) {
		struct hlist_node *first = this_cpu_ptr(&cache)->first;

		if (first) {
			hlist_del(first);
			return hlist_entry(first, struct buffer, node);
		}
	}
	return kmalloc(sizeof(struct buffer), GFP_KERNEL);
}

static void buffer_put(struct buffer *buffer)
{
	guard(finelock_local)(cache_locks);
	hlist_add_head(&buffer->node, this_cpu_ptr(&cache));
}

/* Returns how many buffers it freed. */
static int cache_drain(void)
{
	int cpu, freed = 0;

	for_each_possible_cpu(cpu) {
		struct hlist_node *next;
		struct buffer *buffer;
		HLIST_HEAD(taken);

		/* It fails only where it may not sleep. */
		if (WARN_ON(finelock_visit_lock(cache_locks, cpu)))
			break;
		hlist_move_list(per_cpu_ptr(&cache, cpu), &taken);
		finelock_visit_unlock(cache_locks, cpu);

		hlist_for_each_entry_safe(buffer, next, &taken, node) {
			kfree(buffer);
			freed++;
		}
	}
	return freed;
}

/* A thousand uses of a buffer, which leave one in this CPU's cache. */
static long use_buffers(void *unused)
{
	for (int i = 0; i < 1000; i++) {
		struct buffer *buffer = buffer_get();

		if (!buffer)
			return -ENOMEM;
		memset(buffer->bytes, i, sizeof(buffer->bytes));
		buffer_put(buffer);
	}
	return 0;
}

static int __init cache_init(void)
{
	int cpu, users = 0;

	cache_locks = finelock_percpu_create("buffer cache");
	if (IS_ERR(cache_locks))
		return PTR_ERR(cache_locks);

	scoped_guard(cpus_read_lock) {
		for_each_online_cpu(cpu)
			users += !work_on_cpu(cpu, use_buffers, NULL);
	}
	pr_info("drained %d buffers from %d CPUs\n", cache_drain(), users);
	return 0;
}

static void __exit cache_exit(void)
{
	cache_drain();
	finelock_percpu_destroy(cache_locks);
}

module_init(cache_init);
module_exit(cache_exit);
MODULE_DESCRIPTION("finelock example: a per-CPU cache that any CPU can drain");
MODULE_LICENSE("GPL");
