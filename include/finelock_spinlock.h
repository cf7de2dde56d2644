/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_SPINLOCK_H
#define _FINELOCK_SPINLOCK_H

/**
 * DOC: A spinlock of loads and stores
 *
 * fine_spinlock_t stands in for spinlock_t. Each name here is the kernel's with
 * a prefix, and has the same arguments and rules. Documentation/spinlock.md has
 * the few differences. On PREEMPT_RT it is a spinlock_t.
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

#ifndef CONFIG_PREEMPT_RT

/**
 * fine_spin_lock_nested() - take a lock while holding another of its class
 * @lock: the lock
 * @subclass: its place in the order, for lockdep
 */
static __always_inline void fine_spin_lock_nested(fine_spinlock_t *lock, int subclass)
	__acquires(lock) __fine_no_analysis
{
	preempt_disable();
	__fine_spin_acquire(lock, subclass);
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
 * fine_spin_trylock() - take a lock if nobody else holds it or asks for it
 * @lock: the lock
 *
 * Unlike spin_trylock(), two calls that race for a free lock may both fail.
 *
 * Context: Any. It never waits.
 * Return: Whether the caller now holds @lock, with preemption off.
 */
static __always_inline bool fine_spin_trylock(fine_spinlock_t *lock)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	preempt_disable();
	if (__fine_spin_try_acquire(lock))
		return true;
	preempt_enable();
	return false;
}

/**
 * fine_spin_unlock() - release a lock, and turn preemption on again
 * @lock: the lock, which its next holder may free
 */
static __always_inline void fine_spin_unlock(fine_spinlock_t *lock)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_release(lock);
	preempt_enable();
}

/* The same, with bottom halves off too. */

static __always_inline void fine_spin_lock_bh(fine_spinlock_t *lock)
	__acquires(lock) __fine_no_analysis
{
	__local_bh_disable_ip(_THIS_IP_, SOFTIRQ_LOCK_OFFSET);
	__fine_spin_acquire(lock, 0);
}

static __always_inline bool fine_spin_trylock_bh(fine_spinlock_t *lock)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	__local_bh_disable_ip(_THIS_IP_, SOFTIRQ_LOCK_OFFSET);
	if (__fine_spin_try_acquire(lock))
		return true;
	__local_bh_enable_ip(_THIS_IP_, SOFTIRQ_LOCK_OFFSET);
	return false;
}

static __always_inline void fine_spin_unlock_bh(fine_spinlock_t *lock)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_release(lock);
	__local_bh_enable_ip(_THIS_IP_, SOFTIRQ_LOCK_OFFSET);
}

/* The same, with interrupts off too. */

static __always_inline void fine_spin_lock_irq(fine_spinlock_t *lock)
	__acquires(lock) __fine_no_analysis
{
	local_irq_disable();
	fine_spin_lock(lock);
}

static __always_inline bool fine_spin_trylock_irq(fine_spinlock_t *lock)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	local_irq_disable();
	if (fine_spin_trylock(lock))
		return true;
	local_irq_enable();
	return false;
}

static __always_inline void fine_spin_unlock_irq(fine_spinlock_t *lock)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_release(lock);
	local_irq_enable();
	preempt_enable();
}

#define fine_spin_lock_irqsave_nested(lock, flags, subclass)	\
do {								\
	local_irq_save(flags);					\
	fine_spin_lock_nested(lock, subclass);			\
} while (0)

#define fine_spin_lock_irqsave(lock, flags)	fine_spin_lock_irqsave_nested(lock, flags, 0)

static __always_inline bool __fine_spin_trylock_irqsave(fine_spinlock_t *lock, unsigned long *flags)
	__fine_acquires_if_true(lock) __fine_no_analysis
{
	local_irq_save(*flags);
	if (fine_spin_trylock(lock))
		return true;
	local_irq_restore(*flags);
	return false;
}

#define fine_spin_trylock_irqsave(lock, flags)	__fine_spin_trylock_irqsave(lock, &(flags))

static __always_inline void fine_spin_unlock_irqrestore(fine_spinlock_t *lock, unsigned long flags)
	__releases(lock) __fine_no_analysis
{
	__fine_spin_release(lock);
	local_irq_restore(flags);
	preempt_enable();
}

/**
 * fine_spin_is_locked() - whether some CPU holds a lock
 * @lock: the lock
 *
 * It is for assertions. Another CPU may see the start of a critical section
 * before it sees this change, even after smp_mb__after_spinlock().
 *
 * Return: Whether @lock is held.
 */
static __always_inline bool fine_spin_is_locked(fine_spinlock_t *lock)
{
	return READ_ONCE(lock->locked);
}

/**
 * fine_spin_is_contended() - whether a waiter has queued for a lock
 * @lock: the lock
 *
 * Return: Whether @lock has a queue.
 */
static __always_inline bool fine_spin_is_contended(fine_spinlock_t *lock)
{
	return READ_ONCE(lock->tail);
}

#else /* CONFIG_PREEMPT_RT */

#define fine_spin_lock			spin_lock
#define fine_spin_lock_nested		spin_lock_nested
#define fine_spin_lock_bh		spin_lock_bh
#define fine_spin_lock_irq		spin_lock_irq
#define fine_spin_lock_irqsave		spin_lock_irqsave
#define fine_spin_lock_irqsave_nested	spin_lock_irqsave_nested
#define fine_spin_trylock		spin_trylock
#define fine_spin_trylock_bh		spin_trylock_bh
#define fine_spin_trylock_irq		spin_trylock_irq
#define fine_spin_trylock_irqsave	spin_trylock_irqsave
#define fine_spin_unlock		spin_unlock
#define fine_spin_unlock_bh		spin_unlock_bh
#define fine_spin_unlock_irq		spin_unlock_irq
#define fine_spin_unlock_irqrestore	spin_unlock_irqrestore
#define fine_spin_is_locked		spin_is_locked
#define fine_spin_is_contended		spin_is_contended

#endif /* CONFIG_PREEMPT_RT */

/* lockdep_assert_held() and its kin take the lock too. */
#define assert_fine_spin_locked(lock)	WARN_ON_ONCE(!fine_spin_is_locked(lock))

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
