// SPDX-License-Identifier: GPL-2.0
/*
 * A hash table with a lock in each bucket, over spinlock_t and over ours. Threads
 * look up keys and count a hit in each. It logs a line for each row:
 *
 *   cost table LANGUAGE LOCK USE BYTES SAMPLE...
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

/* When the threads take turns: the keys of each turn, and the turns. */
#define TURN		256
#define TURNS		64

/* rust_table.rs repeats these two, and the walk itself. */

struct item {
	struct hlist_node node;
	u32 key, hits;
};

/* So many keys, from the high bits of a linear congruential generator. */
struct walk {
	u32 seed, factor, step, count;
};

struct table {
	const char *name;
	size_t bytes;
	void (*fill)(void);
	void (*look_up)(void *buckets, const struct walk *walk);
};

/* The batch in hand. */
static const struct table *table;
static void *buckets;
static struct item *items;
static atomic_t absent;
static unsigned int turns_taken ____cacheline_aligned;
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

#define TABLE(prefix)								\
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
static void prefix##look_up(void *buckets, const struct walk *walk)		\
{										\
	struct prefix##bucket *all = buckets;					\
	struct walk keys = *walk;						\
										\
	while (keys.count--) {							\
		u32 key = next_key(&keys);					\
		struct prefix##bucket *bucket = &all[hash_32(key, BUCKET_BITS)];	\
										\
		prefix##spin_lock(&bucket->lock);				\
		hit(&bucket->chain, key);					\
		prefix##spin_unlock(&bucket->lock);				\
	}									\
}

static __always_inline u32 next_key(struct walk *walk)
{
	walk->seed = walk->seed * walk->factor + walk->step;
	return (walk->seed >> 16) % KEYS;
}

TABLE()
TABLE(fine_)

void rust_look_up(void *buckets, const struct walk *walk);
void rust_fine_look_up(void *buckets, const struct walk *walk);

static const struct table tables[] = {
	{ "c spinlock", BUCKETS * sizeof(struct bucket), fill, look_up },
	{ "c fine-spinlock", BUCKETS * sizeof(struct fine_bucket), fine_fill, fine_look_up },
	{ "rust spinlock", BUCKETS * sizeof(struct bucket), fill, rust_look_up },
	{ "rust fine-spinlock", BUCKETS * sizeof(struct fine_bucket), fine_fill, rust_fine_look_up },
};

static void at_random(unsigned int id)
{
	table->look_up(buckets, &(struct walk){ id + 1, 1664525, 1013904223, LOOKUPS });
}

/* Keys in a row hash to buckets far apart. So each lock changes hands at every entry. */
static void in_turns(unsigned int id)
{
	for (unsigned int turn = id; turn < TURNS; turn += 2) {
		while (READ_ONCE(turns_taken) != turn)
			cpu_relax();
		table->look_up(buckets, &(struct walk){ 0, 1, 1 << 16, TURN });
		WRITE_ONCE(turns_taken, turn + 1);
	}
}

static const struct use {
	const char *name;
	unsigned int threads, lookups;
	void (*run)(unsigned int id);
} uses[] = {
	{ "one-thread", 1, LOOKUPS, at_random },
	{ "two-threads", 2, 2 * LOOKUPS, at_random },
	{ "in-turns", 2, TURNS * TURN, in_turns },
}, *use;

static void run_thread(unsigned int id)
{
	atomic_dec(&absent);
	while (atomic_read(&absent))
		cpu_relax();
	starts[id] = ktime_get_ns();
	use->run(id);
	ends[id] = ktime_get_ns();
}

static int take_sample(u32 *ps)
{
	unsigned int threads = use->threads;
	u64 hits = 0, ns;

	table->fill();
	turns_taken = 0;
	atomic_set(&absent, threads);
	cost_on_cpus(threads, run_thread);
	for (u32 key = 0; key < KEYS; key++)
		hits += items[key].hits;
	if (hits != use->lookups) {
		pr_err("the table over %s lost an update\n", table->name);
		return -EBADMSG;
	}
	ns = max(ends[0], ends[threads - 1]) - min(starts[0], starts[threads - 1]);
	*ps = min_t(u64, div64_u64(ns * 1000, hits), U32_MAX);
	return 0;
}

static void log_row(const u32 *samples, unsigned int rounds)
{
	static char line[MOST_ROUNDS * sizeof(" 4294967295")];
	int length = 0;

	for (unsigned int round = 0; round < rounds; round++)
		length += snprintf(line + length, sizeof(line) - length, " %u", samples[round]);
	pr_info("cost table %s %s %zu%s\n", table->name, use->name, table->bytes, line);
}

int cost_hash_table(unsigned int rounds)
{
	static u32 samples[ARRAY_SIZE(uses) * ARRAY_SIZE(tables)][MOST_ROUNDS];
	int error = cost_resize_machine(cpu_possible_mask);

	/* All tables lie in the same memory, so that none has the better pages. */
	buckets = kvmalloc(max(tables[0].bytes, tables[1].bytes), GFP_KERNEL);
	items = kvmalloc_array(KEYS, sizeof(*items), GFP_KERNEL);
	if (!buckets || !items)
		error = -ENOMEM;
	for (unsigned int round = 0; round < rounds; round++) {
		for (unsigned int row = 0; row < ARRAY_SIZE(samples) && !error; row++) {
			use = &uses[row / ARRAY_SIZE(tables)];
			table = &tables[row % ARRAY_SIZE(tables)];
			error = take_sample(&samples[row][round]);
			if (!error && round == rounds - 1)
				log_row(samples[row], rounds);
		}
	}
	kvfree(items);
	kvfree(buckets);
	return error;
}
