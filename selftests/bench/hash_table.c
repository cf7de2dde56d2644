// SPDX-License-Identifier: GPL-2.0
/*
 * A hash table with a lock in each bucket, over spinlock_t and over ours. Threads
 * look up random keys and count a hit in each. It logs a line for each row:
 *
 *   cost table LOCK THREADS BYTES SAMPLE...
 *
 * BYTES is the size of the buckets. A sample is the picoseconds of one lookup.
 */

#include <finelock.h>
#include <linux/hash.h>
#include <linux/list.h>
#include <linux/math64.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "cost.h"

#define BUCKET_BITS	16
#define BUCKETS		BIT(BUCKET_BITS)
#define KEYS		BUCKETS
#define LOOKUPS		(2 * KEYS)

struct item {
	struct hlist_node node;
	u32 key, hits;
};

struct table {
	const char *name;
	size_t bytes;
	void (*fill)(void);
	void (*look_up)(u32 seed);
};

/* The batch in hand. */
static const struct table *table;
static void *buckets;
static struct item *items;
static atomic_t absent;
static u64 starts[2], ends[2];

static __always_inline void hit(struct hlist_head *chain, u32 key)
{
	struct item *item;

	hlist_for_each_entry(item, chain, node) {
		if (item->key == key) {
			item->hits++;
			return;
		}
	}
}

#define TABLE(prefix, text)							\
struct prefix##bucket {								\
	prefix##spinlock_t lock;						\
	struct hlist_head chain;						\
};										\
										\
static void prefix##fill(void)							\
{										\
	struct prefix##bucket *all = buckets;					\
										\
	for (u32 nth = 0; nth < BUCKETS; nth++) {				\
		prefix##spin_lock_init(&all[nth].lock);				\
		INIT_HLIST_HEAD(&all[nth].chain);				\
	}									\
	for (u32 key = 0; key < KEYS; key++) {					\
		items[key] = (struct item){ .key = key };			\
		hlist_add_head(&items[key].node, &all[hash_32(key, BUCKET_BITS)].chain);	\
	}									\
}										\
										\
static void prefix##look_up(u32 seed)						\
{										\
	struct prefix##bucket *all = buckets;					\
										\
	for (u32 nth = 0; nth < LOOKUPS; nth++) {				\
		u32 key = next_key(&seed);					\
		struct prefix##bucket *bucket = &all[hash_32(key, BUCKET_BITS)];	\
										\
		prefix##spin_lock(&bucket->lock);				\
		hit(&bucket->chain, key);					\
		prefix##spin_unlock(&bucket->lock);				\
	}									\
}										\
										\
static const struct table prefix##kind = {					\
	text, BUCKETS * sizeof(struct prefix##bucket), prefix##fill, prefix##look_up	\
}

/* A linear congruential generator, whose high bits are the random ones. */
static __always_inline u32 next_key(u32 *seed)
{
	*seed = *seed * 1664525 + 1013904223;
	return (*seed >> 16) % KEYS;
}

TABLE(, "spinlock");
TABLE(fine_, "fine-spinlock");

static void run_thread(unsigned int id)
{
	atomic_dec(&absent);
	while (atomic_read(&absent))
		cpu_relax();
	starts[id] = ktime_get_ns();
	table->look_up(id + 1);
	ends[id] = ktime_get_ns();
}

static int take_sample(unsigned int threads, u32 *ps)
{
	u64 hits = 0, ns;

	table->fill();
	atomic_set(&absent, threads);
	cost_on_cpus(threads, run_thread);
	for (u32 key = 0; key < KEYS; key++)
		hits += items[key].hits;
	if (hits != threads * LOOKUPS) {
		pr_err("the table over %s lost an update\n", table->name);
		return -EBADMSG;
	}
	ns = max(ends[0], ends[threads - 1]) - min(starts[0], starts[threads - 1]);
	*ps = min_t(u64, div64_u64(ns * 1000, hits), U32_MAX);
	return 0;
}

static void log_row(unsigned int threads, const u32 *samples, unsigned int rounds)
{
	static char line[MOST_ROUNDS * sizeof(" 4294967295")];
	int length = 0;

	for (unsigned int round = 0; round < rounds; round++)
		length += snprintf(line + length, sizeof(line) - length, " %u", samples[round]);
	pr_info("cost table %s %u %zu%s\n", table->name, threads, table->bytes, line);
}

int cost_hash_table(unsigned int rounds)
{
	static u32 samples[4][MOST_ROUNDS];
	int error = cost_resize_machine(cpu_possible_mask);

	/* Both tables lie in the same memory, so that neither has the better pages. */
	buckets = kvmalloc(max(kind.bytes, fine_kind.bytes), GFP_KERNEL);
	items = kvmalloc_array(KEYS, sizeof(*items), GFP_KERNEL);
	if (!buckets || !items)
		error = -ENOMEM;
	for (unsigned int round = 0; round < rounds; round++) {
		for (unsigned int row = 0; row < ARRAY_SIZE(samples) && !error; row++) {
			unsigned int threads = 1 + row / 2;

			table = row % 2 ? &fine_kind : &kind;
			error = take_sample(threads, &samples[row][round]);
			if (!error && round == rounds - 1)
				log_row(threads, samples[row], rounds);
		}
	}
	kvfree(items);
	kvfree(buckets);
	return error;
}
