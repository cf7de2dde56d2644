// SPDX-License-Identifier: GPL-2.0
/*
 * Sleeping and waking, for tasks that each have a CPU to themselves.
 *
 * A task sleeps by waiting until its state is TASK_RUNNING. Whether it should
 * reschedule, has a signal or wakes for no reason, the search chooses.
 */

#include <linux/rcuwait.h>
#include <linux/sched/wake_q.h>
#include "sched.h"
#include "stand_ins.h"

static DEFINE_PER_CPU(bool, has_signal);

/* Once true, it stays so until the task has had a chance to be preempted. */
bool check_need_resched(void)
{
	if (preemptible())
		clear_preempt_need_resched();
	if (!test_preempt_need_resched() && __check_whether("need_resched()"))
		set_preempt_need_resched();
	return test_preempt_need_resched();
}

/* Once true, it stays so until the operation returns. */
bool check_signal_pending(void)
{
	if (!this_cpu_read(has_signal) && __check_whether("signal_pending()"))
		this_cpu_write(has_signal, true);
	return this_cpu_read(has_signal);
}

/* What a task does between two operations. */
void check_handle_events(void)
{
	this_cpu_write(has_signal, false);
	clear_preempt_need_resched();
}

void check_may_sleep(void)
{
	if (!preemptible())
		__check_hypercall(__check_misuse, "may sleep, with preemption or interrupts off", 0, 0);
	clear_preempt_need_resched();
}

void schedule(void)
{
	check_may_sleep();
	/* Pairs with the one in try_to_wake_up(). */
	smp_mb();
	if ((this_cpu_read(has_signal) && signal_pending_state(READ_ONCE(current->__state), current)) ||
	    __check_whether("a signal or a spurious wake-up ends its sleep"))
		__set_current_state(TASK_RUNNING);
	else
		__check_access(__check_await, __check_acquire, &current->__state, TASK_RUNNING, ~0U);
}

void io_schedule(void) __alias(schedule);

void schedule_preempt_disabled(void)
{
	preempt_count_dec();
	schedule();
	preempt_disable();
}

/* Any such sleep may end early for no reason, so it need not look for a waker. */
long schedule_timeout(long timeout)
{
	if (timeout == MAX_SCHEDULE_TIMEOUT) {
		schedule();
		return timeout;
	}
	check_may_sleep();
	/* Pairs with the one in try_to_wake_up(). */
	smp_mb();
	__set_current_state(TASK_RUNNING);
	return timeout > 0 && __check_whether("it wakes before its time-out") ? timeout : 0;
}

long io_schedule_timeout(long timeout) __alias(schedule_timeout);

#define SLEEP_IN(name, state)				\
	long schedule_timeout_##name(long timeout)	\
	{						\
		__set_current_state(state);		\
		return schedule_timeout(timeout);	\
	}

SLEEP_IN(interruptible, TASK_INTERRUPTIBLE)
SLEEP_IN(uninterruptible, TASK_UNINTERRUPTIBLE)
SLEEP_IN(killable, TASK_KILLABLE)
SLEEP_IN(idle, TASK_IDLE)

int try_to_wake_up(struct task_struct *task, unsigned int mode, int flags)
{
	unsigned int state;

	/* Pairs with the one in the sleeper's set_current_state(). */
	smp_mb();
	state = READ_ONCE(task->__state);
	return (state & mode) && cmpxchg(&task->__state, state, TASK_RUNNING) == state;
}

int wake_up_state(struct task_struct *task, unsigned int mode)
{
	return try_to_wake_up(task, mode, 0);
}

int wake_up_process(struct task_struct *task)
{
	return try_to_wake_up(task, TASK_NORMAL, 0);
}

int default_wake_function(struct wait_queue_entry *entry, unsigned int mode, int flags, void *key)
{
	return try_to_wake_up(entry->private, mode, flags);
}

int rcuwait_wake_up(struct rcuwait *wait)
{
	struct task_struct *task;

	/* Pairs with the one in the sleeper's set_current_state(). */
	smp_mb();
	task = READ_ONCE(wait->task);
	return task && wake_up_process(task);
}

/* A task is on one such queue at most. No task ends, so the queue needs no reference to it. */
void wake_q_add(struct wake_q_head *head, struct task_struct *task)
{
	/* Pairs with the one in try_to_wake_up(), when the task is on another's queue. */
	smp_mb();
	if (cmpxchg_relaxed(&task->wake_q.next, NULL, WAKE_Q_TAIL))
		return;
	*head->lastp = &task->wake_q;
	head->lastp = &task->wake_q.next;
}

void wake_q_add_safe(struct wake_q_head *head, struct task_struct *task)
{
	wake_q_add(head, task);
	atomic_dec(&task->usage.refs);
}

void wake_up_q(struct wake_q_head *head)
{
	for (struct wake_q_node *node = head->first, *next; node != WAKE_Q_TAIL; node = next) {
		next = node->next;
		WRITE_ONCE(node->next, NULL);
		wake_up_process(container_of(node, struct task_struct, wake_q));
	}
}
