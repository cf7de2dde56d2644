/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_TEST_PAIR_H
#define _FINELOCK_TEST_PAIR_H

#include <linux/delay.h>
#include <linux/jiffies.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <linux/smp.h>
#include <linux/vmalloc.h>

#include "../test.h"

/* Spins until @condition holds. The bound only tells a hang, and needs no interrupt. */
#define AWAIT(condition)					\
do {								\
	u64 __end = sched_clock() + 15ULL * NSEC_PER_SEC;	\
								\
	while (!(condition) && sched_clock() < __end)		\
		udelay(10);					\
	EXPECT(condition);					\
} while (0)

/* As on_cpus(), for CPUs 0 and 1, whose threads start together. */
int on_two_cpus(void (*body)(unsigned int cpu));
void spin_for(unsigned int turns);

/* Each waits for the other thread to call it too. Rounds go on for half a second. */
void meet(void);
bool another_round(void);

#endif /* _FINELOCK_TEST_PAIR_H */
