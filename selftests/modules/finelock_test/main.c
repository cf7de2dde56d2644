// SPDX-License-Identifier: GPL-2.0
/*
 * Tests the public locks, as a module that depends on finelock.
 *
 * Write "SCENARIO [INTERFACE KIND]" to finelock_test/run in debugfs. If the write
 * fails with EBADMSG, finelock_test/error says which expectation was not met.
 */

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/semaphore.h>
#include <linux/seq_file.h>
#include <linux/uaccess.h>

#include "test.h"

#define SCENARIO(name) { #name, scenario_##name }

static const struct scenario {
	const char *name;
	int (*run)(void);
} scenarios[] = { SCENARIOS(SCENARIO) };

static const struct interface *const interfaces[] = {
	&c_calls, &c_guards, &rust_guards, &no_lock,
	&c_static, &c_embedded, &c_zeroed, &rust_static, &c_home, &rust_home,
	&c_spinlock, &rust_sleeping, &rust_spinning,
};

static const char *const kinds[] = {
	[FINELOCK_NESTED] = "nested",
	[FINELOCK_TREE] = "tree",
	[FINELOCK_YANG_ANDERSON] = "yang-anderson",
	[FINELOCK_TRIANGLE] = "triangle",
	[FINELOCK_FAST] = "fast",
	[FINELOCK_BIASED] = "biased",
	[PER_CPU] = "per-cpu",
};

/* A scenario may be frozen, and lockdep reports a task that holds a mutex then. */
static DEFINE_SEMAPHORE(running, 1);
DEFINE_GUARD(running, struct semaphore *, down(_T), up(_T))

static struct dentry *directory;

static int run_scenario(const char *name)
{
	for (int i = 0; i < ARRAY_SIZE(scenarios); i++)
		if (!strcmp(name, scenarios[i].name))
			return scenarios[i].run();
	return rust_run(name, strlen(name), subject.kind, subject.api == &rust_spinning);
}

static int run(const char *request)
{
	char name[32], api[32] = "none", kind[32] = "tree";
	int error;

	guard(running)(&running);
	forget_failures();
	if (sscanf(request, "%31s %31s %31s", name, api, kind) < 1)
		return -EINVAL;

	subject = (struct subject){ .kind = match_string(kinds, ARRAY_SIZE(kinds), kind) };
	for (int i = 0; i < ARRAY_SIZE(interfaces); i++)
		if (!strcmp(api, interfaces[i]->name))
			subject.api = interfaces[i];
	if (!subject.api || subject.kind < 0)
		return -EINVAL;

	error = make_lock(cpu_possible_mask, HOME, WITH_TASKS) ?: run_scenario(name);
	drop_lock();
	return *first_failure() ? -EBADMSG : error;
}

static ssize_t run_write(struct file *file, const char __user *text, size_t count, loff_t *offset)
{
	char request[96] = "";
	int error;

	if (count >= sizeof(request))
		return -E2BIG;
	if (copy_from_user(request, text, count))
		return -EFAULT;
	/* The file system's lock for writers would be reported too. */
	file_end_write(file);
	error = run(request);
	file_start_write(file);
	return error ?: (ssize_t)count;
}

static const struct file_operations run_fops = {
	.owner = THIS_MODULE,
	.write = run_write,
};

static const struct file_operations enter_fops = {
	.owner = THIS_MODULE,
	.write = restless_write,
};

static int error_show(struct seq_file *seq, void *unused)
{
	guard(running)(&running);
	seq_puts(seq, first_failure());
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(error);

static int __init finelock_test_init(void)
{
	directory = debugfs_create_dir(KBUILD_MODNAME, NULL);
	debugfs_create_file("run", 0200, directory, NULL, &run_fops);
	debugfs_create_file("enter", 0200, directory, NULL, &enter_fops);
	debugfs_create_file("error", 0400, directory, NULL, &error_fops);
	return PTR_ERR_OR_ZERO(directory);
}
module_init(finelock_test_init);

static void __exit finelock_test_exit(void)
{
	debugfs_remove(directory);
}
module_exit(finelock_test_exit);

MODULE_DESCRIPTION("Tests of finelock's C and Rust interfaces");
MODULE_LICENSE("GPL");
