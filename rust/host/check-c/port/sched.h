/* SPDX-License-Identifier: GPL-2.0 */
/* As much of the scheduler's private header as the kernel's wait queues and completions need. */
#ifndef _FINELOCK_CHECK_SCHED_H
#define _FINELOCK_CHECK_SCHED_H

#include <linux/hash.h>
#include <linux/kthread.h>
#include <linux/poll.h>
#include <linux/sched/debug.h>
#include <linux/sched/signal.h>
#include <linux/swait.h>
#include <linux/wait_bit.h>

/* Hints of where the woken task should run. */
#define WF_SYNC		0
#define WF_CURRENT_CPU	0

/* Or each waiter would keep stale values of the queue, which its lock then keeps it from reading. */
#define _raw_spin_lock_irqsave(lock) ({				\
	unsigned long __flags = _raw_spin_lock_irqsave(lock);	\
								\
	__check_rmb();						\
	__flags;						\
})

int try_to_wake_up(struct task_struct *task, unsigned int mode, int flags);
void swake_up_all_locked(struct swait_queue_head *queue);
void __prepare_to_swait(struct swait_queue_head *queue, struct swait_queue *wait);

#endif /* _FINELOCK_CHECK_SCHED_H */
