/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The machinery of finelock_spinlock.h, which alone includes this. The algorithm
 * is rust/algorithms/locks/spinlock/. Only its unlock, one store, is repeated here.
 */
#ifndef _FINELOCK_SPINLOCK_INTERNAL_H
#define _FINELOCK_SPINLOCK_INTERNAL_H

#include <linux/bottom_half.h>
#include <linux/bug.h>
#include <linux/build_bug.h>
#include <linux/cleanup.h>
#include <linux/debug_locks.h>
#include <linux/irqflags.h>
#include <linux/lockdep.h>
#include <linux/preempt.h>
#include <linux/smp.h>
#include <linux/spinlock.h>

#ifdef CONFIG_PREEMPT_RT

#define fine_spinlock_t				spinlock_t
#define __FINE_SPIN_LOCK_UNLOCKED(name)		__SPIN_LOCK_UNLOCKED(name)
#define __fine_spin_lock_init(lock, name, key)	__spin_lock_init(lock, name, key, false)

#else /* !CONFIG_PREEMPT_RT */

/* Older kernels have the annotations of sparse, and not those of the compiler. */
#ifdef context_lock_struct
context_lock_struct(fine_spinlock);
#define __fine_acquires_if_true(lock)	__cond_acquires(true, lock)
#define __fine_no_analysis		__no_context_analysis
#else
#define __fine_acquires_if_true(lock)	__cond_acquires(lock)
#define __fine_no_analysis
#endif

/* Its members are private. The alignment keeps them on one cache line. */
typedef struct fine_spinlock {
	u8 locked, y;
	u16 x, tail;
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
} __aligned(8) fine_spinlock_t;

/* rust/module/spinlock.rs and rust/module/sys/locks/spinlock.rs assert the same. */
static_assert(offsetof(fine_spinlock_t, locked) == 0);
static_assert(offsetof(fine_spinlock_t, tail) == 4);
static_assert(sizeof(fine_spinlock_t) == 8 + sizeof(struct lockdep_map));

#define __FINE_SPIN_LOCK_UNLOCKED(name)	((fine_spinlock_t) { SPIN_DEP_MAP_INIT(name) })

static __always_inline void
__fine_spin_lock_init(fine_spinlock_t *lock, const char *name, struct lock_class_key *key)
{
	debug_check_no_locks_freed(lock, sizeof(*lock));
	*lock = (fine_spinlock_t) {};
	lockdep_init_map_wait(&lock->dep_map, name, key, 0, LD_WAIT_CONFIG);
}

/* From here on, preemption is off. */

void __fine_spin_lock(fine_spinlock_t *lock, unsigned int cpu);
bool __fine_spin_trylock(fine_spinlock_t *lock, unsigned int cpu);

#define __fine_spin_lock_here(lock)	__fine_spin_lock(lock, raw_smp_processor_id())
#define __fine_spin_trylock_here(lock)	__fine_spin_trylock(lock, raw_smp_processor_id())

static __always_inline void __fine_spin_acquire(fine_spinlock_t *lock, int subclass)
{
	spin_acquire(&lock->dep_map, subclass, 0, _THIS_IP_);
	LOCK_CONTENDED(lock, __fine_spin_trylock_here, __fine_spin_lock_here);
}

static __always_inline bool __fine_spin_try_acquire(fine_spinlock_t *lock)
{
	if (!__fine_spin_trylock_here(lock))
		return false;
	spin_acquire(&lock->dep_map, 0, 1, _THIS_IP_);
	return true;
}

static __always_inline void __fine_spin_release(fine_spinlock_t *lock)
{
	spin_release(&lock->dep_map, _THIS_IP_);
	/* Pairs with the second fence of the next attempt to succeed. */
	smp_store_release(&lock->locked, 0);
}

#endif /* CONFIG_PREEMPT_RT */

#endif /* _FINELOCK_SPINLOCK_INTERNAL_H */
