/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_SPINLOCK_TEST_H
#define _FINELOCK_SPINLOCK_TEST_H

#include <finelock.h>

/* Fails the case, which goes on. Any context may use it. */
#define EXPECT(condition) test_expect(condition, __FILE__ ": " #condition)

void test_expect(bool holds, const char *what);

/* Runs @body in a task on each online CPU, with numbers from 0, and waits for all. */
void on_each_cpu_task(void (*body)(unsigned int nth));

void case_forms(void);
void case_many(void);
void case_reverse_order(void);
void case_hammer(void);
void case_hammer_without_locks(void);
void case_free(void);
void case_queue(void);
void case_rust(void);

#endif /* _FINELOCK_SPINLOCK_TEST_H */
