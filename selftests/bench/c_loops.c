// SPDX-License-Identifier: GPL-2.0
/* Each public lock from C, beside the kernel's own and the least that a fast path can cost. */

#include <finelock.h>
#include <linux/local_lock.h>
#include <linux/percpu.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "cost.h"

struct subject {
	/* Each spinlock shares a line with its data, as its users have it. */
	spinlock_t spinlock;
	struct tally tally;
	fine_spinlock_t fine;

	struct finelock *shared ____cacheline_aligned;
	struct finelock_percpu *percpu;

	/* Our other locks cannot share one. This shows what that alone costs. */
	spinlock_t apart ____cacheline_aligned;
};

static DEFINE_PER_CPU(local_lock_t, local) = INIT_LOCAL_LOCK(local);
static DEFINE_PER_CPU(local_trylock_t, local_try) = INIT_LOCAL_TRYLOCK(local_try);
static DEFINE_PER_CPU(spinlock_t, pageset_lock) = __SPIN_LOCK_UNLOCKED(pageset_lock);
static DEFINE_PER_CPU(u32, floor_inside);
static DEFINE_PER_CPU(u32, floor_closed);

static void free_subject(void *argument)
{
	struct subject *subject = argument;

	finelock_destroy(subject->shared);
	finelock_percpu_destroy(subject->percpu);
	kfree(subject);
}

/* Takes over both locks, of which either may be NULL or an ERR_PTR(). */
static void *make_subject(struct finelock *shared, struct finelock_percpu *percpu)
{
	struct subject *subject = kzalloc(sizeof(*subject), GFP_KERNEL);
	int error = PTR_ERR_OR_ZERO(shared) ?: PTR_ERR_OR_ZERO(percpu) ?: subject ? 0 : -ENOMEM;

	if (error) {
		finelock_destroy(shared);
		finelock_percpu_destroy(percpu);
		kfree(subject);
		return ERR_PTR(error);
	}
	spin_lock_init(&subject->spinlock);
	spin_lock_init(&subject->apart);
	fine_spin_lock_init(&subject->fine);
	subject->shared = shared;
	subject->percpu = percpu;
	return subject;
}

static void *make_peer(const struct cpumask *cpus)
{
	return make_subject(NULL, NULL);
}

static void *make_fine(const struct cpumask *cpus)
{
	return ERR_PTR(cost_resize_machine(cpus)) ?: make_peer(cpus);
}

static void *make_percpu(const struct cpumask *cpus)
{
	return make_subject(NULL, finelock_percpu_create("cost"));
}

#define MAKE(kind)									\
static void *make_##kind(const struct cpumask *cpus)					\
{											\
	return make_subject(finelock_create("cost", cpus, FINELOCK_##kind), NULL);	\
}

MAKE(NESTED)
MAKE(TREE)
MAKE(YANG_ANDERSON)
MAKE(TRIANGLE)
MAKE(FAST)
MAKE(BIASED)

/* As mm/page_alloc.c takes a CPU's lists. */
static __always_inline spinlock_t *pin_and_trylock(void)
{
	spinlock_t *lock;

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		migrate_disable();
	else
		preempt_disable();
	lock = this_cpu_ptr(&pageset_lock);
	return spin_trylock(lock) ? lock : NULL;
}

static __always_inline void unpin(void)
{
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		migrate_enable();
	else
		preempt_enable();
}

/* Pin, store, load: no lock, but what any lock of this kind must do. */
static __always_inline int enter_floor(bool is_fenced)
{
	preempt_disable();
	this_cpu_write(floor_inside, true);
	if (is_fenced)
		smp_mb(); /* It would pair with one in a rival. */
	else
		barrier();
	if (likely(!this_cpu_read(floor_closed)))
		return 0;
	preempt_enable();
	return -EBUSY;
}

static __always_inline void leave_floor(void)
{
	barrier();
	this_cpu_write(floor_inside, false);
	preempt_enable();
}

/* No lock either, but the least that any lock for all CPUs can cost. */
static __always_inline int pin_and_fence(void)
{
	preempt_disable();
	smp_mb(); /* It would pair with one in a rival. */
	return 0;
}

/* The compiler may keep nothing that it learnt of the lock from one entry to the next. */
#define ENTRY(enter, inside, leave)	\
do {					\
	int error;			\
					\
	OPTIMIZER_HIDE_VAR(lock);	\
	error = (enter);		\
	if (unlikely(error))		\
		return error;		\
	inside;				\
	leave;				\
} while (0)

#define ALONE(name, which, enter, leave)				\
static int name##_alone(void *argument, unsigned long turns)		\
{									\
	struct subject *subject = argument;				\
	typeof(which) lock = (which);					\
									\
	while (turns--)							\
		UNROLLED(ENTRY(enter, subject->tally.count++, leave));	\
	return 0;							\
}

static __always_inline void score(struct tally *tally, struct racer *racer)
{
	racer->last = ++tally->count;
	racer->handovers += tally->holder != racer->id;
	tally->holder = racer->id;
}

/* Outside the lock, so that the critical section is no longer for it. */
static __always_inline void count_entry(struct racer *racer)
{
	racer->entries++;
	racer->turn = racer->turn * (racer->last == racer->previous + 1) + 1;
	racer->previous = racer->last;
	racer->longest = max(racer->longest, racer->turn);
}

#define SHARED(name, which, enter, leave)				\
ALONE(name, which, enter, leave)					\
static int name##_race(void *argument, struct racer *racer)		\
{									\
	struct subject *subject = argument;				\
	typeof(which) lock = (which);					\
									\
	do {								\
		ENTRY(enter, score(&subject->tally, racer), leave);	\
		count_entry(racer);					\
		if (racer->outside)					\
			cost_work(racer->outside);			\
	} while (racer->last < racer->goal);				\
	return 0;							\
}

ALONE(none, subject, 0, barrier())
ALONE(ten_nops, subject, 0, asm volatile(".rept 10\n nop\n .endr" ::: "memory"))
ALONE(local_lock, subject, ({ local_lock(&local); 0; }), local_unlock(&local))
ALONE(local_trylock, subject, local_trylock(&local_try) ? 0 : -EBUSY, local_unlock(&local_try))
ALONE(pageset, &subject->spinlock, (lock = pin_and_trylock()) ? 0 : ({ unpin(); -EBUSY; }),
	({ spin_unlock(lock); unpin(); }))
ALONE(floor, subject, enter_floor(false), leave_floor())
ALONE(fenced_floor, subject, enter_floor(true), leave_floor())
ALONE(one_fence, subject, pin_and_fence(), preempt_enable())
ALONE(percpu, subject->percpu, finelock_local_lock(lock), finelock_local_unlock(lock))
SHARED(spinlock, &subject->spinlock, ({ spin_lock(lock); 0; }), spin_unlock(lock))
SHARED(apart, &subject->apart, ({ spin_lock(lock); 0; }), spin_unlock(lock))
SHARED(fine, &subject->fine, ({ fine_spin_lock(lock); 0; }), fine_spin_unlock(lock))
SHARED(shared, subject->shared, finelock_lock(lock), finelock_unlock(lock))

#define PEER(name, loop) { "c " name, false, make_peer, free_subject, loop##_alone }
#define KIND(name, kind) { "c " name, true, make_##kind, free_subject, shared_alone, shared_race }

const struct loops c_loops[] = {
	PEER("none", none),
	PEER("ten-nops", ten_nops),
	{ "c spinlock", false, make_peer, free_subject, spinlock_alone, spinlock_race },
	{ "c spinlock-apart", false, make_peer, free_subject, apart_alone, apart_race },
	PEER("pin+spin_trylock", pageset),
	PEER("local_lock", local_lock),
	PEER("local_trylock", local_trylock),
	PEER("floor", floor),
	PEER("fenced-floor", fenced_floor),
	PEER("one-fence", one_fence),
	{ "c fine-spinlock", true, make_fine, free_subject, fine_alone, fine_race },
	{ "c per-cpu", false, make_percpu, free_subject, percpu_alone },
	KIND("biased", BIASED),
	KIND("fast", FAST),
	KIND("nested", NESTED),
	KIND("tree", TREE),
	KIND("triangle", TRIANGLE),
	KIND("yang-anderson", YANG_ANDERSON),
	{}
};
