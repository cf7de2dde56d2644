/* SPDX-License-Identifier: GPL-2.0 */
/* Makes two locks of one function, which takes whether to have its bug. */
#ifndef _FINELOCK_TWINS_H
#define _FINELOCK_TWINS_H

#include "variants.h"

#define TWINS(function)								\
	static int function##_sound(void *lock, struct finelock_lab_turn *turn)	\
	{									\
		return function(lock, turn, false);				\
	}									\
	static int function##_bug(void *lock, struct finelock_lab_turn *turn)	\
	{									\
		return function(lock, turn, true);				\
	}

/* NAME and NAME-bug, for up to @threads. Two make a search quick. */
#define BOTH(name, type, function, threads, ...)					\
	VARIANT(name, type, function##_sound, .max_threads = threads, __VA_ARGS__),	\
	VARIANT(name "-bug", type, function##_bug, .max_threads = threads, __VA_ARGS__)

static __always_inline void take(atomic_t *word)
{
	while (atomic_cmpxchg_acquire(word, 0, 1))
		cpu_relax();
}

static __always_inline int enter_and_drop(atomic_t *word, struct finelock_lab_turn *turn)
{
	finelock_lab_inside(turn);
	atomic_set_release(word, 0);
	return 0;
}

#endif /* _FINELOCK_TWINS_H */
