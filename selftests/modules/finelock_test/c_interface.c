// SPDX-License-Identifier: GPL-2.0
/* Every function and guard of finelock.h, and a control that takes no lock. */

#include <linux/slab.h>

#include "test.h"

/* It has one of the two locks. Only per-CPU ones use more than data[0]. */
struct c_lock {
	struct finelock *shared;
	struct finelock_percpu *percpu;
	struct data data[];
};

/* Each expansion of @create has a lockdep class of its own. */
#define BY_SHARER(sharer, create) \
	((sharer) == WITH_TASKS ? (create) : (sharer) == WITH_SOFTIRQS ? (create) : (create))

static void destroy(void *argument)
{
	struct c_lock *lock = argument;

	finelock_destroy(lock->shared);
	finelock_percpu_destroy(lock->percpu);
	kfree(lock);
}

static void *create(int kind, const struct cpumask *cpus, int home, enum sharer sharer)
{
	struct c_lock *lock = kzalloc(struct_size(lock, data, nr_cpu_ids), GFP_KERNEL);
	int error;

	if (!lock)
		return ERR_PTR(-ENOMEM);
	if (kind == PER_CPU)
		lock->percpu = BY_SHARER(sharer, finelock_percpu_create("c_subject"));
	else if (home == NO_CPU)
		lock->shared = BY_SHARER(sharer, finelock_create("c_subject", cpus, kind));
	else
		lock->shared = BY_SHARER(sharer, finelock_create_biased("c_subject", cpus, home));

	error = PTR_ERR_OR_ZERO(lock->shared) ?: PTR_ERR_OR_ZERO(lock->percpu);
	if (!error)
		return lock;
	destroy(lock);
	return ERR_PTR(error);
}

static bool is_held(void *argument)
{
	struct c_lock *lock = argument;

	return lock->percpu ? finelock_local_is_held(lock->percpu) : finelock_is_held(lock->shared);
}

static void enter(struct c_lock *lock, struct entry *entry)
{
	int cpu = entry->visit == NO_CPU ? smp_processor_id() : entry->visit;

	entry->inside(entry, &lock->data[lock->percpu ? cpu : 0]);
}

#define BETWEEN(take, release)		\
({					\
	int __error = (take);		\
					\
	if (!__error) {			\
		enter(lock, entry);	\
		release;		\
	}				\
	__error;			\
})

static int hold_shared(struct c_lock *lock, struct entry *entry)
{
	struct finelock *shared = lock->shared;
	unsigned long flags;

	switch (entry->form) {
	case FORM_LOCK:
		return BETWEEN(finelock_lock(shared), finelock_unlock(shared));
	case FORM_TRY:
		return BETWEEN(finelock_trylock(shared), finelock_unlock(shared));
	case FORM_BH:
		return BETWEEN(finelock_lock_bh(shared), finelock_unlock_bh(shared));
	default:
		return BETWEEN(finelock_lock_irqsave(shared, flags),
			       finelock_unlock_irqrestore(shared, flags));
	}
}

static int hold_local(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	unsigned long flags;

	switch (entry->form) {
	case FORM_LOCK:
		return BETWEEN(finelock_local_lock(percpu), finelock_local_unlock(percpu));
	case FORM_BH:
		return BETWEEN(finelock_local_lock_bh(percpu), finelock_local_unlock_bh(percpu));
	default:
		return BETWEEN(finelock_local_lock_irqsave(percpu, flags),
			       finelock_local_unlock_irqrestore(percpu, flags));
	}
}

static int hold_visited(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	int cpu = entry->visit;

	switch (entry->form) {
	case FORM_LOCK:
		return BETWEEN(finelock_visit_lock(percpu, cpu), finelock_visit_unlock(percpu, cpu));
	case FORM_BH:
		return BETWEEN(finelock_visit_lock_bh(percpu, cpu),
			       finelock_visit_unlock_bh(percpu, cpu));
	default:
		return BETWEEN(finelock_visit_lock_irq(percpu, cpu),
			       finelock_visit_unlock_irq(percpu, cpu));
	}
}

static int hold_by_call(void *argument, struct entry *entry)
{
	struct c_lock *lock = argument;

	if (lock->shared)
		return hold_shared(lock, entry);
	return entry->visit == NO_CPU ? hold_local(lock, entry) : hold_visited(lock, entry);
}

const struct interface c_calls = { "c", create, destroy, hold_by_call, is_held };

/* These guards spin for ever where a call would be refused. Visits have none. */
static int hold_by_guard(void *argument, struct entry *entry)
{
	struct c_lock *lock = argument;
	bool is_biased_visit = subject.kind == FINELOCK_BIASED && raw_smp_processor_id() != HOME;

	if (entry->visit != NO_CPU || (is_biased_visit && entry->form == FORM_IRQSAVE))
		return hold_by_call(lock, entry);

	if (entry->form == FORM_TRY) {
		scoped_cond_guard(finelock_try, return -EBUSY, lock->shared)
			enter(lock, entry);
	} else if (lock->shared && entry->form == FORM_LOCK) {
		guard(finelock)(lock->shared);
		enter(lock, entry);
	} else if (lock->shared && entry->form == FORM_BH) {
		guard(finelock_bh)(lock->shared);
		enter(lock, entry);
	} else if (lock->shared) {
		guard(finelock_irqsave)(lock->shared);
		enter(lock, entry);
	} else if (entry->form == FORM_LOCK) {
		guard(finelock_local)(lock->percpu);
		enter(lock, entry);
	} else if (entry->form == FORM_BH) {
		guard(finelock_local_bh)(lock->percpu);
		enter(lock, entry);
	} else {
		guard(finelock_local_irqsave)(lock->percpu);
		enter(lock, entry);
	}
	return 0;
}

const struct interface c_guards = { "guard", create, destroy, hold_by_guard, is_held };

static int hold_nothing(void *lock, struct entry *entry)
{
	guard(preempt)();
	enter(lock, entry);
	return 0;
}

const struct interface no_lock = { "none", create, destroy, hold_nothing, is_held };

static void acquire_twice(unsigned int cpu)
{
	struct c_lock *lock = subject.lock;

	if (lock->percpu) {
		ACQUIRE(finelock_local_checked, first)(lock->percpu);
		ACQUIRE(finelock_local_checked, second)(lock->percpu);

		EXPECT_EQ(ACQUIRE_ERR(finelock_local_checked, &first), 0);
		EXPECT_EQ(ACQUIRE_ERR(finelock_local_checked, &second), -EDEADLK);
	} else {
		ACQUIRE(finelock_checked, first)(lock->shared);
		ACQUIRE(finelock_checked, second)(lock->shared);
		ACQUIRE(finelock_try, third)(lock->shared);

		EXPECT_EQ(ACQUIRE_ERR(finelock_checked, &first), 0);
		EXPECT_EQ(ACQUIRE_ERR(finelock_checked, &second), -EDEADLK);
		EXPECT_EQ(ACQUIRE_ERR(finelock_try, &third), -EDEADLK);
	}
	EXPECT(!is_held(lock));
	EXPECT_EQ(preempt_count(), 0);
}

int scenario_checked_guards(void)
{
	return subject.api == &c_calls ? on_cpu(HOME, acquire_twice) : -EINVAL;
}

static void assert_held(void)
{
	struct c_lock *lock = subject.lock;

	if (lock->percpu)
		finelock_local_assert_held(lock->percpu);
	else
		finelock_assert_held(lock->shared);
}

int scenario_assert_held(void)
{
	if (subject.api != &c_calls)
		return -EINVAL;
	while_holding(FORM_LOCK, NO_CPU, assert_held);
	return 0;
}

int scenario_assert_not_held(void)
{
	if (subject.api != &c_calls)
		return -EINVAL;
	assert_held();
	return 0;
}
