// SPDX-License-Identifier: GPL-2.0
/*
 * Tests the public locks, as a module that depends on finelock.
 *
 * Write "SCENARIO INTERFACE KIND" to finelock_test/run in debugfs. If the write
 * fails with EBADMSG, finelock_test/error says which expectation was not met.
 */

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/seq_file.h>
#include <linux/uaccess.h>

#include "test.h"

#define SCENARIO(name) { #name, scenario_##name }

static const struct scenario {
	const char *name;
	int (*run)(void);
} scenarios[] = {
	SCENARIO(create), SCENARIO(bad_creation), SCENARIO(forms), SCENARIO(twice),
	SCENARIO(interrupted), SCENARIO(outsider), SCENARIO(wrong_context),
	SCENARIO(checked_guards), SCENARIO(hammer), SCENARIO(softirq), SCENARIO(hardirq),
	SCENARIO(trying_interrupts), SCENARIO(busy), SCENARIO(tracepoints), SCENARIO(order),
	SCENARIO(reverse_order), SCENARIO(interrupt_unsafe), SCENARIO(sleep),
	SCENARIO(assert_held), SCENARIO(assert_not_held), SCENARIO(drop_order),
	SCENARIO(values), SCENARIO(placement), SCENARIO(hog), SCENARIO(leak),
	SCENARIO(nmi), SCENARIO(trying_nmis), SCENARIO(unwatched),
	SCENARIO(deaf_home), SCENARIO(visits), SCENARIO(visits_to_a_user), SCENARIO(one_round),
	SCENARIO(no_queue), SCENARIO(snapshot), SCENARIO(restless), SCENARIO(beside_the_kernel),
	SCENARIO(too_many_cpus), SCENARIO(nested), SCENARIO(unmarked_nesting), SCENARIO(allocating),
	SCENARIO(refused_guard), SCENARIO(giving_up), SCENARIO(unrelated), SCENARIO(destroy),
	SCENARIO(last_access), SCENARIO(moving_timer), SCENARIO(starting), SCENARIO(statics),
	SCENARIO(sleep_in_visit), SCENARIO(flags), SCENARIO(kcsan),
	SCENARIO(local_lock), SCENARIO(ported_local_lock),
	SCENARIO(local_lock_going_down), SCENARIO(ported_local_lock_going_down),
	SCENARIO(local_lock_inversion), SCENARIO(ported_local_lock_inversion),
};

static const struct interface rust_guards = {
	"rust", rust_create, rust_destroy, rust_hold, rust_is_held
};

static const struct interface rust_static = {
	"rust-static", rust_create_static, rust_destroy, rust_hold, rust_is_held
};

const struct interface rust_sleeping = {
	"rust-sleeping", rust_create_sleeping, rust_destroy, rust_hold, rust_is_held
};

const struct interface rust_spinning = {
	"rust-spinning", rust_create_spinning, rust_destroy, rust_hold, rust_is_held
};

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

struct subject subject;

static DEFINE_MUTEX(running);
static atomic_t has_failed;
static char failure[256], noise[128];
static struct dentry *directory;

void test_fail(const char *format, ...)
{
	va_list arguments;

	if (atomic_xchg(&has_failed, true))
		return;
	va_start(arguments, format);
	vsnprintf(failure, sizeof(failure), format, arguments);
	va_end(arguments);
}

void test_noise(const char *what, long long found, long long wanted)
{
	snprintf(noise, sizeof(noise), "noise: %s is %lld, not %lld", what, found, wanted);
}

static void drop_lock(void)
{
	if (subject.lock)
		subject.api->destroy(subject.lock);
	subject.lock = NULL;
}

/* Replaces the subject's lock. Only a biased one is told of @home. */
int make_lock(const struct cpumask *cpus, int home, enum sharer sharer)
{
	void *lock;

	drop_lock();
	lock = subject.api->create(subject.kind, cpus,
				   subject.kind == FINELOCK_BIASED ? home : NO_CPU, sharer);
	if (!IS_ERR(lock))
		subject.lock = lock;
	return PTR_ERR_OR_ZERO(lock);
}

static int run(const char *request)
{
	const struct scenario *scenario = NULL;
	char name[32], api[32], kind[32];
	int error;

	guard(mutex)(&running);
	atomic_set(&has_failed, false);
	failure[0] = noise[0] = '\0';
	if (sscanf(request, "%31s %31s %31s", name, api, kind) != 3)
		return -EINVAL;

	subject = (struct subject){ .kind = match_string(kinds, ARRAY_SIZE(kinds), kind) };
	for (int i = 0; i < ARRAY_SIZE(interfaces); i++)
		if (!strcmp(api, interfaces[i]->name))
			subject.api = interfaces[i];
	for (int i = 0; i < ARRAY_SIZE(scenarios); i++)
		if (!strcmp(name, scenarios[i].name))
			scenario = &scenarios[i];
	if (!scenario || !subject.api || subject.kind < 0)
		return -EINVAL;

	error = make_lock(cpu_possible_mask, HOME, WITH_TASKS) ?: scenario->run();
	drop_lock();
	return atomic_read(&has_failed) || noise[0] ? -EBADMSG : error;
}

static ssize_t run_write(struct file *file, const char __user *text, size_t count, loff_t *offset)
{
	char request[96] = "";

	if (count >= sizeof(request))
		return -E2BIG;
	if (copy_from_user(request, text, count))
		return -EFAULT;
	return run(request) ?: (ssize_t)count;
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
	guard(mutex)(&running);
	seq_puts(seq, failure[0] ? failure : noise);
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
