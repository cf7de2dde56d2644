// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's spinlock and mutex, as locks and no more: their queues would
 * multiply the states of every lock that is built on one.
 *
 * The word is 0 when the lock is free. Under a lock that claims to be fair it
 * is a queue, with four bits for each CPU and the holder in the lowest.
 */

#include <linux/mutex.h>
#include <linux/sched/signal.h>
#include <linux/spinlock.h>
#include "stand_ins.h"

#define HOLDER 0xf

bool check_locks_are_fair;

static int me(void)
{
	return check_locks_are_fair ? raw_smp_processor_id() + 1 : 1;
}

void check_lock(int *word)
{
	if (!check_locks_are_fair) {
		__check_op(__check_take, __check_lock, word, me());
		return;
	}
	__check_op(__check_join, __check_relaxed, word, me());
	__check_access(__check_await, __check_lock, word, me(), HOLDER);
}

bool check_trylock(int *word)
{
	return !__check_access(__check_cmpxchg, __check_lock, word, me(), 0);
}

void check_unlock(int *word)
{
	__check_op(check_locks_are_fair ? __check_leave : __check_store, __check_unlock, word, 0);
}

static int *word_of(struct mutex *mutex)
{
	return (int *)&mutex->owner;
}

void mutex_init_generic(struct mutex *mutex)
{
	*word_of(mutex) = 0;
}

bool mutex_is_locked(struct mutex *mutex)
{
	return READ_ONCE(*word_of(mutex));
}

void mutex_lock(struct mutex *mutex)
{
	check_may_sleep();
	check_lock(word_of(mutex));
}

int mutex_lock_interruptible(struct mutex *mutex)
{
	check_may_sleep();
	if (mutex_trylock(mutex))
		return 0;
	if (signal_pending(current))
		return -EINTR;
	check_lock(word_of(mutex));
	return 0;
}

int mutex_lock_killable(struct mutex *mutex) __alias(mutex_lock_interruptible);

int mutex_trylock(struct mutex *mutex)
{
	return check_trylock(word_of(mutex));
}

void mutex_unlock(struct mutex *mutex)
{
	check_unlock(word_of(mutex));
}
