// SPDX-License-Identifier: GPL-2.0
/* Locks that are made of flags, sound and with planted bugs. */

#include <linux/bitops.h>
#include "variants.h"

enum bug { SOUND, RELAXED, WMB, SPLIT, ORDER };

struct flags {
	int raised[3];
	int victim, victims[3];
	atomic_t counts[2];
	unsigned long bits;
};

static __always_inline void tas(struct flags *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	int *taken = &lock->raised[0];

	if (bug == SPLIT) {
		/* Pairs with the release below. */
		smp_cond_load_acquire(taken, !VAL);
		WRITE_ONCE(*taken, 1);
	} else {
		while (bug == RELAXED ? xchg_relaxed(taken, 1) : xchg_acquire(taken, 1))
			smp_cond_load_relaxed(taken, !VAL);
	}
	finelock_lab_inside(turn);
	if (bug == WMB) {
		/* Does not order the critical section's loads. */
		smp_wmb();
		WRITE_ONCE(*taken, 0);
	} else {
		/* Pairs with the acquires above. */
		smp_store_release(taken, 0);
	}
}

static __always_inline void bit(struct flags *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	while (test_and_set_bit_lock(3, &lock->bits))
		cpu_relax();
	finelock_lab_inside(turn);
	if (bug == RELAXED)
		clear_bit(3, &lock->bits);
	else
		clear_bit_unlock(3, &lock->bits);
}

static __always_inline void two_bits(struct flags *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	int first = bug == ORDER ? turn->thread % 2 : 0;

	while (test_and_set_bit_lock(first, &lock->bits))
		cpu_relax();
	while (test_and_set_bit_lock(!first, &lock->bits))
		cpu_relax();
	finelock_lab_inside(turn);
	clear_bit_unlock(0, &lock->bits);
	clear_bit_unlock(1, &lock->bits);
}

static __always_inline void peterson(struct flags *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	int me = turn->thread;

	WRITE_ONCE(lock->raised[me], 1);
	/* Keeps the flag first, and pairs with the rival's acquire of the victim. */
	smp_store_release(&lock->victim, me);
	if (bug == WMB)
		smp_wmb(); /* Does not order the loads below. */
	else
		smp_mb(); /* Pairs with the rival's. */
	/* Each pairs with the rival's release of that word. */
	while (smp_load_acquire(&lock->raised[!me]) && smp_load_acquire(&lock->victim) == me)
		cpu_relax();
	finelock_lab_inside(turn);
	/* Pairs with the acquire above. */
	smp_store_release(&lock->raised[me], 0);
}

/* Both may step back for ever, which is a fault only in a lock that says that it is fair. */
static __always_inline void polite(struct flags *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	int me = turn->thread;

	for (;;) {
		/* Pairs with the rival's. */
		smp_store_mb(lock->raised[me], 1);
		/* Pairs with the releases below. */
		if (!smp_load_acquire(&lock->raised[!me]))
			break;
		/* Pairs with the acquire above. */
		smp_store_release(&lock->raised[me], 0);
	}
	finelock_lab_inside(turn);
	/* Pairs with the acquire above. */
	smp_store_release(&lock->raised[me], 0);
}

/* Each thread counts itself in, and steps back if the other has. */
static __always_inline void counted(struct flags *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	atomic_t *mine = &lock->counts[turn->thread], *theirs = &lock->counts[!turn->thread];

	for (;;) {
		atomic_inc(mine);
		if (bug != RELAXED)
			smp_mb__after_atomic(); /* Pairs with the rival's. */
		if (!atomic_read_acquire(theirs))
			break;
		atomic_dec(mine);
	}
	finelock_lab_inside(turn);
	atomic_dec_return_release(mine);
}

/* The filter lock. What orders two holders may be passed on by a third thread, which only waits. */
static __always_inline void filter(struct flags *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	int me = turn->thread;

	for (int level = 1; level < ARRAY_SIZE(lock->raised); level++) {
		WRITE_ONCE(lock->raised[me], level);
		smp_wmb(); /* Keeps the level ahead of the victim. */
		WRITE_ONCE(lock->victims[level], me);
		smp_mb(); /* Pairs with each rival's. */
		for (int rival = 0; rival < ARRAY_SIZE(lock->raised); rival++)
			while (rival != me && READ_ONCE(lock->raised[rival]) >= level &&
			       READ_ONCE(lock->victims[level]) == me)
				cpu_relax();
	}
	smp_acquire__after_ctrl_dep();
	finelock_lab_inside(turn);
	/* Pairs with the acquire above. */
	smp_store_release(&lock->raised[me], 0);
}

OPERATION(tas_sound, tas, SOUND)
OPERATION(tas_relaxed, tas, RELAXED)
OPERATION(tas_wmb, tas, WMB)
OPERATION(tas_split, tas, SPLIT)
OPERATION(bit_sound, bit, SOUND)
OPERATION(bit_relaxed, bit, RELAXED)
OPERATION(two_bits_order, two_bits, ORDER)
OPERATION(peterson_sound, peterson, SOUND)
OPERATION(peterson_wmb, peterson, WMB)
OPERATION(counted_sound, counted, SOUND)
OPERATION(counted_relaxed, counted, RELAXED)
OPERATION(filter_sound, filter, SOUND)
OPERATION(polite_sound, polite, SOUND)

MODULE_VARIANTS(VARIANT("tas", struct flags, tas_sound),
		VARIANT("tas-no-acquire", struct flags, tas_relaxed),
		VARIANT("tas-wmb-for-release", struct flags, tas_wmb),
		VARIANT("tas-not-atomic", struct flags, tas_split),
		VARIANT("bit", struct flags, bit_sound),
		VARIANT("bit-no-release", struct flags, bit_relaxed),
		VARIANT("bits-out-of-order", struct flags, two_bits_order),
		VARIANT("peterson", struct flags, peterson_sound, .max_threads = 2),
		VARIANT("peterson-wmb-for-mb", struct flags, peterson_wmb, .max_threads = 2),
		VARIANT("counted", struct flags, counted_sound, .max_threads = 2),
		VARIANT("counted-no-barrier", struct flags, counted_relaxed, .max_threads = 2),
		VARIANT("three-filter", struct flags, filter_sound, .max_threads = 3),
		VARIANT("polite", struct flags, polite_sound, .max_threads = 2),
		VARIANT("polite-called-fair", struct flags, polite_sound, .max_threads = 2,
			.flags = FINELOCK_LAB_FAIR));
