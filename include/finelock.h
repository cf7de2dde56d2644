/* SPDX-License-Identifier: GPL-2.0 */
/*
 * finelock: CPU-pinned locks made of plain loads and stores.
 *
 * Each behaves as a raw_spinlock_t does: its holder is not preempted and must
 * not sleep. Unlike one, taking it can fail, and then nothing is left held or
 * disabled. Documentation/locks.md is the manual.
 */
#ifndef _FINELOCK_H
#define _FINELOCK_H

#include <linux/cleanup.h>

struct finelock;
struct finelock_percpu;

/**
 * enum finelock_kind - the algorithm behind a &struct finelock
 * @FINELOCK_NESTED: one fence when alone; time grows as N and memory as N^2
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

#include "finelock_internal.h"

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
 * Unlike a spinlock, it is still written to after the next holder may have
 * entered. So every finelock_unlock() must have returned before this is called.
 *
 * Context: May sleep.
 */
void finelock_destroy(struct finelock *lock);

/**
 * finelock_lock() - take a lock, and turn preemption off
 * @lock: the lock
 *
 * Return: 0; -ENXIO if this CPU is not in the lock's set; -EDEADLK if this CPU
 * holds it, or was interrupted while taking or leaving it; -EPERM if this is a
 * visit to a biased lock, and the caller is not a task with interrupts on.
 */
static __always_inline int __must_check finelock_lock(struct finelock *lock)
{
	return __finelock_lock(lock, __FINELOCK_PREEMPT, NULL, false);
}

/**
 * finelock_trylock() - take a lock if no other CPU holds it or is trying for it
 * @lock: the lock
 *
 * Mind that success is 0, where spin_trylock() returns 1.
 *
 * Return: As finelock_lock(), or -EBUSY.
 */
static __always_inline int __must_check finelock_trylock(struct finelock *lock)
{
	return __finelock_lock(lock, __FINELOCK_PREEMPT, NULL, true);
}

/**
 * finelock_unlock() - undo finelock_lock() or finelock_trylock()
 * @lock: the lock
 */
static __always_inline void finelock_unlock(struct finelock *lock)
{
	__finelock_unlock(lock, __FINELOCK_PREEMPT, 0);
}

/**
 * finelock_lock_bh() - take a lock, and turn bottom halves off too
 * @lock: the lock
 *
 * Return: As finelock_lock().
 */
static __always_inline int __must_check finelock_lock_bh(struct finelock *lock)
{
	return __finelock_lock(lock, __FINELOCK_BH, NULL, false);
}

/**
 * finelock_unlock_bh() - undo finelock_lock_bh()
 * @lock: the lock
 */
static __always_inline void finelock_unlock_bh(struct finelock *lock)
{
	__finelock_unlock(lock, __FINELOCK_BH, 0);
}

/**
 * finelock_lock_irqsave() - take a lock, and turn interrupts off too
 * @lock: the lock
 * @flags: an unsigned long that receives the state of interrupts
 *
 * Return: As finelock_lock().
 */
#define finelock_lock_irqsave(lock, flags) __finelock_lock(lock, __FINELOCK_IRQSAVE, &(flags), false)

/**
 * finelock_unlock_irqrestore() - undo finelock_lock_irqsave()
 * @lock: the lock
 * @flags: what that saved
 */
static __always_inline void finelock_unlock_irqrestore(struct finelock *lock, unsigned long flags)
{
	__finelock_unlock(lock, __FINELOCK_IRQSAVE, flags);
}

/**
 * finelock_is_held() - whether this CPU holds a lock, or is taking or leaving it
 * @lock: the lock
 *
 * Return: The answer, which is for assertions. It needs no lockdep.
 */
static inline bool finelock_is_held(struct finelock *lock)
{
	return __finelock_is_held(__finelock_slots(lock));
}

/**
 * finelock_assert_held() - warn, under lockdep, unless this CPU holds a lock
 * @lock: the lock
 */
#define finelock_assert_held(lock) lockdep_assert(finelock_is_held(lock))

/**
 * finelock_percpu_create() - make a biased lock for each CPU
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
 * Context: May sleep.
 */
void finelock_percpu_destroy(struct finelock_percpu *lock);

/**
 * FINELOCK_SLOT_INIT() - initialise a struct finelock_slot in a static per-CPU variable
 * @name: its name, for lockdep
 *
 * A slot is one CPU's lock. Put it in your own per-CPU structure, where it
 * shares a line with your data, and use it through finelock_percpu_of().
 */
#define FINELOCK_SLOT_INIT(name) __FINELOCK_SLOT_INIT(#name)

/**
 * finelock_slots_init() - initialise each CPU's slot in memory from alloc_percpu()
 * @name: a string literal, for lockdep
 * @slots: a per-CPU pointer to a struct finelock_slot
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
 * Return: 0, or -EDEADLK if this CPU holds its own lock, or was interrupted
 * while taking or leaving it.
 */
static __always_inline int __must_check finelock_local_lock(struct finelock_percpu *lock)
{
	return __finelock_local_lock(lock, __FINELOCK_PREEMPT, NULL, false);
}

/**
 * finelock_local_trylock() - take this CPU's lock, unless a visitor is in it
 * @lock: the locks
 *
 * It never waits, so an NMI may use it. Mind that success is 0.
 *
 * Return: As finelock_local_lock(), or -EBUSY.
 */
static __always_inline int __must_check finelock_local_trylock(struct finelock_percpu *lock)
{
	return __finelock_local_lock(lock, __FINELOCK_PREEMPT, NULL, true);
}

/**
 * finelock_local_unlock() - undo finelock_local_lock() or finelock_local_trylock()
 * @lock: the locks
 */
static __always_inline void finelock_local_unlock(struct finelock_percpu *lock)
{
	__finelock_local_unlock(lock, __FINELOCK_PREEMPT, 0);
}

/**
 * finelock_local_lock_bh() - take this CPU's lock, with bottom halves off
 * @lock: the locks
 *
 * Return: As finelock_local_lock().
 */
static __always_inline int __must_check finelock_local_lock_bh(struct finelock_percpu *lock)
{
	return __finelock_local_lock(lock, __FINELOCK_BH, NULL, false);
}

/**
 * finelock_local_unlock_bh() - undo finelock_local_lock_bh()
 * @lock: the locks
 */
static __always_inline void finelock_local_unlock_bh(struct finelock_percpu *lock)
{
	__finelock_local_unlock(lock, __FINELOCK_BH, 0);
}

/**
 * finelock_local_lock_irqsave() - take this CPU's lock, with interrupts off
 * @lock: the locks
 * @flags: an unsigned long that receives the state of interrupts
 *
 * Return: As finelock_local_lock().
 */
#define finelock_local_lock_irqsave(lock, flags) \
	__finelock_local_lock(lock, __FINELOCK_IRQSAVE, &(flags), false)

/**
 * finelock_local_unlock_irqrestore() - undo finelock_local_lock_irqsave()
 * @lock: the locks
 * @flags: what that saved
 */
static __always_inline void finelock_local_unlock_irqrestore(struct finelock_percpu *lock,
							     unsigned long flags)
{
	__finelock_local_unlock(lock, __FINELOCK_IRQSAVE, flags);
}

/**
 * finelock_local_is_held() - whether this CPU holds its own lock
 * @lock: the locks
 *
 * Return: As finelock_is_held().
 */
static inline bool finelock_local_is_held(struct finelock_percpu *lock)
{
	return __finelock_is_held(__finelock_slots(lock));
}

/**
 * finelock_local_assert_held() - warn, under lockdep, unless this CPU holds its own lock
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
 * Context: May sleep, and returns with preemption off.
 * Return: 0; -EPERM if the caller may not sleep; -EINVAL if there is no @cpu.
 */
static inline int __must_check finelock_visit_lock(struct finelock_percpu *lock, unsigned int cpu)
{
	return __finelock_visit_lock(lock, cpu, __FINELOCK_PREEMPT);
}

/**
 * finelock_visit_unlock() - undo finelock_visit_lock()
 * @lock: the locks
 * @cpu: whose was taken
 */
static inline void finelock_visit_unlock(struct finelock_percpu *lock, unsigned int cpu)
{
	__finelock_visit_unlock(lock, cpu, __FINELOCK_PREEMPT);
}

/**
 * finelock_visit_lock_bh() - take the lock of any CPU, with bottom halves off
 * @lock: the locks
 * @cpu: whose to take
 *
 * Return: As finelock_visit_lock().
 */
static inline int __must_check finelock_visit_lock_bh(struct finelock_percpu *lock,
						      unsigned int cpu)
{
	return __finelock_visit_lock(lock, cpu, __FINELOCK_BH);
}

/**
 * finelock_visit_unlock_bh() - undo finelock_visit_lock_bh()
 * @lock: the locks
 * @cpu: whose was taken
 */
static inline void finelock_visit_unlock_bh(struct finelock_percpu *lock, unsigned int cpu)
{
	__finelock_visit_unlock(lock, cpu, __FINELOCK_BH);
}

/**
 * finelock_visit_lock_irq() - take the lock of any CPU, with interrupts off
 * @lock: the locks
 * @cpu: whose to take
 *
 * A visit begins with interrupts on, so there are no flags to save.
 *
 * Return: As finelock_visit_lock().
 */
static inline int __must_check finelock_visit_lock_irq(struct finelock_percpu *lock,
						       unsigned int cpu)
{
	return __finelock_visit_lock(lock, cpu, __FINELOCK_IRQ);
}

/**
 * finelock_visit_unlock_irq() - undo finelock_visit_lock_irq()
 * @lock: the locks
 * @cpu: whose was taken
 */
static inline void finelock_visit_unlock_irq(struct finelock_percpu *lock, unsigned int cpu)
{
	__finelock_visit_unlock(lock, cpu, __FINELOCK_IRQ);
}

/**
 * finelock_visit_each() - visit many CPUs in turn, for one round of interrupts
 * @lock: the locks
 * @wanted: says whether to visit a possible CPU; NULL for all. It runs first,
 *	without that CPU's lock and with preemption off.
 * @visit: runs under each wanted CPU's lock, with preemption off
 * @info: is passed to both
 *
 * Context: May sleep.
 * Return: 0, or -EPERM if the caller may not sleep.
 */
static inline int __must_check
finelock_visit_each(struct finelock_percpu *lock, bool (*wanted)(unsigned int cpu, void *info),
		    void (*visit)(unsigned int cpu, void *info), void *info)
{
	return __finelock_visit_each(lock, __FINELOCK_PREEMPT, wanted, visit, info);
}

/* The same, with bottom halves or interrupts off too while @visit runs. */
#define finelock_visit_each_bh(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_BH, wanted, visit, info)
#define finelock_visit_each_irq(lock, wanted, visit, info) \
	__finelock_visit_each(lock, __FINELOCK_IRQ, wanted, visit, info)

/**
 * DOC: Scoped locking
 *
 * guard() and scoped_guard() take the classes finelock, finelock_bh,
 * finelock_irqsave, finelock_local, finelock_local_bh and
 * finelock_local_irqsave. They have no way to fail and must not run their scope
 * unlocked, so on an error they warn and keep trying, as a spinlock that is
 * taken twice keeps spinning. Where an error can happen, use ACQUIRE() or
 * scoped_cond_guard() with finelock_checked, finelock_try,
 * finelock_local_checked or finelock_local_try.
 */
DEFINE_GUARD(finelock, struct finelock *,
	     __finelock_insist(finelock_lock(_T)), finelock_unlock(_T))
DEFINE_GUARD_COND(finelock, _checked, finelock_lock(_T), _RET == 0)
DEFINE_GUARD_COND(finelock, _try, finelock_trylock(_T), _RET == 0)
DEFINE_GUARD(finelock_bh, struct finelock *,
	     __finelock_insist(finelock_lock_bh(_T)), finelock_unlock_bh(_T))
DEFINE_LOCK_GUARD_1(finelock_irqsave, struct finelock,
		    __finelock_insist(finelock_lock_irqsave(_T->lock, _T->flags)),
		    finelock_unlock_irqrestore(_T->lock, _T->flags),
		    unsigned long flags)

DEFINE_GUARD(finelock_local, struct finelock_percpu *,
	     __finelock_insist(finelock_local_lock(_T)), finelock_local_unlock(_T))
DEFINE_GUARD_COND(finelock_local, _checked, finelock_local_lock(_T), _RET == 0)
DEFINE_GUARD_COND(finelock_local, _try, finelock_local_trylock(_T), _RET == 0)
DEFINE_GUARD(finelock_local_bh, struct finelock_percpu *,
	     __finelock_insist(finelock_local_lock_bh(_T)), finelock_local_unlock_bh(_T))
DEFINE_LOCK_GUARD_1(finelock_local_irqsave, struct finelock_percpu,
		    __finelock_insist(finelock_local_lock_irqsave(_T->lock, _T->flags)),
		    finelock_local_unlock_irqrestore(_T->lock, _T->flags),
		    unsigned long flags)

#endif /* _FINELOCK_H */
