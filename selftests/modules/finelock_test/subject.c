// SPDX-License-Identifier: GPL-2.0
/* The lock that is being tested. */

#include "test.h"

struct subject subject;

void drop_lock(void)
{
	if (subject.lock)
		subject.api->destroy(subject.lock);
	subject.lock = NULL;
}

/* Replaces the subject's lock. Only a biased one is told of @home. */
int make_lock(const struct cpumask *cpus, int home, enum sharer sharer)
{
	void *lock;

	drop_lock();
	lock = subject.api->create(subject.kind, cpus,
				   subject.kind == FINELOCK_BIASED ? home : NO_CPU, sharer);
	if (!IS_ERR(lock))
		subject.lock = lock;
	return PTR_ERR_OR_ZERO(lock);
}
