// SPDX-License-Identifier: GPL-2.0
/* Every function and guard of finelock.h, the ways to Rust's, and a control that takes no lock. */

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

static unsigned long *watched(unsigned long *flags)
{
	if (subject.on_flags)
		subject.on_flags();
	return flags;
}

#define FLAGS (*watched(&flags))

static int call_shared(struct c_lock *lock, struct entry *entry)
{
	struct finelock *shared = lock->shared;
	unsigned int level = entry->subclass;
	unsigned long flags;

	switch (entry->form) {
	case FORM_LOCK:
		return BETWEEN(level ? finelock_lock_nested(shared, level) :
				       finelock_lock(shared),
			       finelock_unlock(shared));
	case FORM_BH:
		return BETWEEN(level ? finelock_lock_bh_nested(shared, level) :
				       finelock_lock_bh(shared),
			       finelock_unlock_bh(shared));
	case FORM_IRQSAVE:
		return BETWEEN(level ? finelock_lock_irqsave_nested(shared, FLAGS, level) :
				       finelock_lock_irqsave(shared, FLAGS),
			       finelock_unlock_irqrestore(shared, FLAGS));
	case FORM_TRY:
		return BETWEEN(finelock_lock_nowait(shared), finelock_unlock(shared));
	case FORM_TRY_BH:
		return BETWEEN(finelock_lock_bh_nowait(shared), finelock_unlock_bh(shared));
	default:
		return BETWEEN(finelock_lock_irqsave_nowait(shared, FLAGS),
			       finelock_unlock_irqrestore(shared, FLAGS));
	}
}

static noinline int call_local(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	unsigned int level = entry->subclass;
	unsigned long flags;

	switch (entry->form) {
	case FORM_LOCK:
		return BETWEEN(level ? finelock_local_lock_nested(percpu, level) :
				       finelock_local_lock(percpu),
			       finelock_local_unlock(percpu));
	case FORM_BH:
		return BETWEEN(level ? finelock_local_lock_bh_nested(percpu, level) :
				       finelock_local_lock_bh(percpu),
			       finelock_local_unlock_bh(percpu));
	case FORM_IRQSAVE:
		return BETWEEN(level ? finelock_local_lock_irqsave_nested(percpu, FLAGS, level) :
				       finelock_local_lock_irqsave(percpu, FLAGS),
			       finelock_local_unlock_irqrestore(percpu, FLAGS));
	case FORM_TRY:
		return BETWEEN(finelock_local_lock_nowait(percpu), finelock_local_unlock(percpu));
	case FORM_TRY_BH:
		return BETWEEN(finelock_local_lock_bh_nowait(percpu),
			       finelock_local_unlock_bh(percpu));
	default:
		return BETWEEN(finelock_local_lock_irqsave_nowait(percpu, FLAGS),
			       finelock_local_unlock_irqrestore(percpu, FLAGS));
	}
}

static int call_visit(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	unsigned int cpu = visited(entry);
	unsigned long flags;

	switch (entry->form) {
	case FORM_LOCK:
		return BETWEEN(finelock_visit_lock(percpu, cpu),
			       finelock_visit_unlock(percpu, cpu));
	case FORM_BH:
		return BETWEEN(finelock_visit_lock_bh(percpu, cpu),
			       finelock_visit_unlock_bh(percpu, cpu));
	case FORM_IRQSAVE:
		return BETWEEN(finelock_visit_lock_irqsave(percpu, cpu, FLAGS),
			       finelock_visit_unlock_irqrestore(percpu, cpu, FLAGS));
	case FORM_TRY:
		return BETWEEN(finelock_visit_lock_nowait(percpu, cpu),
			       finelock_visit_unlock(percpu, cpu));
	case FORM_TRY_BH:
		return BETWEEN(finelock_visit_lock_bh_nowait(percpu, cpu),
			       finelock_visit_unlock_bh(percpu, cpu));
	default:
		return BETWEEN(finelock_visit_lock_irqsave_nowait(percpu, cpu, FLAGS),
			       finelock_visit_unlock_irqrestore(percpu, cpu, FLAGS));
	}
}

static int call_many(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	unsigned int count = ARRAY_SIZE(both);
	unsigned long flags;

	switch (entry->form) {
	case FORM_LOCK:
		return BETWEEN(finelock_visit_lock_many(percpu, both, count),
			       finelock_visit_unlock_many(percpu, both, count));
	case FORM_BH:
		return BETWEEN(finelock_visit_lock_many_bh(percpu, both, count),
			       finelock_visit_unlock_many_bh(percpu, both, count));
	case FORM_IRQSAVE:
		return BETWEEN(finelock_visit_lock_many_irqsave(percpu, both, count, FLAGS),
			       finelock_visit_unlock_many_irqrestore(percpu, both, count, FLAGS));
	case FORM_TRY:
		return BETWEEN(finelock_visit_lock_many_nowait(percpu, both, count),
			       finelock_visit_unlock_many(percpu, both, count));
	case FORM_TRY_BH:
		return BETWEEN(finelock_visit_lock_many_bh_nowait(percpu, both, count),
			       finelock_visit_unlock_many_bh(percpu, both, count));
	default:
		return BETWEEN(finelock_visit_lock_many_irqsave_nowait(percpu, both, count, FLAGS),
			       finelock_visit_unlock_many_irqrestore(percpu, both, count, FLAGS));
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

	if (lock->shared)
		return call_shared(lock, entry);
	switch (entry->visit) {
	case NO_CPU:
		return call_local(lock, entry);
	case EACH_CPU:
		return hold_each(lock->percpu, entry);
	case BOTH_CPUS:
		return call_many(lock, entry);
	default:
		return call_visit(lock, entry);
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

static int guard_shared(struct c_lock *lock, struct entry *entry)
{
	struct finelock *shared = lock->shared;
	unsigned int level = entry->subclass;

	switch (entry->form) {
	case FORM_LOCK:
		return level ? UNDER(finelock_nested, shared, level) :
			       UNDER(finelock, shared);
	case FORM_BH:
		return level ? UNDER(finelock_bh_nested, shared, level) :
			       UNDER(finelock_bh, shared);
	case FORM_IRQSAVE:
		return level ? UNDER(finelock_irqsave_nested, shared, level) :
			       UNDER(finelock_irqsave, shared);
	case FORM_TRY:
		return UNDER_TRY(finelock_try, shared);
	case FORM_TRY_BH:
		return UNDER_TRY(finelock_bh_try, shared);
	default:
		return UNDER_TRY(finelock_irqsave_try, shared);
	}
}

static int guard_local(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	unsigned int level = entry->subclass;

	switch (entry->form) {
	case FORM_LOCK:
		return level ? UNDER(finelock_local_nested, percpu, level) :
			       UNDER(finelock_local, percpu);
	case FORM_BH:
		return level ? UNDER(finelock_local_bh_nested, percpu, level) :
			       UNDER(finelock_local_bh, percpu);
	case FORM_IRQSAVE:
		return level ? UNDER(finelock_local_irqsave_nested, percpu, level) :
			       UNDER(finelock_local_irqsave, percpu);
	case FORM_TRY:
		return UNDER_TRY(finelock_local_try, percpu);
	case FORM_TRY_BH:
		return UNDER_TRY(finelock_local_bh_try, percpu);
	default:
		return UNDER_TRY(finelock_local_irqsave_try, percpu);
	}
}

static int guard_visit(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	unsigned int cpu = visited(entry);

	switch (entry->form) {
	case FORM_LOCK:
		return UNDER(finelock_visit, percpu, cpu);
	case FORM_BH:
		return UNDER(finelock_visit_bh, percpu, cpu);
	case FORM_IRQSAVE:
		return UNDER(finelock_visit_irqsave, percpu, cpu);
	case FORM_TRY:
		return UNDER_TRY(finelock_visit_try, percpu, cpu);
	case FORM_TRY_BH:
		return UNDER_TRY(finelock_visit_bh_try, percpu, cpu);
	default:
		return UNDER_TRY(finelock_visit_irqsave_try, percpu, cpu);
	}
}

static int guard_many(struct c_lock *lock, struct entry *entry)
{
	struct finelock_percpu *percpu = lock->percpu;
	unsigned int count = ARRAY_SIZE(both);

	switch (entry->form) {
	case FORM_LOCK:
		return UNDER(finelock_visit_many, percpu, both, count);
	case FORM_BH:
		return UNDER(finelock_visit_many_bh, percpu, both, count);
	case FORM_IRQSAVE:
		return UNDER(finelock_visit_many_irqsave, percpu, both, count);
	case FORM_TRY:
		return UNDER_TRY(finelock_visit_many_try, percpu, both, count);
	case FORM_TRY_BH:
		return UNDER_TRY(finelock_visit_many_bh_try, percpu, both, count);
	default:
		return UNDER_TRY(finelock_visit_many_irqsave_try, percpu, both, count);
	}
}

/* But for the tries, a refusal here is a BUG(). */
static int hold_by_guard(void *argument, struct entry *entry)
{
	struct c_lock *lock = argument;

	if (lock->shared)
		return guard_shared(lock, entry);
	switch (entry->visit) {
	case NO_CPU:
		return guard_local(lock, entry);
	case EACH_CPU:
		return hold_each(lock->percpu, entry);
	case BOTH_CPUS:
		return guard_many(lock, entry);
	default:
		return guard_visit(lock, entry);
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

static int hold_spinlock(void *lock, struct entry *entry)
{
	static DEFINE_FINE_SPINLOCK(spinlock);

	guard(fine_spinlock)(&spinlock);
	enter(lock, entry);
	return 0;
}

const struct interface c_spinlock = { "spinlock", create, destroy, hold_spinlock, is_held };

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

/* As for the kernel's locks, lockdep objects to allocated memory that was given no class. */
static void tell_lockdep(struct finelock_slot __percpu *slots, struct lock_class_key *key)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		lockdep_init_map(&per_cpu_ptr(slots, cpu)->dep_map, "c_subject", key, 0);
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
	} else if (subject.api == &c_embedded || subject.api == &c_zeroed) {
		lock->slots = alloc_percpu(struct finelock_slot);
		if (lock->slots && subject.api == &c_zeroed)
			BY_SHARER(sharer, tell_lockdep(lock->slots, __finelock_key()));
		else if (lock->slots)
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
const struct interface c_zeroed = BORROWED("c-zeroed", hold_by_call);
const struct interface c_home = BORROWED("c-home", hold_mixed);
const struct interface rust_home = BORROWED("rust-home", hold_mixed);

/* These three are for a subject that C has made, and else give NULL. */
struct finelock *c_shared(void)
{
	return subject.api->is_held == is_held ? ((struct c_lock *)subject.lock)->shared : NULL;
}

struct finelock_percpu *c_percpu(void)
{
	return subject.api->is_held == is_held ? ((struct c_lock *)subject.lock)->percpu : NULL;
}

struct finelock_slot *c_slot_of(unsigned int cpu)
{
	return c_percpu() ? per_cpu_ptr(__finelock_slots(c_percpu()), cpu) : NULL;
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
	struct finelock_percpu *percpu = c_percpu();

	finelock_visit_assert_held(percpu, HOME);
	EXPECT(finelock_visit_is_held(percpu, HOME));
	EXPECT(!finelock_visit_is_held(percpu, AWAY));
	EXPECT(!finelock_visit_is_held(percpu, FINELOCK_ALL_CPUS));
}

static void visit_and_assert(unsigned int cpu)
{
	struct finelock_percpu *percpu = c_percpu();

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

const struct interface rust_guards = {
	"rust", rust_create, rust_destroy, rust_hold, rust_is_held
};

const struct interface rust_static = {
	"rust-static", rust_create_static, rust_destroy, rust_hold, rust_is_held
};

const struct interface rust_sleeping = {
	"rust-sleeping", rust_create_sleeping, rust_destroy, rust_hold, rust_is_held
};

const struct interface rust_spinning = {
	"rust-spinning", rust_create_spinning, rust_destroy, rust_hold, rust_is_held
};
