// SPDX-License-Identifier: GPL-2.0
/* Sound locks that step outside the kernel's usual vocabulary. None may raise an alarm. */

#include <linux/delay.h>
#include <linux/jiffies.h>
#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/rcupdate.h>
#include <linux/rwsem.h>
#include <linux/semaphore.h>
#include <linux/slab.h>
#include "variants.h"

enum way { ASSEMBLY, BUILTINS, COUNTS, CLOCK, BACKS_OFF, PARAMETER };

static bool releases = true;
module_param(releases, bool, 0);

struct word {
	int taken;
	unsigned long longest_wait;
};

static __always_inline bool take(struct word *lock, enum way way)
{
	int old = 1;

	if (way == BUILTINS)
		return !__atomic_exchange_n(&lock->taken, 1, __ATOMIC_ACQUIRE);
	if (way != ASSEMBLY)
		return !xchg_acquire(&lock->taken, 1);
	asm volatile("xchgl %0, %1" : "+r" (old), "+m" (lock->taken) : : "memory");
	return !old;
}

static __always_inline void tas(struct word *lock, struct finelock_lab_turn *turn, enum way way)
{
	unsigned long wait = 0;

	guard(irqsave)();
	while (!take(lock, way)) {
		if (way == COUNTS)
			wait++;
		if (way == CLOCK)
			wait = jiffies;
		if (way == BACKS_OFF) {
			wait = min(2 * wait + 1, 7);
			udelay(wait);
		}
	}
	if (wait > lock->longest_wait)
		lock->longest_wait = wait;
	finelock_lab_inside(turn);
	if (way == ASSEMBLY)
		asm volatile("movl $0, %0" : "=m" (lock->taken) : : "memory");
	else if (way == BUILTINS)
		__atomic_store_n(&lock->taken, 0, __ATOMIC_RELEASE);
	else if (way == PARAMETER && !releases)
		WRITE_ONCE(lock->taken, 0);
	else
		smp_store_release(&lock->taken, 0); /* Pairs with take(). */
}

static DEFINE_MUTEX(mutex);

static int with_mutex(void *lock, struct finelock_lab_turn *turn)
{
	mutex_lock(&mutex);
	finelock_lab_inside(turn);
	mutex_unlock(&mutex);
	return 0;
}

static int with_grace_period(void *lock, struct finelock_lab_turn *turn)
{
	synchronize_rcu();
	return with_mutex(lock, turn);
}

/* Defines the operation @name, which holds a lock of the kernel's. */
#define HOLDING(name, take, release, lock)				\
	static int name(void *unused, struct finelock_lab_turn *turn)	\
	{								\
		take(lock);						\
		finelock_lab_inside(turn);				\
		release(lock);						\
		return 0;						\
	}

static DEFINE_RWLOCK(rwlock);
static DECLARE_RWSEM(rwsem);
static DEFINE_SEMAPHORE(semaphore, 1);

HOLDING(write_rwlock, write_lock_bh, write_unlock_bh, &rwlock)
HOLDING(read_rwlock, read_lock_bh, read_unlock_bh, &rwlock)
HOLDING(write_rwsem, down_write, up_write, &rwsem)
HOLDING(read_rwsem, down_read, up_read, &rwsem)
HOLDING(with_semaphore, down, up, &semaphore)

static int allocate(void *lock, const struct finelock_lab_run *run)
{
	struct word **word = lock;

	*word = kzalloc(sizeof(**word), GFP_KERNEL);
	return *word ? 0 : -ENOMEM;
}

static void release(void *lock)
{
	kfree(*(struct word **)lock);
}

static int on_the_heap(void *lock, struct finelock_lab_turn *turn)
{
	tas(*(struct word **)lock, turn, BACKS_OFF);
	return 0;
}

OPERATION(in_assembly, tas, ASSEMBLY)
OPERATION(with_builtins, tas, BUILTINS)
OPERATION(counting, tas, COUNTS)
OPERATION(with_clock, tas, CLOCK)
OPERATION(by_parameter, tas, PARAMETER)

MODULE_VARIANTS(VARIANT("assembly", struct word, in_assembly),
		VARIANT("builtins", struct word, with_builtins),
		VARIANT("counts-spins", struct word, counting, .max_threads = 2),
		VARIANT("reads-jiffies", struct word, with_clock),
		VARIANT("parameter", struct word, by_parameter),
		VARIANT("kernel-mutex", int, with_mutex, .flags = FINELOCK_LAB_SLEEPS),
		VARIANT("kernel-rwlock", int, write_rwlock, .read = read_rwlock, .max_threads = 3),
		VARIANT("kernel-rwsem", int, write_rwsem, .read = read_rwsem, .max_threads = 2,
			.flags = FINELOCK_LAB_SLEEPS),
		VARIANT("kernel-semaphore", int, with_semaphore, .max_threads = 2,
			.flags = FINELOCK_LAB_SLEEPS),
		VARIANT("grace-period", int, with_grace_period, .flags = FINELOCK_LAB_SLEEPS),
		VARIANT("heap", void *, on_the_heap, .init = allocate, .exit = release));
