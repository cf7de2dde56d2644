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

/* Older kernels have the annotations of sparse, and not those of the compiler. */
#ifdef context_lock_struct
context_lock_struct(fine_spinlock);
#define __fine_acquires_if_true(lock)	__cond_acquires(true, lock)
#define __fine_no_analysis		__no_context_analysis
#else
#define __fine_acquires_if_true(lock)	__cond_acquires(lock)
#define __fine_no_analysis
#endif

#ifdef CONFIG_PREEMPT_RT

/* A type of its own, so that a call that wants a spinlock_t fails to compile on every kernel. */
typedef struct fine_spinlock {
	union {
		spinlock_t rt;
#ifdef CONFIG_DEBUG_LOCK_ALLOC
		struct {
			u8 __padding[offsetof(spinlock_t, dep_map)];
			struct lockdep_map dep_map;
		};
#endif
	};
} fine_spinlock_t;

#define __FINE_SPIN_LOCK_UNLOCKED(name)	{ .rt = __SPIN_LOCK_UNLOCKED(name) }

static __always_inline void
__fine_spin_lock_init(fine_spinlock_t *lock, const char *name, struct lock_class_key *key)
{
	__spin_lock_init(&lock->rt, name, key, false);
}

#define __fine_preempt_disable()	do { } while (0)
#define __fine_preempt_enable()		do { } while (0)
#define __fine_bh_disable()		local_bh_disable()
#define __fine_bh_enable()		local_bh_enable()
#define __fine_irq_disable()		do { } while (0)
#define __fine_irq_enable()		do { } while (0)
#define __fine_irq_save(flags)		((flags) = 0)
#define __fine_irq_restore(flags)	((void)(flags))

#define __fine_spin_enter(lock, subclass)	spin_lock_nested(&(lock)->rt, subclass)
#define __fine_spin_try_enter(lock)		spin_trylock(&(lock)->rt)
#define __fine_spin_leave(lock)			spin_unlock(&(lock)->rt)
#define __fine_spin_is_locked(lock)		spin_is_locked(&(lock)->rt)
#define __fine_spin_is_contended(lock)		spin_is_contended(&(lock)->rt)

#else /* !CONFIG_PREEMPT_RT */

/* Its members are private. The alignment keeps them on one cache line. */
typedef struct fine_spinlock {
	u16 owner, x;
	u8 repeating, y;
	u16 tail;
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
} __aligned(8) fine_spinlock_t;

/* rust/module/spinlock.rs and rust/module/sys/locks/spinlock.rs assert the same. */
static_assert(offsetof(fine_spinlock_t, owner) == 0);
static_assert(sizeof(fine_spinlock_t) == 8 + sizeof(struct lockdep_map));

#define __FINE_SPIN_LOCK_UNLOCKED(name)	((fine_spinlock_t) { SPIN_DEP_MAP_INIT(name) })

static __always_inline void
__fine_spin_lock_init(fine_spinlock_t *lock, const char *name, struct lock_class_key *key)
{
	debug_check_no_locks_freed(lock, sizeof(*lock));
	*lock = (fine_spinlock_t) {};
	lockdep_init_map_wait(&lock->dep_map, name, key, 0, LD_WAIT_CONFIG);
}

#define __fine_preempt_disable()	preempt_disable()
#define __fine_preempt_enable()		preempt_enable()
#define __fine_bh_disable()		__local_bh_disable_ip(_THIS_IP_, SOFTIRQ_LOCK_OFFSET)
#define __fine_bh_enable()		__local_bh_enable_ip(_THIS_IP_, SOFTIRQ_LOCK_OFFSET)
#define __fine_irq_disable()		local_irq_disable()
#define __fine_irq_enable()		local_irq_enable()
#define __fine_irq_save(flags)		local_irq_save(flags)
#define __fine_irq_restore(flags)	local_irq_restore(flags)

bool __fine_spin_is_locked(fine_spinlock_t *lock);
bool __fine_spin_is_contended(fine_spinlock_t *lock);

/* From here on, preemption is off. */

void __fine_spin_acquire(fine_spinlock_t *lock);
bool __fine_spin_try_acquire(fine_spinlock_t *lock);

static __always_inline void __fine_spin_enter(fine_spinlock_t *lock, int subclass)
{
	spin_acquire(&lock->dep_map, subclass, 0, _THIS_IP_);
	LOCK_CONTENDED(lock, __fine_spin_try_acquire, __fine_spin_acquire);
}

static __always_inline bool __fine_spin_try_enter(fine_spinlock_t *lock)
{
	if (!__fine_spin_try_acquire(lock))
		return false;
	spin_acquire(&lock->dep_map, 0, 1, _THIS_IP_);
	return true;
}

static __always_inline void __fine_spin_leave(fine_spinlock_t *lock)
{
	spin_release(&lock->dep_map, _THIS_IP_);
	/* Pairs with the acquires of owner in the algorithm's is_taken(). */
	smp_store_release(&lock->owner, raw_smp_processor_id());
}

#endif /* CONFIG_PREEMPT_RT */

#endif /* _FINELOCK_SPINLOCK_INTERNAL_H */
