// SPDX-License-Identifier: GPL-2.0
/*
 * Tests the spinlock, as a module that depends on finelock. Write the name of a
 * case to the parameter "run". If that fails with EBADMSG, the log says why.
 */

#include <linux/module.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "test.h"

#define CASE(name) { #name, case_##name }

static const struct test_case cases[] = {
	CASE(forms), CASE(many), CASE(reverse_order), CASE(hammer), CASE(hammer_without_locks),
	CASE(free), CASE(queue), CASE(contended), CASE(mode), CASE(patience), CASE(rust), {}
};

static const char *failure;

void test_expect(bool holds, const char *what)
{
	if (!holds)
		cmpxchg(&failure, NULL, what);
}

struct job {
	struct work_struct work;
	void (*body)(unsigned int nth);
	unsigned int nth;
};

static void run_job(struct work_struct *work)
{
	struct job *job = container_of(work, struct job, work);

	job->body(job->nth);
}

void on_each_cpu_task(void (*body)(unsigned int nth))
{
	struct job *jobs __free(kfree) = kcalloc(nr_cpu_ids, sizeof(*jobs), GFP_KERNEL);
	unsigned int cpu, nth = 0;

	EXPECT(jobs);
	if (!jobs)
		return;
	for_each_online_cpu(cpu) {
		jobs[cpu] = (struct job){ .body = body, .nth = nth++ };
		INIT_WORK(&jobs[cpu].work, run_job);
		queue_work_on(cpu, system_long_wq, &jobs[cpu].work);
	}
	for_each_online_cpu(cpu)
		flush_work(&jobs[cpu].work);
}

static const struct test_case *find(const struct test_case *table, const char *name)
{
	while (table->name && !sysfs_streq(name, table->name))
		table++;
	return table->name ? table : NULL;
}

static int run(const char *name, const struct kernel_param *param)
{
	const struct test_case *found =
		find(cases, name) ?: find(kernels_twins, name) ?: find(our_twins, name);

	if (!found)
		return -EINVAL;
	failure = NULL;
	found->run();
	if (failure)
		pr_info("finelock_spinlock: not true: %s\n", failure);
	return failure ? -EBADMSG : 0;
}

module_param_call(run, run, NULL, NULL, 0200);
MODULE_PARM_DESC(run, "The case to run");

MODULE_DESCRIPTION("Tests of finelock's spinlock");
MODULE_LICENSE("GPL");
