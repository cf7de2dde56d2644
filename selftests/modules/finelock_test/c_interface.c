// SPDX-License-Identifier: GPL-2.0
/* Every function and guard of finelock.h, and a control that takes no lock. */

#include <linux/slab.h>

#include "test.h"

/* It has one of the two locks. Only per-CPU ones use more than data[0]. */
struct c_lock {
	struct finelock *shared;
	struct finelock_percpu *percpu;
	/* What that is part of, if C did not create it. */
	struct finelock_slot __percpu *slots;
	void *rust;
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

	if (cpu >= 0) {
		entry->inside(entry, &lock->data[lock->percpu ? cpu : 0]);
		return;
	}
	for_each_possible_cpu(cpu)
		if (entry->visit == ALL_CPUS || is_wanted(cpu))
			entry->inside(entry, &lock->data[cpu]);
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
	case FORM_TRY:
		return BETWEEN(finelock_local_trylock(percpu), finelock_local_unlock(percpu));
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
	int cpu = entry->visit == ALL_CPUS ? FINELOCK_ALL_CPUS : entry->visit;

	switch (entry->form) {
	case FORM_LOCK:
	case FORM_TRY:
		return BETWEEN(finelock_visit_lock(percpu, cpu),
			       finelock_visit_unlock(percpu, cpu));
	case FORM_BH:
		return BETWEEN(finelock_visit_lock_bh(percpu, cpu),
			       finelock_visit_unlock_bh(percpu, cpu));
	default:
		return BETWEEN(finelock_visit_lock_irq(percpu, cpu),
			       finelock_visit_unlock_irq(percpu, cpu));
	}
}

static bool ask_if_wanted(unsigned int cpu, void *entry)
{
	return is_wanted(cpu);
}

static void enter_one(unsigned int cpu, void *argument)
{
	struct c_lock *lock = subject.lock;
	struct entry *entry = argument;

	entry->inside(entry, &lock->data[cpu]);
}

static int hold_each(struct c_lock *lock, struct entry *entry)
{
	switch (entry->form) {
	case FORM_LOCK:
	case FORM_TRY:
		return finelock_visit_each(lock->percpu, ask_if_wanted, enter_one, entry);
	case FORM_BH:
		return finelock_visit_each_bh(lock->percpu, ask_if_wanted, enter_one, entry);
	default:
		return finelock_visit_each_irq(lock->percpu, ask_if_wanted, enter_one, entry);
	}
}

static int hold_by_call(void *argument, struct entry *entry)
{
	struct c_lock *lock = argument;

	if (lock->shared)
		return hold_shared(lock, entry);
	if (entry->visit == EACH_CPU)
		return hold_each(lock, entry);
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

	if (lock->percpu && entry->form == FORM_TRY) {
		scoped_cond_guard(finelock_local_try, return -EBUSY, lock->percpu)
			enter(lock, entry);
	} else if (entry->form == FORM_TRY) {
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

static DEFINE_PER_CPU(struct finelock_slot, for_tasks) = FINELOCK_SLOT_INIT(for_tasks);
static DEFINE_PER_CPU(struct finelock_slot, for_softirqs) = FINELOCK_SLOT_INIT(for_softirqs);
static DEFINE_PER_CPU(struct finelock_slot, for_hardirqs) = FINELOCK_SLOT_INIT(for_hardirqs);

static void destroy_borrowed(void *argument)
{
	struct c_lock *lock = argument;

	free_percpu(lock->slots);
	if (lock->rust)
		rust_destroy(lock->rust);
	kfree(lock);
}

static void *create_borrowed(int kind, const struct cpumask *cpus, int home, enum sharer sharer)
{
	struct c_lock *lock = kzalloc(struct_size(lock, data, nr_cpu_ids), GFP_KERNEL);

	if (!lock)
		return ERR_PTR(-ENOMEM);
	if (subject.api == &c_static) {
		lock->percpu = finelock_percpu_of(sharer == WITH_TASKS ? &for_tasks :
						  sharer == WITH_SOFTIRQS ? &for_softirqs :
									    &for_hardirqs);
	} else if (subject.api == &c_embedded) {
		lock->slots = alloc_percpu(struct finelock_slot);
		if (lock->slots)
			BY_SHARER(sharer, finelock_slots_init("c_subject", lock->slots));
		lock->percpu = finelock_percpu_of(lock->slots);
	} else {
		void *rust = rust_create(PER_CPU, cpus, NO_CPU, sharer);

		lock->rust = IS_ERR(rust) ? NULL : rust;
		lock->percpu = lock->rust ? rust_as_raw(rust) : NULL;
	}
	if (lock->percpu)
		return lock;
	destroy_borrowed(lock);
	return ERR_PTR(-ENOMEM);
}

/* An entry for Rust to make, that works on C's data. */
struct relay {
	struct entry entry, *original;
};

static void enter_for_rust(struct entry *entry, struct data *data)
{
	enter_one(data->cpu, container_of(entry, struct relay, entry)->original);
}

static int hold_mixed(void *argument, struct entry *entry)
{
	struct relay relay = { { entry->form, entry->visit, enter_for_rust }, entry };
	struct c_lock *lock = argument;

	if ((entry->visit == NO_CPU) == (subject.api == &c_home))
		return hold_by_call(lock, entry);
	return rust_hold(lock->rust, &relay.entry);
}

#define BORROWED(name, hold) { name, create_borrowed, destroy_borrowed, hold, is_held }

const struct interface c_static = BORROWED("c-static", hold_by_call);
const struct interface c_embedded = BORROWED("c-embedded", hold_by_call);
const struct interface c_home = BORROWED("c-home", hold_mixed);
const struct interface rust_home = BORROWED("rust-home", hold_mixed);

/* C's initialiser spells out what Rust's constructor makes. */
int scenario_initialiser(void)
{
	static const struct finelock_slot spelt = FINELOCK_SLOT_INIT(spelt);
	struct c_lock *lock = subject.lock;
	struct finelock_slot *made;

	if (subject.api != &c_calls || !lock->percpu)
		return -EINVAL;
	made = per_cpu_ptr(__finelock_slots(lock->percpu), HOME);
#define EXPECT_SAME(member) EXPECT_EQ(made->member, spelt.member)
#define EXPECT_SIDE(side) \
	({ EXPECT_SAME(side.p); EXPECT_SAME(side.q); EXPECT_SAME(side.t); EXPECT_SAME(side.is_v); })
	EXPECT_SAME(inside);
	EXPECT_SAME(state);
	EXPECT_SIDE(from_home);
	EXPECT_SIDE(from_visitor);
	EXPECT_SAME(taking);
	return 0;
}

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
