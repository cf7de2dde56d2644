// SPDX-License-Identifier: GPL-2.0
/* Runs code on chosen CPUs, and in an interrupt. */

#include <linux/completion.h>
#include <linux/irq_work.h>
#include <linux/jiffies.h>
#include <linux/kthread.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "test.h"

struct launch {
	int (*body)(void *data);
	void *data;
	struct completion started;
};

static int thread_main(void *argument)
{
	struct launch *launch = argument;
	int (*body)(void *data) = launch->body;
	void *data = launch->data;

	complete(&launch->started);
	return body(data);
}

/* Returns once a kthread runs @body, on @cpu unless that is NO_CPU. kthread_stop_put() ends it. */
struct task_struct *launch_thread(int (*body)(void *data), void *data, int cpu)
{
	struct launch launch = { body, data };
	struct task_struct *task;

	init_completion(&launch.started);
	task = kthread_create(thread_main, &launch, "locktest/%d", cpu);
	if (IS_ERR(task))
		return task;
	if (cpu != NO_CPU)
		kthread_bind(task, cpu);
	wake_up_process(get_task_struct(task));
	wait_for_completion(&launch.started);
	return task;
}

struct job {
	struct task_struct *task;
	struct completion go, done;
	void (*body)(unsigned int cpu);
	unsigned int cpu;
};

static int do_job(void *argument)
{
	struct job *job = argument;

	wait_for_completion(&job->go);
	if (job->body)
		job->body(job->cpu);
	complete(&job->done);
	return 0;
}

/* Runs @body in a thread on each online one of @cpus, or on none, and waits. */
int on_cpus(const struct cpumask *cpus, void (*body)(unsigned int cpu))
{
	struct job *jobs __free(kfree) = kcalloc(nr_cpu_ids, sizeof(*jobs), GFP_KERNEL);
	int count = 0, error = 0;
	unsigned int cpu;

	if (!jobs)
		return -ENOMEM;
	for_each_cpu_and(cpu, cpus, cpu_online_mask) {
		struct job *job = &jobs[count];

		job->cpu = cpu;
		init_completion(&job->go);
		init_completion(&job->done);
		job->task = launch_thread(do_job, job, cpu);
		error = PTR_ERR_OR_ZERO(job->task);
		if (error)
			break;
		count++;
	}
	for (int i = 0; i < count; i++) {
		jobs[i].body = error ? NULL : body;
		complete(&jobs[i].go);
	}
	for (int i = 0; i < count; i++) {
		wait_for_completion(&jobs[i].done);
		kthread_stop_put(jobs[i].task);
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
