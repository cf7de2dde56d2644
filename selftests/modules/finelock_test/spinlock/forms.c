// SPDX-License-Identifier: GPL-2.0
/* Each call and guard, on one CPU, beside its twin for spinlock_t. */

#include "pair.h"

static_assert(IS_ENABLED(CONFIG_DEBUG_LOCK_ALLOC) || IS_ENABLED(CONFIG_PREEMPT_RT) ||
	      sizeof(fine_spinlock_t) <= 8);

static DEFINE_FINE_SPINLOCK(ours);
static DEFINE_SPINLOCK(theirs);

/* So a call that wants the kernel's does not compile, on any kernel. */
static_assert(!__same_type(ours, theirs));
static_assert(__same_type(fine_spin_trylock(&ours), spin_trylock(&theirs)));
static_assert(__same_type(fine_spin_is_locked(&ours), spin_is_locked(&theirs)));

/* What has been turned off. */
static unsigned long context(void)
{
	return ((unsigned long)preempt_count() | softirq_count()) << 1 | irqs_disabled();
}

#define SAME_CALLS(enter, leave, ...)			\
do {							\
	unsigned long outside = context(), inside;	\
							\
	enter(&theirs, ##__VA_ARGS__);			\
	inside = context();				\
	leave(&theirs, ##__VA_ARGS__);			\
	fine_##enter(&ours, ##__VA_ARGS__);		\
	EXPECT(context() == inside);			\
	EXPECT(fine_spin_is_locked(&ours));		\
	assert_fine_spin_locked(&ours);			\
	lockdep_assert_held(&ours);			\
	fine_##leave(&ours, ##__VA_ARGS__);		\
	EXPECT(context() == outside);			\
	EXPECT(!fine_spin_is_locked(&ours));		\
	lockdep_assert_not_held(&ours);			\
} while (0)

/* A try succeeds on a free lock. On a held one it fails, and leaves no trace. */
#define SAME_TRIES(enter, leave, ...)			\
do {							\
	unsigned long outside = context(), inside;	\
							\
	EXPECT(enter(&theirs, ##__VA_ARGS__));		\
	inside = context();				\
	leave(&theirs, ##__VA_ARGS__);			\
	EXPECT(fine_##enter(&ours, ##__VA_ARGS__));	\
	EXPECT(context() == inside);			\
	fine_##leave(&ours, ##__VA_ARGS__);		\
	EXPECT(context() == outside);			\
	fine_spin_lock(&ours);				\
	inside = context();				\
	EXPECT(!fine_##enter(&ours, ##__VA_ARGS__));	\
	EXPECT(context() == inside);			\
	fine_spin_unlock(&ours);			\
} while (0)

#define SAME_GUARDS(name)						\
do {									\
	unsigned long outside = context(), inside = 0, entries = 0;	\
									\
	scoped_guard(name, &theirs)					\
		inside = context();					\
	scoped_guard(fine_##name, &ours)				\
		entries += context() == inside && fine_spin_is_locked(&ours);	\
	scoped_guard(fine_##name##_try, &ours)				\
		entries += context() == inside && fine_spin_is_locked(&ours);	\
	scoped_guard(fine_spinlock, &ours)				\
		scoped_guard(fine_##name##_try, &ours)			\
			entries++;					\
	EXPECT(entries == 2 && context() == outside);			\
	EXPECT(!fine_spin_is_locked(&ours));				\
} while (0)

int scenario_spin_forms(void)
{
	unsigned long flags;

	SAME_CALLS(spin_lock, spin_unlock);
	SAME_CALLS(spin_lock_bh, spin_unlock_bh);
	SAME_CALLS(spin_lock_irq, spin_unlock_irq);
	SAME_CALLS(spin_lock_irqsave, spin_unlock_irqrestore, flags);
	SAME_TRIES(spin_trylock, spin_unlock);
	SAME_TRIES(spin_trylock_bh, spin_unlock_bh);
	SAME_TRIES(spin_trylock_irq, spin_unlock_irq);
	SAME_TRIES(spin_trylock_irqsave, spin_unlock_irqrestore, flags);
	SAME_GUARDS(spinlock);
	SAME_GUARDS(spinlock_bh);
	SAME_GUARDS(spinlock_irq);
	SAME_GUARDS(spinlock_irqsave);

	/* Here we promise more than the kernel. */
	flags = ULONG_MAX;
	scoped_guard(fine_spinlock, &ours)
		EXPECT(!fine_spin_trylock_irqsave(&ours, flags) && flags == ULONG_MAX);
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return 0;
	scoped_guard(irqsave) {
		SAME_CALLS(spin_lock_irqsave, spin_unlock_irqrestore, flags);
		SAME_TRIES(spin_trylock_irqsave, spin_unlock_irqrestore, flags);
	}
	return 0;
}

/* lockdep can follow 48 locks, and on PREEMPT_RT each of these counts twice. */
#define MANY 20

int scenario_spin_many(void)
{
	static fine_spinlock_t locks[MANY];
	unsigned long outside = context(), flags;

	memset(locks, 0xff, sizeof(locks));
	for (int i = 0; i < MANY; i++)
		fine_spin_lock_init(&locks[i]);

	fine_spin_lock_irqsave_nested(&locks[0], flags, 0);
	for (int i = 1; i < MANY; i++) {
		if (i < MAX_LOCKDEP_SUBCLASSES)
			fine_spin_lock_nested(&locks[i], i);
		else
			EXPECT(fine_spin_trylock(&locks[i]));
	}
	/* Seven has no factor in common with MANY, so this comes to each of the others once. */
	for (int i = 7; i; i = (i + 7) % MANY) {
		EXPECT(fine_spin_is_locked(&locks[i]));
		fine_spin_unlock(&locks[i]);
	}
	fine_spin_unlock_irqrestore(&locks[0], flags);

	for (int i = 0; i < MANY; i++)
		EXPECT(!fine_spin_is_locked(&locks[i]));
	EXPECT(context() == outside);
	return 0;
}

/* lockdep must report this. */
int scenario_spin_reverse_order(void)
{
	scoped_guard(fine_spinlock, &ours)
		scoped_guard(spinlock, &theirs)
			lockdep_assert_held(&ours);
	scoped_guard(spinlock, &theirs)
		scoped_guard(fine_spinlock, &ours)
			lockdep_assert_held(&ours);
	return 0;
}
