// SPDX-License-Identifier: GPL-2.0
/* The laboratory's threads: their clocks, their signals and their CPU. */

#include <linux/bottom_half.h>
#include <linux/cpumask.h>
#include <linux/freezer.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <linux/sched/signal.h>
#include <linux/semaphore.h>
#include <linux/spinlock.h>

u64 finelock_cpu_clock(void);
u64 finelock_thread_cpu_time(void);
s64 finelock_thread_delay(void);
void finelock_move_here(struct task_struct *task);
bool finelock_is_interrupted(void);
void finelock_sema_init(struct semaphore *sem, int permits);
void finelock_reschedule(void);
void finelock_bh_disable(void);
void finelock_bh_enable(void);

/* Not local_clock(), which on an unstable clock runs a cmpxchg: a fence. */
u64 finelock_cpu_clock(void)
{
	return sched_clock();
}

u64 finelock_thread_cpu_time(void)
{
	/* task_sched_runtime() is not exported; this too settles the account. */
	if (preemptible())
		schedule();
	return READ_ONCE(current->se.sum_exec_runtime);
}

s64 finelock_thread_delay(void)
{
#ifdef CONFIG_SCHED_INFO
	return READ_ONCE(current->sched_info.run_delay);
#else
	return -ENODATA;
#endif
}

void finelock_move_here(struct task_struct *task)
{
	/* It fails only if this CPU goes offline, and then the task stays put. */
	set_cpus_allowed_ptr(task, cpumask_of(raw_smp_processor_id()));
}

/*
 * signal_pending() is also true for job control, the cgroup freezer, a tracer,
 * and the signals that a shell catches in the normal course of things. Those
 * can wait. A system that suspends cannot.
 */
bool finelock_is_interrupted(void)
{
	sigset_t pending;

	if (!signal_pending(current))
		return false;
	if (freezing(current))
		return true;

	guard(spinlock_irq)(&current->sighand->siglock);
	sigorsets(&pending, &current->pending.signal, &current->signal->shared_pending.signal);
	sigandnsets(&pending, &pending, &current->blocked);
	sigdelsetmask(&pending, SIG_KERNEL_STOP_MASK | SIG_KERNEL_IGNORE_MASK);
	return !sigisemptyset(&pending);
}

void finelock_sema_init(struct semaphore *sem, int permits)
{
	sema_init(sem, permits);
}

/*
 * A CPU that is going offline waits for its tasks to leave, and balance_push()
 * moves one only in schedule(), and only if it may migrate. On PREEMPT_RT a
 * thread may be switched to nowhere but under its lock, where it may not.
 */
void finelock_reschedule(void)
{
	if (cpu_dying(raw_smp_processor_id()))
		schedule();
	else
		cond_resched();
}

void finelock_bh_disable(void)
{
	local_bh_disable();
}

void finelock_bh_enable(void)
{
	local_bh_enable();
}
