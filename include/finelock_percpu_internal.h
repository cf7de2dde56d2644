/* SPDX-License-Identifier: GPL-2.0 */
/* The machinery of finelock_percpu.h, which alone includes this. */
#ifndef _FINELOCK_PERCPU_INTERNAL_H
#define _FINELOCK_PERCPU_INTERNAL_H

#include "finelock_internal.h"

struct finelock_percpu;

/* Its members are private. */
struct finelock_slot {
#ifdef CONFIG_PREEMPT_RT
	spinlock_t lock;
#else
	struct __finelock_spin spin;
#endif
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
};

#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __FINELOCK_MAP_INIT(text) .dep_map = { .name = text, .wait_type_inner = LD_WAIT_CONFIG },
#define __FINELOCK_UNTRACKED	  .dep_map = { .key = &__lockdep_no_track__ },
#else
#define __FINELOCK_MAP_INIT(text)
#define __FINELOCK_UNTRACKED
#endif

#ifdef CONFIG_PREEMPT_RT
#define __FINELOCK_SLOT_INIT(text)						\
{										\
	.lock = { .lock = __RT_MUTEX_BASE_INITIALIZER(finelock_slot), __FINELOCK_UNTRACKED },	\
	__FINELOCK_MAP_INIT(text)						\
}
#else
#define __FINELOCK_SLOT_INIT(text) { __FINELOCK_MAP_INIT(text) }
#endif

/* Defined in c_api.rs. A slot is that of the CPU to which the caller is pinned. */
struct finelock_percpu *__finelock_percpu_create(const char *name, struct lock_class_key *key);
void __finelock_slots_init(struct finelock_slot __percpu *slots, const char *name,
			   struct lock_class_key *key);
int __finelock_local_enter(struct finelock_slot *slot, bool is_try);
int __finelock_visit_begin(struct finelock_percpu *lock, const unsigned int *cpus,
			   unsigned int count, bool is_try);
int __finelock_visit_acquire(struct finelock_percpu *lock, const unsigned int *cpus,
			     unsigned int count, bool is_try, unsigned long ip);
void __finelock_visit_release(struct finelock_percpu *lock, const unsigned int *cpus,
			      unsigned int count);
bool __finelock_visit_is_held(struct finelock_percpu *lock, unsigned int cpu);
int __must_check __finelock_visit_each(struct finelock_percpu *lock,
				       enum __finelock_pinning pinning, bool is_try,
				       unsigned long ip,
				       bool (*wanted)(unsigned int cpu, void *info),
				       void (*visit)(unsigned int cpu, void *info), void *info);

static __always_inline struct finelock_slot __percpu *__finelock_slots(struct finelock_percpu *lock)
{
	return (struct finelock_slot __percpu *)(unsigned long)lock;
}

#ifdef CONFIG_PREEMPT_RT
/*
 * Bottom halves must really be off here: a softirq can run inside any holder that
 * turns them on again. A hard interrupt may not touch their count, and gets no lock.
 */
static __always_inline void __finelock_local_disable(enum __finelock_pinning pinning,
						     unsigned long *flags)
{
	if (pinning == __FINELOCK_IRQSAVE && flags)
		*flags = 0;
	if (in_nmi() || in_hardirq())
		return;
	if (pinning == __FINELOCK_BH)
		local_bh_disable();
	rcu_read_lock();
	migrate_disable();
}

static __always_inline void __finelock_local_enable(enum __finelock_pinning pinning,
						    unsigned long flags)
{
	if (in_nmi() || in_hardirq())
		return;
	migrate_enable();
	rcu_read_unlock();
	if (pinning == __FINELOCK_BH)
		local_bh_enable();
}

static __always_inline bool __finelock_rt_owns(spinlock_t *lock)
{
	return rt_mutex_owner(&lock->lock) == current;
}

/* rt.c says why the lock's own RCU section was left. */
static __always_inline void __finelock_rt_release(spinlock_t *lock)
{
	rcu_read_lock();
	spin_unlock(lock);
}

#define __finelock_holds_own(slots)		__finelock_rt_owns(&this_cpu_ptr(slots)->lock)
#define __finelock_try_own(slots, is_try)	((void)(slots), (void)(is_try), false)
#define __finelock_leave_own(slots)		__finelock_rt_release(&this_cpu_ptr(slots)->lock)
#else
#define __finelock_local_disable		__finelock_disable
#define __finelock_local_enable			__finelock_enable
#define __finelock_holds_own(slots)		__finelock_load((slots)->spin.inside)
#define __finelock_try_own(slots, is_try)	__finelock_try_fast(&(slots)->spin, is_try, false)
/* Pairs with the acquires in FastPath::await_exit() and FastPath::is_occupied(). */
#define __finelock_leave_own(slots)		__finelock_store_release((slots)->spin.inside, false)
#endif

static __always_inline int __must_check
__finelock_local_acquire(struct finelock_percpu *lock, int subclass,
			 enum __finelock_pinning pinning, unsigned long *flags)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);
	bool is_try = subclass == __FINELOCK_NOWAIT;
	int error = -EDEADLK;

	if (likely(!__finelock_holds_own(slots))) {
		__finelock_note_before(__finelock_map(slots), subclass);
		if (likely(__finelock_try_own(slots, is_try)))
			error = 0;
		else
			error = __finelock_local_enter(this_cpu_ptr(slots), is_try);
		__finelock_note_after(__finelock_map(slots), subclass, error);
	}
	if (unlikely(error))
		__finelock_local_enable(pinning, flags ? *flags : 0);
	return error;
}

/* As local_lock() does, it evaluates @lock once the caller is pinned. */
#define __finelock_local_lock(lock, subclass, pinning, flags) \
	(__finelock_local_disable(pinning, flags), __finelock_local_acquire(lock, subclass, pinning, flags))

static __always_inline void __finelock_local_unlock(struct finelock_percpu *lock,
						    enum __finelock_pinning pinning,
						    unsigned long flags)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);

	lock_release(__finelock_map(slots), _THIS_IP_);
	__finelock_leave_own(slots);
	__finelock_local_enable(pinning, flags);
}

#define __finelock_one(cpu) (&(const unsigned int){ cpu })

/* It waits for each target CPU's IPI first, with interrupts still as they were. */
static __always_inline int __must_check
__finelock_visit_lock(struct finelock_percpu *lock, const unsigned int *cpus, unsigned int count,
		      bool is_try, enum __finelock_pinning pinning, unsigned long *flags)
{
	int error = __finelock_visit_begin(lock, cpus, count, is_try);

	if (error)
		return error;
	__finelock_local_disable(pinning, flags);
	error = __finelock_visit_acquire(lock, cpus, count, is_try, _THIS_IP_);
	if (unlikely(error))
		__finelock_local_enable(pinning, flags ? *flags : 0);
	return error;
}

static __always_inline void
__finelock_visit_unlock(struct finelock_percpu *lock, const unsigned int *cpus, unsigned int count,
			enum __finelock_pinning pinning, unsigned long flags)
{
	/* KCSAN does not see what Rust does. */
	kcsan_release();
	__finelock_visit_release(lock, cpus, count);
	__finelock_local_enable(pinning, flags);
}

#define __FINELOCK_LOCAL_GUARD(name, may_fail, subclass, pinning, more...)		\
	__FINELOCK_GUARD(name, may_fail, (void)0,					\
			 __finelock_local_lock(lock, subclass, pinning, &_T->flags),	\
			 __finelock_local_unlock(_T->lock, pinning, _T->flags),		\
			 struct finelock_percpu *lock, ##more)

#define __FINELOCK_VISIT_GUARD(name, may_fail, is_try, pinning)					\
	__FINELOCK_GUARD(name, may_fail, _T->cpu = cpu,						\
			 __finelock_visit_lock(lock, &cpu, 1, is_try, pinning, &_T->flags),	\
			 __finelock_visit_unlock(_T->lock, &_T->cpu, 1, pinning, _T->flags),	\
			 struct finelock_percpu *lock, unsigned int cpu)

#define __FINELOCK_MANY_GUARD(name, may_fail, is_try, pinning)					\
	__FINELOCK_GUARD(name, may_fail, (_T->cpus = cpus, _T->count = count),			\
			 __finelock_visit_lock(lock, cpus, count, is_try, pinning, &_T->flags),	\
			 __finelock_visit_unlock(_T->lock, _T->cpus, _T->count, pinning, _T->flags), \
			 struct finelock_percpu *lock, const unsigned int *cpus, unsigned int count)

#endif /* _FINELOCK_PERCPU_INTERNAL_H */
