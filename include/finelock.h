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

#include <linux/bottom_half.h>
#include <linux/bug.h>
#include <linux/cleanup.h>
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/irqflags.h>
#include <linux/lockdep.h>
#include <linux/processor.h>
#include <linux/smp.h>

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

/* For this header only. The caller is pinned to the CPU "here". */
struct finelock *__finelock_create(const struct cpumask *cpus, enum finelock_kind kind,
				   const unsigned int *home, const char *name,
				   struct lock_class_key *key);
int __finelock_acquire(struct finelock *lock, unsigned int here);
int __finelock_try_acquire(struct finelock *lock, unsigned int here);
void __finelock_release(struct finelock *lock, unsigned int here);
bool __finelock_is_held(struct finelock *lock, unsigned int here);
struct finelock_percpu *__finelock_percpu_create(const char *name, struct lock_class_key *key);
int __finelock_percpu_acquire(struct finelock_percpu *lock, unsigned int here);
void __finelock_percpu_release(struct finelock_percpu *lock, unsigned int here);
bool __finelock_percpu_is_held(struct finelock_percpu *lock, unsigned int here);
int __finelock_visit_begin(struct finelock_percpu *lock, unsigned int cpu);
int __finelock_visit_acquire(struct finelock_percpu *lock, unsigned int cpu, unsigned int here);
void __finelock_visit_release(struct finelock_percpu *lock, unsigned int cpu, unsigned int here);
void __finelock_visit_end(struct finelock_percpu *lock, unsigned int cpu);

#define __finelock_key() ({ static struct lock_class_key __key; &__key; })

/* Runs "disable", pins the caller and runs "acquire". Undoes it all on failure. */
#define __finelock_enter(disable, acquire, enable)	\
({							\
	int __error;					\
							\
	disable;					\
	preempt_disable();				\
	__error = (acquire);				\
	if (unlikely(__error)) {			\
		enable;					\
	}						\
	__error;					\
})

/* Interrupts come on before preemption, so that a pending reschedule is seen. */
#define __finelock_unpin_irq_restore(flags)	\
	do { local_irq_restore(flags); preempt_enable(); } while (0)

/*
 * On PREEMPT_RT softirqs run in tasks, so a pinned holder is already safe from
 * them. There local_bh_disable() may sleep, and it is undone rightly only if the
 * caller is as preemptible as it was before.
 */
static __always_inline void __finelock_bh_disable(void)
{
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		local_bh_disable();
}

static __always_inline void __finelock_bh_enable(void)
{
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		local_bh_enable();
}

#define __finelock_unpin_bh_enable()		\
	do { preempt_enable(); __finelock_bh_enable(); } while (0)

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
	return __finelock_enter(, __finelock_acquire(lock, smp_processor_id()), preempt_enable());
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
	return __finelock_enter(, __finelock_try_acquire(lock, smp_processor_id()),
				preempt_enable());
}

/**
 * finelock_unlock() - undo finelock_lock() or finelock_trylock()
 * @lock: the lock
 */
static __always_inline void finelock_unlock(struct finelock *lock)
{
	__finelock_release(lock, smp_processor_id());
	preempt_enable();
}

/**
 * finelock_lock_bh() - take a lock, and turn bottom halves off too
 * @lock: the lock
 *
 * Return: As finelock_lock().
 */
static __always_inline int __must_check finelock_lock_bh(struct finelock *lock)
{
	return __finelock_enter(__finelock_bh_disable(),
				__finelock_acquire(lock, smp_processor_id()),
				__finelock_unpin_bh_enable());
}

/**
 * finelock_unlock_bh() - undo finelock_lock_bh()
 * @lock: the lock
 */
static __always_inline void finelock_unlock_bh(struct finelock *lock)
{
	__finelock_release(lock, smp_processor_id());
	__finelock_unpin_bh_enable();
}

static __always_inline int __must_check
__finelock_lock_irqsave(struct finelock *lock, unsigned long *flags)
{
	return __finelock_enter(local_irq_save(*flags),
				__finelock_acquire(lock, smp_processor_id()),
				__finelock_unpin_irq_restore(*flags));
}

/**
 * finelock_lock_irqsave() - take a lock, and turn interrupts off too
 * @lock: the lock
 * @flags: an unsigned long that receives the state of interrupts
 *
 * Return: As finelock_lock().
 */
#define finelock_lock_irqsave(lock, flags) __finelock_lock_irqsave(lock, &(flags))

/**
 * finelock_unlock_irqrestore() - undo finelock_lock_irqsave()
 * @lock: the lock
 * @flags: what that saved
 */
static __always_inline void finelock_unlock_irqrestore(struct finelock *lock, unsigned long flags)
{
	__finelock_release(lock, smp_processor_id());
	__finelock_unpin_irq_restore(flags);
}

/**
 * finelock_is_held() - whether this CPU holds a lock, or is taking or leaving it
 * @lock: the lock
 *
 * Return: The answer, which is for assertions. It needs no lockdep.
 */
static inline bool finelock_is_held(struct finelock *lock)
{
	guard(preempt)();
	return __finelock_is_held(lock, smp_processor_id());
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
 * finelock_local_lock() - take this CPU's lock, without a fence
 * @lock: the locks
 *
 * Return: 0, or -EDEADLK if this CPU holds its own lock, or was interrupted
 * while taking or leaving it.
 */
static __always_inline int __must_check finelock_local_lock(struct finelock_percpu *lock)
{
	return __finelock_enter(, __finelock_percpu_acquire(lock, smp_processor_id()),
				preempt_enable());
}

/**
 * finelock_local_unlock() - undo finelock_local_lock()
 * @lock: the locks
 */
static __always_inline void finelock_local_unlock(struct finelock_percpu *lock)
{
	__finelock_percpu_release(lock, smp_processor_id());
	preempt_enable();
}

/**
 * finelock_local_lock_bh() - take this CPU's lock, with bottom halves off
 * @lock: the locks
 *
 * Return: As finelock_local_lock().
 */
static __always_inline int __must_check finelock_local_lock_bh(struct finelock_percpu *lock)
{
	return __finelock_enter(__finelock_bh_disable(),
				__finelock_percpu_acquire(lock, smp_processor_id()),
				__finelock_unpin_bh_enable());
}

/**
 * finelock_local_unlock_bh() - undo finelock_local_lock_bh()
 * @lock: the locks
 */
static __always_inline void finelock_local_unlock_bh(struct finelock_percpu *lock)
{
	__finelock_percpu_release(lock, smp_processor_id());
	__finelock_unpin_bh_enable();
}

static __always_inline int __must_check
__finelock_local_lock_irqsave(struct finelock_percpu *lock, unsigned long *flags)
{
	return __finelock_enter(local_irq_save(*flags),
				__finelock_percpu_acquire(lock, smp_processor_id()),
				__finelock_unpin_irq_restore(*flags));
}

/**
 * finelock_local_lock_irqsave() - take this CPU's lock, with interrupts off
 * @lock: the locks
 * @flags: an unsigned long that receives the state of interrupts
 *
 * Return: As finelock_local_lock().
 */
#define finelock_local_lock_irqsave(lock, flags) __finelock_local_lock_irqsave(lock, &(flags))

/**
 * finelock_local_unlock_irqrestore() - undo finelock_local_lock_irqsave()
 * @lock: the locks
 * @flags: what that saved
 */
static __always_inline void finelock_local_unlock_irqrestore(struct finelock_percpu *lock,
							     unsigned long flags)
{
	__finelock_percpu_release(lock, smp_processor_id());
	__finelock_unpin_irq_restore(flags);
}

/**
 * finelock_local_is_held() - whether this CPU holds its own lock
 * @lock: the locks
 *
 * Return: As finelock_is_held().
 */
static inline bool finelock_local_is_held(struct finelock_percpu *lock)
{
	guard(preempt)();
	return __finelock_percpu_is_held(lock, smp_processor_id());
}

/**
 * finelock_local_assert_held() - warn, under lockdep, unless this CPU holds its own lock
 * @lock: the locks
 */
#define finelock_local_assert_held(lock) lockdep_assert(finelock_local_is_held(lock))

/* The interrupt to "cpu" has been served before "disable" runs. */
#define __finelock_visit(lock, cpu, disable, enable)					\
	(__finelock_visit_begin(lock, cpu) ?:						\
	 __finelock_enter(disable, __finelock_visit_acquire(lock, cpu, smp_processor_id()),	\
			  enable; __finelock_visit_end(lock, cpu)))

/**
 * finelock_visit_lock() - take the lock of any CPU, online or not
 * @lock: the locks
 * @cpu: whose to take
 *
 * This interrupts @cpu. Use the form that disables the most that any local
 * access does.
 *
 * Context: May sleep, and returns with preemption off.
 * Return: 0; -EPERM if the caller may not sleep; -EINVAL if there is no @cpu.
 */
static inline int __must_check finelock_visit_lock(struct finelock_percpu *lock, unsigned int cpu)
{
	return __finelock_visit(lock, cpu, , preempt_enable());
}

/**
 * finelock_visit_unlock() - undo finelock_visit_lock()
 * @lock: the locks
 * @cpu: whose was taken
 */
static inline void finelock_visit_unlock(struct finelock_percpu *lock, unsigned int cpu)
{
	__finelock_visit_release(lock, cpu, smp_processor_id());
	preempt_enable();
	__finelock_visit_end(lock, cpu);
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
	return __finelock_visit(lock, cpu, __finelock_bh_disable(), __finelock_unpin_bh_enable());
}

/**
 * finelock_visit_unlock_bh() - undo finelock_visit_lock_bh()
 * @lock: the locks
 * @cpu: whose was taken
 */
static inline void finelock_visit_unlock_bh(struct finelock_percpu *lock, unsigned int cpu)
{
	__finelock_visit_release(lock, cpu, smp_processor_id());
	__finelock_unpin_bh_enable();
	__finelock_visit_end(lock, cpu);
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
	return __finelock_visit(lock, cpu, local_irq_disable(),
				local_irq_enable(); preempt_enable());
}

/**
 * finelock_visit_unlock_irq() - undo finelock_visit_lock_irq()
 * @lock: the locks
 * @cpu: whose was taken
 */
static inline void finelock_visit_unlock_irq(struct finelock_percpu *lock, unsigned int cpu)
{
	__finelock_visit_release(lock, cpu, smp_processor_id());
	local_irq_enable();
	preempt_enable();
	__finelock_visit_end(lock, cpu);
}

/**
 * DOC: Scoped locking
 *
 * guard() and scoped_guard() take the classes finelock, finelock_bh,
 * finelock_irqsave, finelock_local, finelock_local_bh and
 * finelock_local_irqsave. They have no way to fail and must not run their scope
 * unlocked, so on an error they warn and keep trying, as a spinlock that is
 * taken twice keeps spinning. Where an error can happen, use ACQUIRE() or
 * scoped_cond_guard() with finelock_checked, finelock_try or
 * finelock_local_checked.
 */
#define __finelock_insist(lock_call)							\
do {											\
	int __refusal;									\
											\
	while (unlikely(__refusal = (lock_call))) {					\
		WARN_ONCE(1, "finelock: guard() was refused: %pe\n", ERR_PTR(__refusal));	\
		cpu_relax();								\
	}										\
} while (0)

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
DEFINE_GUARD(finelock_local_bh, struct finelock_percpu *,
	     __finelock_insist(finelock_local_lock_bh(_T)), finelock_local_unlock_bh(_T))
DEFINE_LOCK_GUARD_1(finelock_local_irqsave, struct finelock_percpu,
		    __finelock_insist(finelock_local_lock_irqsave(_T->lock, _T->flags)),
		    finelock_local_unlock_irqrestore(_T->lock, _T->flags),
		    unsigned long flags)

#endif /* _FINELOCK_H */
