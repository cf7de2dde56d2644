// SPDX-License-Identifier: GPL-2.0
/* A reader-writer lock, sound and with planted bugs. */

#include "variants.h"

enum bug { SOUND, RELAXED, ONE_READER };

#define WRITER -1

struct shared {
	atomic_long_t holders;
};

static __always_inline void writer(struct shared *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	while (atomic_long_cmpxchg_acquire(&lock->holders, 0, WRITER))
		cpu_relax();
	finelock_lab_inside(turn);
	atomic_long_set_release(&lock->holders, 0);
}

static __always_inline void reader(struct shared *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	long seen;

	do
		seen = atomic_long_cond_read_relaxed(&lock->holders, VAL != WRITER);
	while (!atomic_long_try_cmpxchg_acquire(&lock->holders, &seen, seen + 1));
	finelock_lab_inside(turn);
	if (bug == RELAXED)
		atomic_long_dec(&lock->holders);
	else if (bug == ONE_READER)
		atomic_long_set_release(&lock->holders, 0);
	else
		atomic_long_dec_return_release(&lock->holders);
}

OPERATION(write_sound, writer, SOUND)
OPERATION(read_sound, reader, SOUND)
OPERATION(read_relaxed, reader, RELAXED)
OPERATION(read_as_if_alone, reader, ONE_READER)

MODULE_VARIANTS(VARIANT("rw", struct shared, write_sound, .read = read_sound),
		VARIANT("rw-no-reader-release", struct shared, write_sound, .read = read_relaxed),
		VARIANT("rw-forgets-a-reader", struct shared, write_sound, .read = read_as_if_alone));
