// SPDX-License-Identifier: GPL-2.0
/* A bug of each kind that takes many threads or many entries, and its sound twin. */

#include <linux/slab.h>
#include <linux/spinlock.h>
#include "twins.h"

struct turnstile {
	atomic_t word, waiters;
	unsigned int streak;
};

struct crowd {
	struct turnstile *turnstile;
	arch_spinlock_t queue;
};

static int crowd_init(void *lock, const struct finelock_lab_run *run)
{
	struct crowd *crowd = lock;

	crowd->turnstile = kzalloc(L1_CACHE_BYTES, GFP_KERNEL);
	return crowd->turnstile ? 0 : -ENOMEM;
}

static void crowd_exit(void *lock)
{
	kfree(((struct crowd *)lock)->turnstile);
}

/* Waiters line up on the kernel's spinlock, which is fair. The buggy one may jump that queue. */
static __always_inline int barging(struct crowd *lock, struct finelock_lab_turn *turn, bool bug)
{
	atomic_t *word = &lock->turnstile->word;

	if (!bug || atomic_cmpxchg_acquire(word, 0, 1)) {
		arch_spin_lock(&lock->queue);
		take(word);
		arch_spin_unlock(&lock->queue);
	}
	return enter_and_drop(word, turn);
}

#define WRITER 0x100

static int reader(void *lock, struct finelock_lab_turn *turn)
{
	atomic_t *word = &((struct crowd *)lock)->turnstile->word;
	int seen;

	do
		seen = atomic_cond_read_relaxed(word, VAL < WRITER);
	while (!atomic_try_cmpxchg_acquire(word, &seen, seen + 1));
	finelock_lab_inside(turn);
	atomic_dec_return_release(word);
	return 0;
}

/* The buggy one does not keep new readers out while it waits. */
static __always_inline int writer(struct crowd *lock, struct finelock_lab_turn *turn, bool bug)
{
	atomic_t *word = &lock->turnstile->word;

	while (bug ? atomic_cmpxchg(word, 0, WRITER) : atomic_fetch_or(WRITER, word) & WRITER)
		cpu_relax();
	atomic_cond_read_acquire(word, VAL == WRITER);
	return enter_and_drop(word, turn);
}

/* The buggy one's count has room for three threads. */
static __always_inline int fourth(struct crowd *lock, struct finelock_lab_turn *turn, bool bug)
{
	struct turnstile *turnstile = lock->turnstile;

	if (atomic_inc_return(&turnstile->waiters) % (bug ? 4 : 8))
		take(&turnstile->word);
	enter_and_drop(&turnstile->word, turn);
	atomic_dec_return(&turnstile->waiters);
	return 0;
}

/* After @limit hand-overs in a row it counts anew, and the buggy one forgets to unlock. */
static __always_inline int streak(struct crowd *lock, struct finelock_lab_turn *turn, bool bug,
				  unsigned int limit)
{
	struct turnstile *turnstile = lock->turnstile;

	atomic_inc(&turnstile->waiters);
	take(&turnstile->word);
	finelock_lab_inside(turn);
	if (!atomic_dec_return(&turnstile->waiters)) {
		turnstile->streak = 0;
	} else if (++turnstile->streak == limit) {
		WRITE_ONCE(turnstile->streak, 1);
		if (bug)
			return 0;
	}
	atomic_set_release(&turnstile->word, 0);
	return 0;
}

#define convoy(lock, turn, bug) streak(lock, turn, bug, 100)

static int beyond_reach(void *lock, struct finelock_lab_turn *turn)
{
	return streak(lock, turn, true, 1000000);
}

TWINS(barging)
TWINS(writer)
TWINS(fourth)
TWINS(convoy)

#define CROWD .init = crowd_init, .exit = crowd_exit

MODULE_VARIANTS(BOTH("barging", struct crowd, barging, 2, CROWD, .flags = FINELOCK_LAB_FAIR),
		BOTH("writer", struct crowd, writer, 2, CROWD, .flags = FINELOCK_LAB_FAIR, .read = reader),
		BOTH("fourth", struct crowd, fourth, 4, CROWD),
		BOTH("convoy", struct crowd, convoy, 2, CROWD),
		VARIANT("beyond-reach", struct crowd, beyond_reach, CROWD, .max_threads = 2));
