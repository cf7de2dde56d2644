/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One lock that a fixed set of CPUs share.
 *
 * It behaves as a raw_spinlock_t does: its holder is not preempted and must not
 * sleep. Unlike one, taking it can fail, and then nothing is left held or disabled.
 */
#ifndef _FINELOCK_SHARED_H
#define _FINELOCK_SHARED_H

#include "finelock_shared_internal.h"

/**
 * enum finelock_kind - the algorithm behind a &struct finelock
 * @FINELOCK_NESTED: one fence when alone; for up to 8 CPUs
 * @FINELOCK_TREE: time grows as log N and memory as N
 * @FINELOCK_YANG_ANDERSON: a tree whose waiters spin on their own NUMA node
 * @FINELOCK_TRIANGLE: constant time for any CPU that is alone
 * @FINELOCK_FAST: one fence for a CPU that keeps the lock in use
 * @FINELOCK_BIASED: no fence for the home CPU; an interrupt for any other
 */
enum finelock_kind {
	FINELOCK_NESTED		= 0,
	FINELOCK_TREE		= 1,
	FINELOCK_YANG_ANDERSON	= 2,
	FINELOCK_TRIANGLE	= 3,
	FINELOCK_FAST		= 4,
	FINELOCK_BIASED		= 5,
};

/**
 * finelock_create() - make a lock for a set of CPUs
 * @name: a string literal, for lockdep
 * @cpus: the CPUs that may take it, online or not; cpu_possible_mask for all
 * @kind: its &enum finelock_kind. The first CPU is the home of a biased lock.
 *
 * Context: May sleep.
 * Return: The lock, or ERR_PTR() of -EINVAL (no CPUs, or no such kind), -E2BIG
 * (more CPUs than the kind takes) or -ENOMEM.
 */
#define finelock_create(name, cpus, kind) \
	__finelock_create(cpus, kind, NULL, "" name, __finelock_key())

/**
 * finelock_create_biased() - make a biased lock with a chosen home
 * @name: a string literal, for lockdep
 * @cpus: the CPUs that may take it
 * @home: the one of @cpus that needs no fence
 *
 * Context: May sleep.
 * Return: As finelock_create(), and -EINVAL if @home is not in @cpus.
 */
#define finelock_create_biased(name, cpus, home)			\
	__finelock_create(cpus, FINELOCK_BIASED, &(unsigned int){ home },	\
			  "" name, __finelock_key())

/**
 * finelock_destroy() - free a lock that nobody holds or awaits
 * @lock: the lock, NULL or an ERR_PTR()
 *
 * It waits for unlocks that are still on their way out, so the last holder may
 * call it.
 *
 * Context: May sleep.
 */
void finelock_destroy(struct finelock *lock);

/**
 * finelock_lock() - take a lock, and turn preemption off
 * @lock: the lock
 *
 * Return: 0; -ENXIO if this CPU is not in the lock's set; -EDEADLK if this CPU
 * holds it, or was interrupted while taking or leaving it. A visit to a biased
 * lock can also give -EPERM in an NMI, and -EBUSY if interrupts are off and the
 * home has not answered for a second.
 */
#define finelock_lock(lock) __finelock_lock(lock, 0, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_lock_nested() - take a lock inside another of the same class
 * @lock: the lock
 * @subclass: for lockdep, as in spin_lock_nested()
 *
 * Return: As finelock_lock().
 */
#define finelock_lock_nested(lock, subclass) \
	__finelock_lock(lock, subclass, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_lock_nowait() - take a lock if no other CPU holds it or is trying for it
 * @lock: the lock
 *
 * A visit to a biased lock waits up to 200 us for its home to answer.
 *
 * Return: As finelock_lock(), or -EBUSY.
 */
#define finelock_lock_nowait(lock) \
	__finelock_lock(lock, __FINELOCK_NOWAIT, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_unlock() - undo any of those three
 * @lock: the lock
 */
#define finelock_unlock(lock) __finelock_unlock(lock, __FINELOCK_PREEMPT, 0)

/* The same, with bottom halves or interrupts off too. Only a call that succeeds writes @flags. */
#define finelock_lock_bh(lock) \
	__finelock_lock(lock, 0, __FINELOCK_BH, NULL)
#define finelock_lock_bh_nowait(lock) \
	__finelock_lock(lock, __FINELOCK_NOWAIT, __FINELOCK_BH, NULL)
#define finelock_lock_bh_nested(lock, subclass) \
	__finelock_lock(lock, subclass, __FINELOCK_BH, NULL)
#define finelock_lock_irqsave(lock, flags) \
	__finelock_irqsave(flags, __finelock_lock, lock, 0)
#define finelock_lock_irqsave_nowait(lock, flags) \
	__finelock_irqsave(flags, __finelock_lock, lock, __FINELOCK_NOWAIT)
#define finelock_lock_irqsave_nested(lock, flags, subclass) \
	__finelock_irqsave(flags, __finelock_lock, lock, subclass)
#define finelock_unlock_bh(lock) \
	__finelock_unlock(lock, __FINELOCK_BH, 0)
#define finelock_unlock_irqrestore(lock, flags) \
	__finelock_unlock(lock, __FINELOCK_IRQSAVE, flags)

/**
 * finelock_is_held() - whether this CPU holds a lock, or is taking or leaving it
 * @lock: the lock
 *
 * Return: The answer, which is for assertions. It needs no lockdep.
 */
static inline bool finelock_is_held(struct finelock *lock)
{
	return __finelock_is_inside(&__finelock_shared(lock)->spin);
}

/**
 * finelock_assert_held() - warn, under lockdep, unless this CPU holds a lock
 * @lock: the lock
 */
#define finelock_assert_held(lock) lockdep_assert(finelock_is_held(lock))

/**
 * DOC: Scoped locking
 *
 * The classes are finelock, finelock_bh and finelock_irqsave. Each has a _nested
 * twin that also takes a subclass.
 *
 * guard() has no way to fail and must not run its scope unlocked, so a refusal
 * that would last is a BUG(), as a spinlock that is taken twice is a deadlock.
 * Where one can happen, use ACQUIRE() or scoped_cond_guard() with a class's
 * _checked twin, or with its _try twin, which does not wait.
 */
__FINELOCK_SHARED_GUARD(finelock, false, 0, __FINELOCK_PREEMPT)
__FINELOCK_SHARED_GUARD(finelock_checked, true, 0, __FINELOCK_PREEMPT)
__FINELOCK_SHARED_GUARD(finelock_try, true, __FINELOCK_NOWAIT, __FINELOCK_PREEMPT)
__FINELOCK_SHARED_GUARD(finelock_nested, false, subclass, __FINELOCK_PREEMPT, int subclass)
__FINELOCK_SHARED_GUARD(finelock_bh, false, 0, __FINELOCK_BH)
__FINELOCK_SHARED_GUARD(finelock_bh_checked, true, 0, __FINELOCK_BH)
__FINELOCK_SHARED_GUARD(finelock_bh_try, true, __FINELOCK_NOWAIT, __FINELOCK_BH)
__FINELOCK_SHARED_GUARD(finelock_bh_nested, false, subclass, __FINELOCK_BH, int subclass)
__FINELOCK_SHARED_GUARD(finelock_irqsave, false, 0, __FINELOCK_IRQSAVE)
__FINELOCK_SHARED_GUARD(finelock_irqsave_checked, true, 0, __FINELOCK_IRQSAVE)
__FINELOCK_SHARED_GUARD(finelock_irqsave_try, true, __FINELOCK_NOWAIT, __FINELOCK_IRQSAVE)
__FINELOCK_SHARED_GUARD(finelock_irqsave_nested, false, subclass, __FINELOCK_IRQSAVE, int subclass)

#endif /* _FINELOCK_SHARED_H */
