// SPDX-License-Identifier: GPL-2.0
/*
 * Times the loops in batches, with no clock inside. Each round takes one sample
 * of every row on a newly made lock, so that drift meets all rows alike. Then it
 * logs a line for each row, which summary.awk sums up:
 *
 *   cost LANGUAGE LOCK SIZE OUTSIDE SAMPLE...
 *
 * SIZE is 0 for a lock that has none. OUTSIDE is "alone", or else the work that
 * two threads do between entries. A sample is the picoseconds of one entry. For
 * two threads it goes on, in 1/10000, with thread 0's share of the entries
 * and the share at which the lock changed hands, and ends with the most entries
 * that one thread made in a row: TIME/SHARE/HANDOVERS/LONGEST.
 */

#include <linux/atomic.h>
#include <linux/err.h>
#include <linux/math64.h>
#include <linux/printk.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/timekeeping.h>

#include "cost.h"

#define ALONE_NS	(100 * NSEC_PER_USEC)
#define RACE_NS		(1000 * NSEC_PER_USEC)

static const unsigned int sizes[] = { 2, 64, 1024 };

/* The first is for a thread that is alone. */
static const u32 outsides[] = { 0, 0, 64, 256, 1024 };

struct row {
	/* How many turns or entries fill a batch. */
	u64 batch;
	struct sample {
		u32 ps, longest;
		u16 share, handovers;
	} samples[MOST_ROUNDS];
};

/* The batch in hand. */
static const struct loops *loops;
static void *lock;
static u64 count, turns;
static atomic_t arrived;
static struct thread {
	struct racer racer;
	u64 start, end;
	int error;
} ____cacheline_aligned threads[2];

static void run_alone(unsigned int id)
{
	struct thread *me = &threads[id];

	/* Warms the caches, and makes this CPU the last holder. */
	me->error = loops->alone(lock, 1);
	me->start = ktime_get_ns();
	me->error = me->error ?: loops->alone(lock, turns);
	me->end = ktime_get_ns();
}

static void run_race(unsigned int id)
{
	struct thread *me = &threads[id];

	atomic_inc(&arrived);
	while (atomic_read(&arrived) < 2)
		cpu_relax();
	me->start = ktime_get_ns();
	me->error = loops->race(lock, &me->racer);
	me->end = ktime_get_ns();
}

/* These two return the nanoseconds of a batch, or an errno. */
static s64 time_alone(u64 batch, struct sample *sample)
{
	u64 ns;

	turns = batch;
	cost_on_cpus(1, run_alone);
	count += (batch + 1) * UNROLL;
	ns = threads[0].end - threads[0].start;
	sample->ps = min_t(u64, div64_u64(ns * 1000, batch * UNROLL), U32_MAX);
	return threads[0].error ?: (s64)ns;
}

static s64 time_race(u64 batch, u32 outside, struct sample *sample)
{
	struct thread *a = &threads[0], *b = &threads[1];
	u64 entries, ns;

	a->racer = (struct racer){ .id = 0, .outside = outside, .goal = count + batch };
	b->racer = (struct racer){ .id = 1, .outside = outside, .goal = count + batch };
	atomic_set(&arrived, 0);
	cost_on_cpus(2, run_race);
	if (a->error || b->error)
		return a->error ?: b->error;

	entries = a->racer.entries + b->racer.entries;
	count += entries;
	if (max(a->racer.last, b->racer.last) != count) {
		pr_err("%s lost an update\n", loops->name);
		return -EBADMSG;
	}
	ns = max(a->end, b->end) - min(a->start, b->start);
	sample->ps = min_t(u64, div64_u64(ns * 1000, entries), U32_MAX);
	sample->share = div64_u64(a->racer.entries * 10000, entries);
	sample->handovers = div64_u64((a->racer.handovers + b->racer.handovers) * 10000, entries);
	sample->longest = max(a->racer.longest, b->racer.longest);
	return ns;
}

/* A batch that was too short is taken again, twice as long. */
static int take_sample(struct row *row, unsigned int nth, unsigned int round)
{
	struct sample *sample = &row->samples[round];

	for (row->batch = row->batch ?: 4;; row->batch *= 2) {
		s64 ns;

		if (nth)
			ns = time_race(row->batch, outsides[nth], sample);
		else
			ns = time_alone(row->batch, sample);
		if (ns < 0)
			return ns;
		if (ns >= (nth ? RACE_NS : ALONE_NS))
			return 0;
	}
}

static void log_row(const struct row *row, unsigned int size, unsigned int nth, unsigned int rounds)
{
	static char line[MOST_ROUNDS * sizeof(" 4294967295/10000/10000/4294967295") + 16];
	int length = snprintf(line, sizeof(line), nth ? "%u" : "alone", outsides[nth]);
	const char *format = nth ? " %u/%u/%u/%u" : " %u";

	for (const struct sample *s = row->samples; s < row->samples + rounds; s++)
		length += snprintf(line + length, sizeof(line) - length, format, s->ps, s->share,
				   s->handovers, s->longest);
	pr_info("cost %s %u %s\n", loops->name, size, line);
}

struct plan {
	unsigned int rounds;
	bool races;
	const char *only;
	struct cpumask cpus;
	struct row rows[96][ARRAY_SIZE(outsides)];
};

/* Samples each row of one lock. The last round logs them too. */
static int run_lock(struct plan *plan, struct row *rows, unsigned int size, unsigned int round)
{
	unsigned int used = plan->races && loops->race ? ARRAY_SIZE(outsides) : 1;
	int error = 0;

	cpumask_clear(&plan->cpus);
	for (unsigned int cpu = 0; cpu < size; cpu++)
		__cpumask_set_cpu(cpu, &plan->cpus);
	lock = loops->make(&plan->cpus);
	if (IS_ERR(lock))
		return PTR_ERR(lock);
	count = 0;
	for (unsigned int nth = 0; nth < used && !error; nth++) {
		error = take_sample(&rows[nth], nth, round);
		if (!error && round == plan->rounds - 1)
			log_row(&rows[nth], size, nth, plan->rounds);
	}
	loops->free(lock);
	return error;
}

static int run_round(struct plan *plan, unsigned int round)
{
	static const struct loops *const tables[] = {
		c_loops, finelock_loops, spin_trylock_loops, local_trylock_loops, rust_loops
	};
	unsigned int next = 0;

	for (int table = 0; table < ARRAY_SIZE(tables); table++) {
		for (loops = tables[table]; loops->name; loops++) {
			/* The others are the peers, which every ratio needs. */
			if (loops->is_sized && !strstr(loops->name, plan->only))
				continue;
			for (int nth = 0; nth < (loops->is_sized ? ARRAY_SIZE(sizes) : 1); nth++) {
				unsigned int size = loops->is_sized ? sizes[nth] : 0;
				int error;

				if (size > nr_cpu_ids)
					break;
				if (next == ARRAY_SIZE(plan->rows))
					return -ENOSPC;
				error = run_lock(plan, plan->rows[next++], size, round);
				/* A nested lock is for a few CPUs only. */
				if (error && error != -E2BIG)
					return error;
			}
		}
	}
	return 0;
}

/**
 * cost_run() - time every loop, and log the samples
 * @rounds: how many samples of each, up to MOST_ROUNDS
 * @races: whether two threads contend too
 * @only: leave out the locks for a set of CPUs whose name lacks this
 *
 * Return: 0 or an errno.
 */
int cost_run(unsigned int rounds, bool races, const char *only)
{
	struct plan *plan;
	int error = 0;

	if (!rounds || rounds > MOST_ROUNDS) {
		pr_err("the rounds must be from 1 to %d\n", MOST_ROUNDS);
		return -ERANGE;
	}
	plan = kvzalloc(sizeof(*plan), GFP_KERNEL);
	if (!plan)
		return -ENOMEM;
	plan->rounds = rounds;
	plan->races = races;
	plan->only = only;
	for (unsigned int round = 0; round < rounds && !error; round++)
		error = run_round(plan, round);
	kvfree(plan);
	if (!error && races && strstr("fine-spinlock", only))
		error = cost_hash_table(rounds);
	return error;
}
