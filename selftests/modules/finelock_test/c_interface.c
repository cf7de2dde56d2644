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
		if (entry->visit == ALL_CPUS || cpu == HOME || cpu == AWAY)
			entry->inside(entry, &lock->data[cpu]);
}

/* Out of order, and with one that comes twice. */
static const unsigned int both[] = { HOME, AWAY, HOME };

static unsigned int visited(struct entry *entry)
{
	return entry->visit == ALL_CPUS ? FINELOCK_ALL_CPUS : entry->visit;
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

/* Takes a lock by the twin of @take that the entry's form names. @how is a suffix. */
#define IN_FORM(take, how, release, more, arguments...)					\
	(plain(entry->form) == FORM_LOCK ?						\
		BETWEEN(CALL(take##how, arguments more()), release(arguments)) :	\
	 plain(entry->form) == FORM_BH ?						\
		BETWEEN(CALL(take##_bh##how, arguments more()), release##_bh(arguments)) :	\
		BETWEEN(CALL(take##_irqsave##how, arguments, flags more()),		\
			release##_irqrestore(arguments, flags)))

#define CALL(function, arguments...)	function(arguments)
#define NO_MORE()
#define SUBCLASS(...)			__VA_ARGS__, entry->subclass

#define BY_CALL(take, release, arguments...)					\
	(is_try(entry->form) ? IN_FORM(take, _nowait, release, NO_MORE, arguments) :	\
			       IN_FORM(take, /* no suffix */, release, NO_MORE, arguments))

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

static int hold_each(struct finelock_percpu *percpu, struct entry *entry)
{
	switch (entry->form) {
	case FORM_LOCK:
		return finelock_visit_each(percpu, ask_if_wanted, enter_one, entry);
	case FORM_BH:
		return finelock_visit_each_bh(percpu, ask_if_wanted, enter_one, entry);
	case FORM_IRQSAVE:
		return finelock_visit_each_irq(percpu, ask_if_wanted, enter_one, entry);
	case FORM_TRY:
		return finelock_visit_each_nowait(percpu, ask_if_wanted, enter_one, entry);
	case FORM_TRY_BH:
		return finelock_visit_each_bh_nowait(percpu, ask_if_wanted, enter_one, entry);
	default:
		return finelock_visit_each_irq_nowait(percpu, ask_if_wanted, enter_one, entry);
	}
}

static int hold_by_call(void *argument, struct entry *entry)
{
	struct c_lock *lock = argument;
	struct finelock_percpu *percpu = lock->percpu;
	struct finelock *shared = lock->shared;
	unsigned long flags = 0;

	if (shared && entry->subclass)
		return IN_FORM(finelock_lock, _nested, finelock_unlock, SUBCLASS, shared);
	if (shared)
		return BY_CALL(finelock_lock, finelock_unlock, shared);
	if (entry->subclass)
		return IN_FORM(finelock_local_lock, _nested, finelock_local_unlock, SUBCLASS, percpu);

	switch (entry->visit) {
	case NO_CPU:
		return BY_CALL(finelock_local_lock, finelock_local_unlock, percpu);
	case EACH_CPU:
		return hold_each(percpu, entry);
	case BOTH_CPUS:
		return BY_CALL(finelock_visit_lock_many, finelock_visit_unlock_many, percpu, both,
			       ARRAY_SIZE(both));
	default:
		return BY_CALL(finelock_visit_lock, finelock_visit_unlock, percpu, visited(entry));
	}
}

const struct interface c_calls = { "c", create, destroy, hold_by_call, is_held };

#define UNDER(class, arguments...) ({ guard(class)(arguments); enter(lock, entry); 0; })

#define UNDER_TRY(class, arguments...)		\
({						\
	ACQUIRE(class, held)(arguments);	\
						\
	ACQUIRE_ERR(class, &held) ?: (enter(lock, entry), 0);	\
})

#define IN_CLASS(under, class, how, arguments...)				\
	(plain(entry->form) == FORM_LOCK ? under(class##how, arguments) :	\
	 plain(entry->form) == FORM_BH ? under(class##_bh##how, arguments) :	\
					 under(class##_irqsave##how, arguments))

#define BY_GUARD(class, arguments...)						\
	(is_try(entry->form) ? IN_CLASS(UNDER_TRY, class, _try, arguments) :	\
			       IN_CLASS(UNDER, class, /* no suffix */, arguments))

/* But for the tries, a refusal here is a BUG(). */
static int hold_by_guard(void *argument, struct entry *entry)
{
	struct c_lock *lock = argument;

	if (lock->shared && entry->subclass)
		return IN_CLASS(UNDER, finelock, _nested, lock->shared, entry->subclass);
	if (lock->shared)
		return BY_GUARD(finelock, lock->shared);
	if (entry->subclass)
		return IN_CLASS(UNDER, finelock_local, _nested, lock->percpu, entry->subclass);

	switch (entry->visit) {
	case NO_CPU:
		return BY_GUARD(finelock_local, lock->percpu);
	case EACH_CPU:
		return hold_each(lock->percpu, entry);
	case BOTH_CPUS:
		return BY_GUARD(finelock_visit_many, lock->percpu, both, ARRAY_SIZE(both));
	default:
		return BY_GUARD(finelock_visit, lock->percpu, visited(entry));
	}
}

const struct interface c_guards = { "guard", create, destroy, hold_by_guard, is_held };

static int hold_nothing(void *lock, struct entry *entry)
{
	guard(preempt)();
	if (entry->visit != EACH_CPU) {
		enter(lock, entry);
		return 0;
	}
	for (unsigned int cpu = 0; cpu < nr_cpu_ids; cpu++)
		if (is_wanted(cpu))
			enter_one(cpu, entry);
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

/* For a subject that C has made, or else NULL. */
struct finelock_slot *c_slot_of(unsigned int cpu)
{
	struct c_lock *lock = subject.lock;

	if (subject.api->is_held != is_held || !lock->percpu)
		return NULL;
	return per_cpu_ptr(__finelock_slots(lock->percpu), cpu);
}

/* C's initialiser spells out what Rust's constructor makes. */
int scenario_initialiser(void)
{
#ifdef CONFIG_PREEMPT_RT
	return -EOPNOTSUPP;
#else
	static const struct finelock_slot spelt = FINELOCK_SLOT_INIT(spelt);
	struct finelock_slot *made = c_slot_of(HOME);

	if (!made)
		return -EINVAL;
#define EXPECT_SAME(member) EXPECT_EQ(made->spin.member, spelt.spin.member)
#define EXPECT_SIDE(side) \
	({ EXPECT_SAME(side.p); EXPECT_SAME(side.q); EXPECT_SAME(side.t); EXPECT_SAME(side.is_v); })
	EXPECT_SAME(inside);
	EXPECT_SAME(state);
	EXPECT_SIDE(from_home);
	EXPECT_SIDE(from_visitor);
	EXPECT_SAME(next);
	EXPECT_SAME(serving);
	EXPECT_SAME(visitor);
	EXPECT_SAME(claiming);
	return 0;
#endif
}

static void acquire_twice(unsigned int cpu)
{
	struct c_lock *lock = subject.lock;

	if (lock->percpu) {
		ACQUIRE(finelock_local_checked, first)(lock->percpu);
		ACQUIRE(finelock_local_checked, second)(lock->percpu);
		ACQUIRE(finelock_visit_checked, third)(lock->percpu, AWAY);

		EXPECT_EQ(ACQUIRE_ERR(finelock_visit_checked, &third), -EPERM);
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

static void assert_visited(void)
{
	struct finelock_percpu *percpu = ((struct c_lock *)subject.lock)->percpu;

	finelock_visit_assert_held(percpu, HOME);
	EXPECT(finelock_visit_is_held(percpu, HOME));
	EXPECT(!finelock_visit_is_held(percpu, AWAY));
	EXPECT(!finelock_visit_is_held(percpu, FINELOCK_ALL_CPUS));
}

static void visit_and_assert(unsigned int cpu)
{
	struct finelock_percpu *percpu = ((struct c_lock *)subject.lock)->percpu;

	while_holding(FORM_LOCK, HOME, assert_visited);
	EXPECT(!finelock_visit_is_held(percpu, HOME));
	/* This form has no twin that a scenario could reach it by. */
	if (!finelock_visit_lock_irq(percpu, HOME)) {
		EXPECT_EQ(!!irqs_disabled(), !subject_sleeps());
		assert_visited();
		finelock_visit_unlock_irq(percpu, HOME);
	}
	EXPECT(!irqs_disabled());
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
	if (subject.kind != PER_CPU)
		return 0;
	return on_cpu(HOME, visit_and_assert) ?: on_cpu(AWAY, visit_and_assert);
}

int scenario_assert_not_held(void)
{
	if (subject.api != &c_calls)
		return -EINVAL;
	assert_held();
	return 0;
}
