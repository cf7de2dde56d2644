/* SPDX-License-Identifier: GPL-2.0 */
/* Dresses a litmus test as a lock, whose threads run one process each and then give up. */
#ifndef _FINELOCK_LITMUS_H
#define _FINELOCK_LITMUS_H

#include <linux/rcupdate.h>
#include <linux/spinlock.h>
#include "variants.h"

/* An outcome has a hexadecimal digit for each register or variable that the test looks at. */
#define DIGIT(place, value)	((u64)(value) << 4 * (place))
#define FINISHED		DIGIT(15, 1)

struct litmus {
	atomic64_t outcome;
	long variables[8];
};

#define VARIABLE(index) ((void *)&test->variables[index])

/*
 * Adds a thread's registers to the outcome. It is the thread's last access, so it
 * orders none of the others. Return: whether all have finished.
 */
static inline bool finish(struct litmus *test, u64 *outcome, int threads)
{
	*outcome = atomic64_add_return(*outcome + FINISHED, &test->outcome) - threads * FINISHED;
	return *outcome < FINISHED;
}

static inline void report(u64 outcome)
{
#ifdef _FINELOCK_CHECK_H
	__check_hypercall(__check_outcome, outcome, 0, 0);
#endif
}

#endif /* _FINELOCK_LITMUS_H */
