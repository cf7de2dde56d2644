/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One set of loops, written as a dependent module would write them. They run in
 * a kernel and, as the same objects, in a host program (process/).
 */
#ifndef _FINELOCK_COST_H
#define _FINELOCK_COST_H

#include <linux/cpumask.h>
#include <linux/types.h>

#define MOST_ROUNDS 41

/* rust_loops.rs repeats what follows, as far as struct loops. */

/* A lone loop holds this many entries, so that no one alignment decides its time. */
#define UNROLL 4
#define UNROLLED(entry) do { entry; entry; entry; entry; } while (0)

/* What a lock guards. */
struct tally {
	u64 count;
	u32 holder;
};

/**
 * struct racer - one of two threads that contend
 * @id: 0 or 1
 * @outside: how much work it does between entries
 * @goal: the count at which it stops
 * @last: the count that it left behind
 * @entries: how often it entered
 * @handovers: how often it found that the other had been in
 * @previous: @last, as it was an entry ago
 * @turn: how often it has entered since the other did
 * @longest: the most that @turn has been
 */
struct racer {
	u32 id, outside;
	u64 goal, last, entries, handovers, previous, turn, longest;
};

/**
 * struct loops - one lock, from one language
 * @name: its row, or NULL at the end of a table
 * @is_sized: whether it is made for a set of CPUs
 * @make: returns a new lock with a tally of zero, or an ERR_PTR()
 * @free: undoes @make
 * @alone: enters UNROLL * @turns times, and returns 0 or an errno
 * @race: enters until the goal, likewise. NULL if no two CPUs share the lock.
 */
struct loops {
	const char *name;
	bool is_sized;
	void *(*make)(const struct cpumask *cpus);
	void (*free)(void *lock);
	int (*alone)(void *lock, unsigned long turns);
	int (*race)(void *lock, struct racer *racer);
};

extern const struct loops c_loops[], rust_loops[];
extern const struct loops finelock_loops[], spin_trylock_loops[], local_trylock_loops[];

/* rounds.c */
int cost_run(unsigned int rounds, bool races, const char *only);

/* hash_table.c */
int cost_hash_table(unsigned int rounds);

/* machine.c */
void cost_work(u32 amount);

/* Gives the spinlocks a machine of just these CPUs, which only process/ can. */
int cost_resize_machine(const struct cpumask *cpus);

/* Runs @body as thread 0 on CPU 0 and, if @threads is 2, as thread 1 on CPU 1. */
void cost_on_cpus(unsigned int threads, void (*body)(unsigned int thread));

#endif /* _FINELOCK_COST_H */
