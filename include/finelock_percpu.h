/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A lock for each CPU, which that CPU takes without a fence and others can visit.
 *
 * As with a local_lock_t, a holder must not sleep, but may take a spinlock_t and
 * allocate atomically. On PREEMPT_RT it is a sleeping lock with priority
 * inheritance, and leaves preemption and interrupts on. Unlike local_lock(),
 * taking it can fail, and then nothing is left held or disabled.
 *
 * For interrupts it has the rule of spinlock_t, since one CPU can wait for
 * another: if it is ever taken under a lock that an interrupt or softirq takes,
 * every holder must turn those off. lockdep reports a breach.
 */
#ifndef _FINELOCK_PERCPU_H
#define _FINELOCK_PERCPU_H

#include "finelock_percpu_internal.h"

/**
 * finelock_percpu_create() - make a lock for each CPU
 * @name: a string literal, for lockdep
 *
 * Each guards whatever per-CPU data the caller says it does.
 *
 * Context: May sleep.
 * Return: The locks, or ERR_PTR(-ENOMEM).
 */
#define finelock_percpu_create(name) __finelock_percpu_create("" name, __finelock_key())

/**
 * finelock_percpu_destroy() - free per-CPU locks that nobody uses any more
 * @lock: the locks, NULL or an ERR_PTR()
 *
 * It waits for unlocks that are still on their way out, so the last holder may
 * call it.
 *
 * Context: May sleep.
 */
void finelock_percpu_destroy(struct finelock_percpu *lock);

/**
 * FINELOCK_SLOT_INIT() - initialise a struct finelock_slot in a static per-CPU variable
 * @name: its name, for lockdep
 *
 * A slot is one CPU's lock. Put it in your own per-CPU structure, where it
 * shares a line with your data, and use it through finelock_percpu_of().
 *
 * All zeroes is a free slot too. As with the kernel's locks, only lockdep and
 * CONFIG_DEBUG_SPINLOCK need more.
 */
#define FINELOCK_SLOT_INIT(name) __FINELOCK_SLOT_INIT(#name)

/**
 * finelock_slots_init() - initialise each CPU's slot in memory from alloc_percpu()
 * @name: a string literal, for lockdep
 * @slots: a per-CPU pointer to a struct finelock_slot
 *
 * An unlock still writes to a slot after the next holder may have entered. So
 * free that memory only once each unlock has returned, or an RCU grace period
 * after the last holder's.
 */
#define finelock_slots_init(name, slots) __finelock_slots_init(slots, "" name, __finelock_key())

/**
 * finelock_percpu_of() - the locks that are made of some slots
 * @slots: a per-CPU pointer to a struct finelock_slot
 *
 * Return: What the calls below take. It needs no finelock_percpu_destroy().
 */
static __always_inline struct finelock_percpu *
finelock_percpu_of(struct finelock_slot __percpu *slots)
{
	return (struct finelock_percpu *)(__force unsigned long)slots;
}

/**
 * finelock_local_lock() - take this CPU's lock, without a fence
 * @lock: the locks
 *
 * Return: 0; -EDEADLK if the caller holds it, or has interrupted its holder; on
 * PREEMPT_RT, -EPERM where local_lock() is not allowed either: if the caller is
 * not preemptible, except in a suspend, a shutdown or an oops.
 */
#define finelock_local_lock(lock) __finelock_local_lock(lock, 0, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_local_lock_nested() - take this CPU's lock inside another of the same class
 * @lock: the locks
 * @subclass: for lockdep, as in spin_lock_nested()
 *
 * Return: As finelock_local_lock().
 */
#define finelock_local_lock_nested(lock, subclass) \
	__finelock_local_lock(lock, subclass, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_local_lock_nowait() - take this CPU's lock, unless another is in it
 * @lock: the locks
 *
 * It never waits, so an NMI may use it. On PREEMPT_RT it always fails in an NMI
 * or a hard interrupt, as local_trylock() does.
 *
 * Return: 0, -EDEADLK or -EBUSY.
 */
#define finelock_local_lock_nowait(lock) \
	__finelock_local_lock(lock, __FINELOCK_NOWAIT, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_local_unlock() - undo any of those three
 * @lock: the locks
 */
#define finelock_local_unlock(lock) __finelock_local_unlock(lock, __FINELOCK_PREEMPT, 0)

/* The same, with bottom halves or interrupts off too. Only a call that succeeds writes @flags. */
#define finelock_local_lock_bh(lock) \
	__finelock_local_lock(lock, 0, __FINELOCK_BH, NULL)
#define finelock_local_lock_bh_nowait(lock) \
	__finelock_local_lock(lock, __FINELOCK_NOWAIT, __FINELOCK_BH, NULL)
#define finelock_local_lock_bh_nested(lock, subclass) \
	__finelock_local_lock(lock, subclass, __FINELOCK_BH, NULL)
#define finelock_local_lock_irqsave(lock, flags) \
	__finelock_irqsave(flags, __finelock_local_lock, lock, 0)
#define finelock_local_lock_irqsave_nowait(lock, flags) \
	__finelock_irqsave(flags, __finelock_local_lock, lock, __FINELOCK_NOWAIT)
#define finelock_local_lock_irqsave_nested(lock, flags, subclass) \
	__finelock_irqsave(flags, __finelock_local_lock, lock, subclass)
#define finelock_local_unlock_bh(lock) \
	__finelock_local_unlock(lock, __FINELOCK_BH, 0)
#define finelock_local_unlock_irqrestore(lock, flags) \
	__finelock_local_unlock(lock, __FINELOCK_IRQSAVE, flags)

/**
 * finelock_local_is_held() - whether the caller holds its own CPU's lock
 * @lock: the locks
 *
 * Return: The answer, which is for assertions. It needs no lockdep.
 */
static inline bool finelock_local_is_held(struct finelock_percpu *lock)
{
	guard(preempt)();
	return __finelock_holds_own(__finelock_slots(lock));
}

/**
 * finelock_local_assert_held() - warn, under lockdep, unless finelock_local_is_held()
 * @lock: the locks
 */
#define finelock_local_assert_held(lock) lockdep_assert(finelock_local_is_held(lock))

/* In place of a CPU, visits all at once: for an exact snapshot, or a change of mode. */
#define FINELOCK_ALL_CPUS 0x40000a11U

/**
 * finelock_visit_lock() - take the lock of any CPU, online or not
 * @lock: the locks
 * @cpu: whose to take, or FINELOCK_ALL_CPUS
 *
 * This interrupts @cpu if it is busy in the kernel. Use the form that disables
 * the most that any local access does.
 *
 * Context: Where the caller may sleep; for its own CPU, wherever it may take
 * the local lock.
 * Return: 0; -EPERM in another context; -EINVAL if there is no @cpu; -EDEADLK as
 * for finelock_local_lock().
 */
#define finelock_visit_lock(lock, cpu) \
	__finelock_visit_lock(lock, __finelock_one(cpu), 1, false, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_visit_lock_nowait() - take the lock of any CPU, or give up
 * @lock: the locks
 * @cpu: whose to take, or FINELOCK_ALL_CPUS
 *
 * It spins for at most 200 us until @cpu answers, and as long again until the
 * lock is free. So it may be called under any lock, this CPU's own included.
 *
 * Context: Any, but an NMI reaches only its own CPU.
 * Return: As finelock_visit_lock(), or -EBUSY.
 */
#define finelock_visit_lock_nowait(lock, cpu) \
	__finelock_visit_lock(lock, __finelock_one(cpu), 1, true, __FINELOCK_PREEMPT, NULL)

/**
 * finelock_visit_unlock() - undo either of those
 * @lock: the locks
 * @cpu: whose was taken
 */
#define finelock_visit_unlock(lock, cpu) \
	__finelock_visit_unlock(lock, __finelock_one(cpu), 1, __FINELOCK_PREEMPT, 0)

/* The same, with bottom halves or interrupts off too. */
#define finelock_visit_lock_bh(lock, cpu) \
	__finelock_visit_lock(lock, __finelock_one(cpu), 1, false, __FINELOCK_BH, NULL)
#define finelock_visit_lock_bh_nowait(lock, cpu) \
	__finelock_visit_lock(lock, __finelock_one(cpu), 1, true, __FINELOCK_BH, NULL)
#define finelock_visit_unlock_bh(lock, cpu) \
	__finelock_visit_unlock(lock, __finelock_one(cpu), 1, __FINELOCK_BH, 0)
#define finelock_visit_lock_irq(lock, cpu) \
	__finelock_visit_lock(lock, __finelock_one(cpu), 1, false, __FINELOCK_IRQ, NULL)
#define finelock_visit_unlock_irq(lock, cpu) \
	__finelock_visit_unlock(lock, __finelock_one(cpu), 1, __FINELOCK_IRQ, 0)
#define finelock_visit_lock_irqsave(lock, cpu, flags) \
	__finelock_irqsave(flags, __finelock_visit_lock, lock, __finelock_one(cpu), 1, false)
#define finelock_visit_lock_irqsave_nowait(lock, cpu, flags) \
	__finelock_irqsave(flags, __finelock_visit_lock, lock, __finelock_one(cpu), 1, true)
#define finelock_visit_unlock_irqrestore(lock, cpu, flags) \
	__finelock_visit_unlock(lock, __finelock_one(cpu), 1, __FINELOCK_IRQSAVE, flags)

/**
 * finelock_visit_lock_many() - take the locks of several CPUs at once
 * @lock: the locks
 * @cpus: an array of their numbers, in any order. The caller's own may be among
 *	them, and one that comes twice is taken once.
 * @count: its length
 *
 * They are taken in rising order, so no two calls deadlock.
 *
 * Return: As finelock_visit_lock(). After an error none is held.
 */
#define finelock_visit_lock_many(lock, cpus, count) \
	__finelock_visit_lock(lock, cpus, count, false, __FINELOCK_PREEMPT, NULL)

/* Its twins, as for one CPU. An unlock takes the same numbers again. */
#define finelock_visit_lock_many_nowait(lock, cpus, count) \
	__finelock_visit_lock(lock, cpus, count, true, __FINELOCK_PREEMPT, NULL)
#define finelock_visit_unlock_many(lock, cpus, count) \
	__finelock_visit_unlock(lock, cpus, count, __FINELOCK_PREEMPT, 0)
#define finelock_visit_lock_many_bh(lock, cpus, count) \
	__finelock_visit_lock(lock, cpus, count, false, __FINELOCK_BH, NULL)
#define finelock_visit_lock_many_bh_nowait(lock, cpus, count) \
	__finelock_visit_lock(lock, cpus, count, true, __FINELOCK_BH, NULL)
#define finelock_visit_unlock_many_bh(lock, cpus, count) \
	__finelock_visit_unlock(lock, cpus, count, __FINELOCK_BH, 0)
#define finelock_visit_lock_many_irqsave(lock, cpus, count, flags) \
	__finelock_irqsave(flags, __finelock_visit_lock, lock, cpus, count, false)
#define finelock_visit_lock_many_irqsave_nowait(lock, cpus, count, flags) \
	__finelock_irqsave(flags, __finelock_visit_lock, lock, cpus, count, true)
#define finelock_visit_unlock_many_irqrestore(lock, cpus, count, flags) \
	__finelock_visit_unlock(lock, cpus, count, __FINELOCK_IRQSAVE, flags)

/**
 * finelock_visit_is_held() - whether the caller holds a CPU's lock, as a visitor or at home
 * @lock: the locks
 * @cpu: whose, or FINELOCK_ALL_CPUS
 *
 * Return: The answer, which is for assertions. It needs no lockdep.
 */
#define finelock_visit_is_held(lock, cpu) __finelock_visit_is_held(lock, cpu)

/**
 * finelock_visit_assert_held() - warn, under lockdep, unless finelock_visit_is_held()
 * @lock: the locks
 * @cpu: whose, or FINELOCK_ALL_CPUS
 */
#define finelock_visit_assert_held(lock, cpu) lockdep_assert(finelock_visit_is_held(lock, cpu))

/**
 * finelock_visit_each() - visit many CPUs in turn, for one round of interrupts
 * @lock: the locks
 * @wanted: a bool (*)(unsigned int cpu, void *info) that says whether to visit a
 *	possible CPU; NULL for all. It runs first, without that CPU's lock and
 *	with preemption off.
 * @visit: a void (*)(unsigned int cpu, void *info) that runs under each wanted
 *	CPU's lock
 * @info: is passed to both
 *
 * Context: Where the caller may sleep.
 * Return: 0, or -EPERM in another context.
 */
#define finelock_visit_each(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_PREEMPT, false, _THIS_IP_, wanted, visit, info)

/**
 * finelock_visit_each_nowait() - the same, where the caller may not sleep
 * @lock: the locks
 * @wanted: as for finelock_visit_each()
 * @visit: likewise
 * @info: is passed to both
 *
 * It passes over a CPU on which finelock_visit_lock_nowait() would fail, and
 * visits the rest.
 *
 * Context: Any but an NMI.
 * Return: 0, or the error of the first CPU that was passed over.
 */
#define finelock_visit_each_nowait(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_PREEMPT, true, _THIS_IP_, wanted, visit, info)

/* The same, with bottom halves or interrupts off too while @visit runs, and as they were after. */
#define finelock_visit_each_bh(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_BH, false, _THIS_IP_, wanted, visit, info)
#define finelock_visit_each_bh_nowait(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_BH, true, _THIS_IP_, wanted, visit, info)
#define finelock_visit_each_irq(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_IRQSAVE, false, _THIS_IP_, wanted, visit, info)
#define finelock_visit_each_irq_nowait(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_IRQSAVE, true, _THIS_IP_, wanted, visit, info)

/**
 * DOC: Scoped locking
 *
 * The classes finelock_local, finelock_visit and finelock_visit_many take the
 * arguments of the calls of those names, and each has its _bh and _irqsave forms.
 * Each of the nine has a _checked and a _try twin, as finelock_shared.h explains,
 * and each local one a _nested twin.
 */
__FINELOCK_LOCAL_GUARD(finelock_local, false, 0, __FINELOCK_PREEMPT)
__FINELOCK_LOCAL_GUARD(finelock_local_checked, true, 0, __FINELOCK_PREEMPT)
__FINELOCK_LOCAL_GUARD(finelock_local_try, true, __FINELOCK_NOWAIT, __FINELOCK_PREEMPT)
__FINELOCK_LOCAL_GUARD(finelock_local_nested, false, subclass, __FINELOCK_PREEMPT, int subclass)
__FINELOCK_LOCAL_GUARD(finelock_local_bh, false, 0, __FINELOCK_BH)
__FINELOCK_LOCAL_GUARD(finelock_local_bh_checked, true, 0, __FINELOCK_BH)
__FINELOCK_LOCAL_GUARD(finelock_local_bh_try, true, __FINELOCK_NOWAIT, __FINELOCK_BH)
__FINELOCK_LOCAL_GUARD(finelock_local_bh_nested, false, subclass, __FINELOCK_BH, int subclass)
__FINELOCK_LOCAL_GUARD(finelock_local_irqsave, false, 0, __FINELOCK_IRQSAVE)
__FINELOCK_LOCAL_GUARD(finelock_local_irqsave_checked, true, 0, __FINELOCK_IRQSAVE)
__FINELOCK_LOCAL_GUARD(finelock_local_irqsave_try, true, __FINELOCK_NOWAIT, __FINELOCK_IRQSAVE)
__FINELOCK_LOCAL_GUARD(finelock_local_irqsave_nested, false, subclass, __FINELOCK_IRQSAVE, int subclass)

__FINELOCK_VISIT_GUARD(finelock_visit, false, false, __FINELOCK_PREEMPT)
__FINELOCK_VISIT_GUARD(finelock_visit_checked, true, false, __FINELOCK_PREEMPT)
__FINELOCK_VISIT_GUARD(finelock_visit_try, true, true, __FINELOCK_PREEMPT)
__FINELOCK_VISIT_GUARD(finelock_visit_bh, false, false, __FINELOCK_BH)
__FINELOCK_VISIT_GUARD(finelock_visit_bh_checked, true, false, __FINELOCK_BH)
__FINELOCK_VISIT_GUARD(finelock_visit_bh_try, true, true, __FINELOCK_BH)
__FINELOCK_VISIT_GUARD(finelock_visit_irqsave, false, false, __FINELOCK_IRQSAVE)
__FINELOCK_VISIT_GUARD(finelock_visit_irqsave_checked, true, false, __FINELOCK_IRQSAVE)
__FINELOCK_VISIT_GUARD(finelock_visit_irqsave_try, true, true, __FINELOCK_IRQSAVE)

__FINELOCK_MANY_GUARD(finelock_visit_many, false, false, __FINELOCK_PREEMPT)
__FINELOCK_MANY_GUARD(finelock_visit_many_checked, true, false, __FINELOCK_PREEMPT)
__FINELOCK_MANY_GUARD(finelock_visit_many_try, true, true, __FINELOCK_PREEMPT)
__FINELOCK_MANY_GUARD(finelock_visit_many_bh, false, false, __FINELOCK_BH)
__FINELOCK_MANY_GUARD(finelock_visit_many_bh_checked, true, false, __FINELOCK_BH)
__FINELOCK_MANY_GUARD(finelock_visit_many_bh_try, true, true, __FINELOCK_BH)
__FINELOCK_MANY_GUARD(finelock_visit_many_irqsave, false, false, __FINELOCK_IRQSAVE)
__FINELOCK_MANY_GUARD(finelock_visit_many_irqsave_checked, true, false, __FINELOCK_IRQSAVE)
__FINELOCK_MANY_GUARD(finelock_visit_many_irqsave_try, true, true, __FINELOCK_IRQSAVE)

#endif /* _FINELOCK_PERCPU_H */
