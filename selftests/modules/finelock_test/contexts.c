// SPDX-License-Identifier: GPL-2.0
/* Runs code on chosen CPUs, and in an interrupt. */

#include <linux/completion.h>
#include <linux/irq_work.h>
#include <linux/jiffies.h>
#include <linux/kthread.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "test.h"

struct thread {
	struct task_struct *task;
	struct completion done;
	void (*body)(unsigned int cpu);
	unsigned int cpu;
};

static int thread_main(void *argument)
{
	struct thread *thread = argument;

	thread->body(thread->cpu);
	complete(&thread->done);
	return 0;
}

/* Runs @body in a thread on each online one of @cpus, or on none, and waits. */
int on_cpus(const struct cpumask *cpus, void (*body)(unsigned int cpu))
{
	struct thread *threads __free(kfree) = kcalloc(nr_cpu_ids, sizeof(*threads), GFP_KERNEL);
	int count = 0, error = 0;
	unsigned int cpu;

	if (!threads)
		return -ENOMEM;
	for_each_cpu_and(cpu, cpus, cpu_online_mask) {
		struct thread *thread = &threads[count];

		*thread = (struct thread){ .body = body, .cpu = cpu };
		init_completion(&thread->done);
		thread->task = kthread_create_on_cpu(thread_main, thread, cpu, "locktest/%u");
		error = PTR_ERR_OR_ZERO(thread->task);
		if (error)
			break;
		get_task_struct(thread->task);
		count++;
	}
	for (int i = 0; i < count && !error; i++)
		wake_up_process(threads[i].task);
	for (int i = 0; i < count; i++) {
		if (!error)
			wait_for_completion(&threads[i].done);
		kthread_stop_put(threads[i].task);
	}
	return error ?: count ? 0 : -ENODEV;
}

int on_cpu(unsigned int cpu, void (*body)(unsigned int cpu))
{
	return on_cpus(cpumask_of(cpu), body);
}

static void (*interrupt_body)(void);

static void interrupt_main(struct irq_work *work)
{
	EXPECT(in_hardirq());
	interrupt_body();
}

/* Interrupts the caller, who must stay on its CPU with interrupts on. */
void in_hard_interrupt(void (*body)(void))
{
	static struct irq_work work = IRQ_WORK_INIT_HARD(interrupt_main);

	interrupt_body = body;
	irq_work_queue(&work);
	while (irq_work_is_busy(&work))
		cpu_relax();
}

void set_flag(bool *flag)
{
	/* Pairs with await_flag(). */
	smp_store_release(flag, true);
}

/* Spins until @flag is set. It gives up before the lockup detector would. */
bool await_flag(const bool *flag)
{
	unsigned long deadline = jiffies + 15 * HZ;

	/* Pairs with set_flag(). */
	while (!smp_load_acquire(flag)) {
		if (time_after(jiffies, deadline))
			return false;
		cpu_relax();
	}
	return true;
}
