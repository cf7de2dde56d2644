// SPDX-License-Identifier: GPL-2.0
/* A bug of each kind that takes a clock, a signal, chance or sleep, and its sound twin. */

#include <linux/jiffies.h>
#include <linux/ktime.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <linux/wait.h>
#include "twins.h"

struct waiting {
	atomic_t word, waiters;
	struct task_struct *sleepers[2];
	wait_queue_head_t queue;
};

enum excuse { RESCHED, SIGNAL, CLOCK, CHANCE };

/* The buggy ones go in without the lock, when they have an excuse to stop waiting. */
static __always_inline int impatient(struct waiting *lock, struct finelock_lab_turn *turn, bool bug,
				     enum excuse excuse)
{
	ktime_t start = excuse == CLOCK ? ktime_get() : 0;

	while (atomic_cmpxchg_acquire(&lock->word, 0, 1)) {
		if (excuse == RESCHED ? !need_resched() :
		    excuse == SIGNAL ? !signal_pending(current) :
		    excuse == CLOCK ? ktime_get() - start < NSEC_PER_SEC : get_random_u32_below(100) != 99)
			continue;
		if (!bug)
			return -EINTR;
		break;
	}
	return enter_and_drop(&lock->word, turn);
}

#define resched(lock, turn, bug)	impatient(lock, turn, bug, RESCHED)
#define signal(lock, turn, bug)		impatient(lock, turn, bug, SIGNAL)
#define clock(lock, turn, bug)		impatient(lock, turn, bug, CLOCK)
#define chance(lock, turn, bug)		impatient(lock, turn, bug, CHANCE)

/* Whoever counts itself first is in. The buggy one stays counted when its time is out. */
static __always_inline int time_out(struct waiting *lock, struct finelock_lab_turn *turn, bool bug)
{
	unsigned long deadline = jiffies + HZ;

	while (atomic_fetch_inc(&lock->waiters)) {
		bool is_late = time_after(jiffies, deadline);

		if (!(bug && is_late))
			atomic_dec(&lock->waiters);
		if (is_late)
			return -ETIMEDOUT;
	}
	finelock_lab_inside(turn);
	atomic_dec_return_release(&lock->waiters);
	return 0;
}

/* The buggy one looks at the lock before it has said that it sleeps. */
static __always_inline int sleeper(struct waiting *lock, struct finelock_lab_turn *turn, bool bug)
{
	struct task_struct *rival;

	WRITE_ONCE(lock->sleepers[turn->thread], current);
	for (;; schedule()) {
		if (!bug)
			set_current_state(TASK_UNINTERRUPTIBLE);
		if (!atomic_xchg(&lock->word, 1))
			break;
		if (bug)
			set_current_state(TASK_UNINTERRUPTIBLE);
	}
	__set_current_state(TASK_RUNNING);
	finelock_lab_inside(turn);
	atomic_xchg(&lock->word, 0);
	rival = READ_ONCE(lock->sleepers[!turn->thread]);
	if (rival)
		wake_up_process(rival);
	return 0;
}

static int queue_init(void *lock, const struct finelock_lab_run *run)
{
	init_waitqueue_head(&((struct waiting *)lock)->queue);
	return 0;
}

static __always_inline int queue(struct waiting *lock, struct finelock_lab_turn *turn, bool bug)
{
	wait_event(lock->queue, !atomic_cmpxchg_acquire(&lock->word, 0, 1));
	enter_and_drop(&lock->word, turn);
	/* The first lacks the barrier that the second has. */
	if (bug ? waitqueue_active(&lock->queue) : wq_has_sleeper(&lock->queue))
		wake_up(&lock->queue);
	return 0;
}

static __always_inline int atomic(struct waiting *lock, struct finelock_lab_turn *turn, bool bug)
{
	while (atomic_cmpxchg_acquire(&lock->word, 0, 1)) {
		if (bug)
			preempt_disable();
		schedule();
		if (bug)
			preempt_enable();
	}
	return enter_and_drop(&lock->word, turn);
}

TWINS(resched)
TWINS(signal)
TWINS(clock)
TWINS(chance)
TWINS(time_out)
TWINS(sleeper)
TWINS(queue)
TWINS(atomic)

MODULE_VARIANTS(BOTH("resched", struct waiting, resched, 2),
		BOTH("signal", struct waiting, signal, 2),
		BOTH("clock", struct waiting, clock, 2),
		BOTH("chance", struct waiting, chance, 2),
		BOTH("time-out", struct waiting, time_out, 2),
		BOTH("sleeper", struct waiting, sleeper, 2, .flags = FINELOCK_LAB_SLEEPS),
		BOTH("queue", struct waiting, queue, 2, .flags = FINELOCK_LAB_SLEEPS, .init = queue_init),
		BOTH("in-atomic", struct waiting, atomic, 2, .flags = FINELOCK_LAB_SLEEPS));
