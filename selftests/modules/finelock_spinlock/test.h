/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_SPINLOCK_TEST_H
#define _FINELOCK_SPINLOCK_TEST_H

#include <finelock.h>
#include <linux/delay.h>
#include <linux/jiffies.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/smp.h>
#include <linux/vmalloc.h>

/* Fails the case, which goes on. Any context may use it. */
#define EXPECT(condition) test_expect(condition, __FILE__ ": " #condition)

/* Spins until @condition holds. The bound only tells a hang, and needs no interrupt. */
#define AWAIT(condition)					\
do {								\
	for (int us = 0; us < 15 * USEC_PER_SEC && !(condition); us += 10)	\
		udelay(10);					\
	EXPECT(condition);					\
} while (0)

struct test_case {
	const char *name;
	void (*run)(void);
};

void test_expect(bool holds, const char *what);

/* Runs @body in a task on each online CPU, with numbers from 0, and waits for all. */
void on_each_cpu_task(void (*body)(unsigned int nth));

/* pair.c: the same on the first two CPUs, whose tasks then have these. */
void on_two_cpus(void (*body)(unsigned int nth));
unsigned int second_cpu(void);
void spin_for(unsigned int turns);

/* Each waits for the other task to call it too. Rounds go on for half a second. */
void meet(void);
bool another_round(void);

extern const struct test_case kernels_twins[], our_twins[];

void case_forms(void);
void case_many(void);
void case_reverse_order(void);
void case_hammer(void);
void case_hammer_without_locks(void);
void case_free(void);
void case_queue(void);
void case_contended(void);
void case_mode(void);
void case_patience(void);
void case_rust(void);

#endif /* _FINELOCK_SPINLOCK_TEST_H */
