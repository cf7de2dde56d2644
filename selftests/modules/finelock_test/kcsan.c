// SPDX-License-Identifier: GPL-2.0
/* KCSAN's model of weak memory lets an access pass any unlock that has no kcsan_release(). */

#include <linux/cpumask.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/smp.h>

static unsigned int releases;

/* This needs no kernel with KCSAN. */
#undef kcsan_release
#define kcsan_release() (releases++)

#include "test.h"

#define EXPECT_RELEASE(take, release)		\
do {						\
	int error = take;			\
						\
	EXPECT_EQ(error, 0);			\
	releases = 0;				\
	if (!error)				\
		release;			\
	EXPECT(releases);			\
} while (0)

int scenario_kcsan(void)
{
	struct finelock_percpu *percpu = c_percpu();
	struct finelock *shared = c_shared();

	if (shared) {
		EXPECT_RELEASE(finelock_lock(shared), finelock_unlock(shared));
		return 0;
	}
	EXPECT_RELEASE(finelock_local_lock(percpu), finelock_local_unlock(percpu));
	EXPECT_RELEASE(finelock_visit_lock(percpu, HOME), finelock_visit_unlock(percpu, HOME));
	return 0;
}
