/* SPDX-License-Identifier: GPL-2.0 */
/* The machinery of finelock_shared.h, which alone includes this. */
#ifndef _FINELOCK_SHARED_INTERNAL_H
#define _FINELOCK_SHARED_INTERNAL_H

#include "finelock_internal.h"

struct finelock;

/* How each CPU's part of a struct finelock begins. */
struct __finelock_shared {
	struct __finelock_spin spin;
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
};

/* Defined in c_api.rs. A slot is that of the CPU to which the caller is pinned. */
struct finelock *__finelock_create(const struct cpumask *cpus, int kind, const unsigned int *home,
				   const char *name, struct lock_class_key *key);
int __finelock_enter(struct __finelock_shared *slot);
int __finelock_try_enter(struct __finelock_shared *slot);
void __finelock_exit(struct __finelock_shared *slot);

static __always_inline struct __finelock_shared __percpu *__finelock_shared(struct finelock *lock)
{
	return (struct __finelock_shared __percpu *)(unsigned long)lock;
}

static inline bool __finelock_is_inside(struct __finelock_spin __percpu *spin)
{
	guard(preempt)();
	return __finelock_load(spin->inside);
}

static __always_inline int __must_check
__finelock_lock(struct finelock *lock, int subclass, enum __finelock_pinning pinning,
		unsigned long *flags)
{
	struct __finelock_shared __percpu *slots = __finelock_shared(lock);
	bool is_try = subclass == __FINELOCK_NOWAIT;
	int error = -EDEADLK;

	__finelock_disable(pinning, flags);
	if (likely(!__finelock_load(slots->spin.inside))) {
		__finelock_note_before(__finelock_map(slots), subclass);
		if (likely(__finelock_try_fast(&slots->spin, is_try, true)))
			error = 0;
		else if (is_try)
			error = __finelock_try_enter(this_cpu_ptr(slots));
		else
			error = __finelock_enter(this_cpu_ptr(slots));
		__finelock_note_after(__finelock_map(slots), subclass, error);
	}
	if (unlikely(error))
		__finelock_enable(pinning, flags ? *flags : 0);
	return error;
}

static __always_inline void __finelock_unlock(struct finelock *lock,
					      enum __finelock_pinning pinning, unsigned long flags)
{
	struct __finelock_shared __percpu *slots = __finelock_shared(lock);

	lock_release(__finelock_map(slots), _THIS_IP_);
	if (unlikely(__finelock_load(slots->spin.state) == __FINELOCK_NO_FAST_PATH)) {
		/* KCSAN does not see what Rust does. */
		kcsan_release();
		__finelock_exit(this_cpu_ptr(slots));
	}
	/* Pairs with the acquires in FastPath::await_exit() and FastPath::is_occupied(). */
	__finelock_store_release(slots->spin.inside, false);
	__finelock_enable(pinning, flags);
}

#define __FINELOCK_SHARED_GUARD(name, may_fail, subclass, pinning, more...)	\
	__FINELOCK_GUARD(name, may_fail, (void)0,				\
			 __finelock_lock(lock, subclass, pinning, &_T->flags),	\
			 __finelock_unlock(_T->lock, pinning, _T->flags),	\
			 struct finelock *lock, ##more)

#endif /* _FINELOCK_SHARED_INTERNAL_H */
