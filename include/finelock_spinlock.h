/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_SPINLOCK_H
#define _FINELOCK_SPINLOCK_H

/**
 * DOC: A spinlock of loads and stores
 *
 * fine_spinlock_t stands in for spinlock_t. Each name here is the kernel's with
 * a prefix, and has the same arguments and rules. Documentation/spinlock.md has
 * the few differences. On PREEMPT_RT it holds a spinlock_t, and behaves as one.
 */

#include "finelock_spinlock_internal.h"

#define DEFINE_FINE_SPINLOCK(name)	fine_spinlock_t name = __FINE_SPIN_LOCK_UNLOCKED(name)

/**
 * fine_spin_lock_init() - make a lock free, and give it a lockdep class
 * @lock: the lock, which needs no call to destroy it
 */
#define fine_spin_lock_init(lock)			\
do {							\
	static struct lock_class_key __key;		\
							\
	__fine_spin_lock_init(lock, #lock, &__key);	\
} while (0)

/**
 * fine_spin_lock_nested() - take a lock while holding another of its class
 * @lock: the lock
 * @subclass: its place in the order, for lockdep
 */
static __always_inline void fine_spin_lock_nested(fine_spinlock_t *lock, int subclass)
	__acquires(lock) __fine_no_analysis
{
	__fine_preempt_disable();
	__fine_spin_enter(lock, subclass);
}

/**
 * fine_spin_lock() - turn preemption off, and wait for a lock
 * @lock: the lock
 *
 * Context: Any. An NMI may wait only for a lock that nothing but NMIs waits for.
 */
static __always_inline void fine_spin_lock(fine_spinlock_t *lock)
	__acquires(lock) __fine_no_analysis
{
	fine_spin_lock_nested(lock, 0);
}

/**
 * fine_spin_trylock() - take a lock, unless another CPU has it or is about to
 * @lock: the lock
 *
 * Context: Any. It never waits for another CPU.
 * Return: 1 if the caller now holds @lock, with preemption off, and otherwise 0.
 */
static __always_inline int fine_spin_trylock(fine_spinlock_t *lock)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	__fine_preempt_disable();
	if (__fine_spin_try_enter(lock))
		return 1;
	__fine_preempt_enable();
	return 0;
}

/**
 * fine_spin_unlock() - release a lock, and turn preemption on again
 * @lock: the lock, which its next holder may free
 */
static __always_inline void fine_spin_unlock(fine_spinlock_t *lock)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_leave(lock);
	__fine_preempt_enable();
}

/* The same, with bottom halves off too. */

static __always_inline void fine_spin_lock_bh(fine_spinlock_t *lock)
	__acquires(lock) __fine_no_analysis
{
	__fine_bh_disable();
	__fine_spin_enter(lock, 0);
}

static __always_inline int fine_spin_trylock_bh(fine_spinlock_t *lock)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	__fine_bh_disable();
	if (__fine_spin_try_enter(lock))
		return 1;
	__fine_bh_enable();
	return 0;
}

static __always_inline void fine_spin_unlock_bh(fine_spinlock_t *lock)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_leave(lock);
	__fine_bh_enable();
}

/* The same, with interrupts off too. */

static __always_inline void fine_spin_lock_irq(fine_spinlock_t *lock)
	__acquires(lock) __fine_no_analysis
{
	__fine_irq_disable();
	fine_spin_lock(lock);
}

static __always_inline int fine_spin_trylock_irq(fine_spinlock_t *lock)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	__fine_irq_disable();
	if (fine_spin_trylock(lock))
		return 1;
	__fine_irq_enable();
	return 0;
}

static __always_inline void fine_spin_unlock_irq(fine_spinlock_t *lock)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_leave(lock);
	__fine_irq_enable();
	__fine_preempt_enable();
}

/* These write the caller's flags only once the lock is held, so the lock itself may guard them. */

static __always_inline unsigned long __fine_spin_lock_irqsave(fine_spinlock_t *lock, int subclass)
	__acquires(lock) __fine_no_analysis
{
	unsigned long flags;

	__fine_irq_save(flags);
	fine_spin_lock_nested(lock, subclass);
	return flags;
}

#define fine_spin_lock_irqsave_nested(lock, flags, subclass)	\
do {								\
	typecheck(unsigned long, flags);			\
	(flags) = __fine_spin_lock_irqsave(lock, subclass);	\
} while (0)

#define fine_spin_lock_irqsave(lock, flags)	fine_spin_lock_irqsave_nested(lock, flags, 0)

static __always_inline bool __fine_spin_trylock_irqsave(fine_spinlock_t *lock, unsigned long *flags)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	unsigned long saved;

	__fine_irq_save(saved);
	if (fine_spin_trylock(lock)) {
		*flags = saved;
		return true;
	}
	__fine_irq_restore(saved);
	return false;
}

#define fine_spin_trylock_irqsave(lock, flags)	__fine_spin_trylock_irqsave(lock, &(flags))

static __always_inline void fine_spin_unlock_irqrestore(fine_spinlock_t *lock, unsigned long flags)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_leave(lock);
	__fine_irq_restore(flags);
	__fine_preempt_enable();
}

/**
 * fine_spin_is_locked() - whether a lock is held, or about to be
 * @lock: the lock
 *
 * Return: Non-zero whenever a try would fail.
 */
static __always_inline int fine_spin_is_locked(fine_spinlock_t *lock)
{
	return __fine_spin_is_locked(lock);
}

/**
 * fine_spin_is_contended() - whether another CPU waits for a lock
 * @lock: the lock
 *
 * Return: Non-zero from a few microseconds after a waiter has come.
 */
static __always_inline int fine_spin_is_contended(fine_spinlock_t *lock)
{
	return __fine_spin_is_contended(lock);
}

/* lockdep_assert_held() and its kin take the lock too. */
#define assert_fine_spin_locked(lock)	BUG_ON(!fine_spin_is_locked(lock))

/* The classes for guard(), scoped_guard() and scoped_cond_guard(). */

DEFINE_LOCK_GUARD_1(fine_spinlock, fine_spinlock_t,
		    fine_spin_lock(_T->lock), fine_spin_unlock(_T->lock))
DEFINE_LOCK_GUARD_1_COND(fine_spinlock, _try, fine_spin_trylock(_T->lock))

DEFINE_LOCK_GUARD_1(fine_spinlock_bh, fine_spinlock_t,
		    fine_spin_lock_bh(_T->lock), fine_spin_unlock_bh(_T->lock))
DEFINE_LOCK_GUARD_1_COND(fine_spinlock_bh, _try, fine_spin_trylock_bh(_T->lock))

DEFINE_LOCK_GUARD_1(fine_spinlock_irq, fine_spinlock_t,
		    fine_spin_lock_irq(_T->lock), fine_spin_unlock_irq(_T->lock))
DEFINE_LOCK_GUARD_1_COND(fine_spinlock_irq, _try, fine_spin_trylock_irq(_T->lock))

DEFINE_LOCK_GUARD_1(fine_spinlock_irqsave, fine_spinlock_t,
		    fine_spin_lock_irqsave(_T->lock, _T->flags),
		    fine_spin_unlock_irqrestore(_T->lock, _T->flags),
		    unsigned long flags)
DEFINE_LOCK_GUARD_1_COND(fine_spinlock_irqsave, _try,
			 fine_spin_trylock_irqsave(_T->lock, _T->flags))

/* Tells the compiler's context analysis what each class holds. */
#ifdef DECLARE_LOCK_GUARD_1_ATTRS
#define __FINE_GUARD_ATTRS(name) \
	DECLARE_LOCK_GUARD_1_ATTRS(name, __acquires(_T), __releases(*(fine_spinlock_t **)_T))

__FINE_GUARD_ATTRS(fine_spinlock)
__FINE_GUARD_ATTRS(fine_spinlock_try)
__FINE_GUARD_ATTRS(fine_spinlock_bh)
__FINE_GUARD_ATTRS(fine_spinlock_bh_try)
__FINE_GUARD_ATTRS(fine_spinlock_irq)
__FINE_GUARD_ATTRS(fine_spinlock_irq_try)
__FINE_GUARD_ATTRS(fine_spinlock_irqsave)
__FINE_GUARD_ATTRS(fine_spinlock_irqsave_try)

#define class_fine_spinlock_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock, _T)
#define class_fine_spinlock_try_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock_try, _T)
#define class_fine_spinlock_bh_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock_bh, _T)
#define class_fine_spinlock_bh_try_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock_bh_try, _T)
#define class_fine_spinlock_irq_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock_irq, _T)
#define class_fine_spinlock_irq_try_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock_irq_try, _T)
#define class_fine_spinlock_irqsave_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock_irqsave, _T)
#define class_fine_spinlock_irqsave_try_constructor(_T) \
	WITH_LOCK_GUARD_1_ATTRS(fine_spinlock_irqsave_try, _T)
#endif

#endif /* _FINELOCK_SPINLOCK_H */
