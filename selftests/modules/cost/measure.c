// SPDX-License-Identifier: GPL-2.0
/*
 * Times one call of a probe, and holds the probes that are written in C. Under
 * QEMU's -icount a nanosecond is an instruction, for a probe that stays on one CPU.
 */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <finelock.h>
#include <linux/local_lock.h>
#include <linux/percpu.h>
#include <linux/sched.h>
#include <linux/sort.h>
#include <linux/spinlock.h>
#include <linux/timekeeping.h>
#include <linux/workqueue.h>

#define HOME_CPU	0
#define VISITED_CPU	1
#define SAMPLES		31

typedef int (*probe_t)(void *lock);

/* Called from probes.rs. */
int cost_report(const char *name, probe_t probe, void *lock);
int cost_report_c(void);

struct job {
	const char *name;
	probe_t probe;
	void *lock;
	unsigned int calls;
};

static DEFINE_SPINLOCK(spinlock);
static DEFINE_PER_CPU(local_lock_t, local) = INIT_LOCAL_LOCK(local);
static int data;

static int probe_nothing(void *unused)
{
	return 0;
}

static int probe_ten_nops(void *unused)
{
	asm volatile(".rept 10\n nop\n .endr");
	return 0;
}

static int probe_spin_lock(void *unused)
{
	guard(spinlock)(&spinlock);
	WRITE_ONCE(data, 1);
	return 0;
}

static int probe_local_lock(void *unused)
{
	guard(local_lock)(&local);
	WRITE_ONCE(data, 1);
	return 0;
}

static int probe_finelock(void *lock)
{
	int error = finelock_lock(lock);

	if (error)
		return error;
	WRITE_ONCE(data, 1);
	finelock_unlock(lock);
	return 0;
}

static int probe_finelock_local(void *lock)
{
	int error = finelock_local_lock(lock);

	if (error)
		return error;
	WRITE_ONCE(data, 1);
	finelock_local_unlock(lock);
	return 0;
}

static int probe_visit(void *lock)
{
	int error = finelock_visit_lock(lock, VISITED_CPU);

	if (error)
		return error;
	WRITE_ONCE(data, 1);
	finelock_visit_unlock(lock, VISITED_CPU);
	return 0;
}

static long local_work(void *unused)
{
	return probe_local_lock(NULL);
}

static int probe_work_on_cpu(void *unused)
{
	return work_on_cpu(VISITED_CPU, local_work, NULL);
}

static int compare(const void *a, const void *b)
{
	return cmp_int(*(const s64 *)a, *(const s64 *)b);
}

/* The median time of job->calls calls, or an errno. Interrupts spoil only a few samples. */
static noinline s64 median_ns(const struct job *job, probe_t probe)
{
	s64 samples[SAMPLES];

	OPTIMIZER_HIDE_VAR(probe);
	for (int i = 0; i < SAMPLES; i++) {
		u64 start = ktime_get_ns();

		for (unsigned int call = 0; call < job->calls; call++) {
			int error = probe(job->lock);

			if (error)
				return error;
		}
		samples[i] = ktime_get_ns() - start;
	}
	sort(samples, SAMPLES, sizeof(*samples), compare, NULL);
	return samples[SAMPLES / 2];
}

static long run(void *arg)
{
	const struct job *job = arg;
	unsigned long sleeps = current->nvcsw;
	s64 ns = median_ns(job, job->probe);

	if (ns < 0)
		return ns;
	ns -= median_ns(job, probe_nothing);
	pr_info("%s: %lld ns, %lu sleeps in %u calls\n", job->name,
		div_s64(ns + job->calls / 2, job->calls), current->nvcsw - sleeps,
		SAMPLES * job->calls);
	return 0;
}

static int report(const char *name, probe_t probe, void *lock, unsigned int calls)
{
	struct job job = { name, probe, lock, calls };

	if (!cpu_online(HOME_CPU) || !cpu_online(VISITED_CPU))
		return -ENODEV;
	return work_on_cpu(HOME_CPU, run, &job);
}

int cost_report(const char *name, probe_t probe, void *lock)
{
	/* Few enough that QEMU seldom turns to another CPU within a sample. */
	return report(name, probe, lock, 20);
}

static int report_kind(const char *name, enum finelock_kind kind)
{
	struct finelock *lock = finelock_create("cost", cpu_possible_mask, kind);
	int error = PTR_ERR_OR_ZERO(lock) ?: cost_report(name, probe_finelock, lock);

	finelock_destroy(lock);
	return error;
}

static int report_per_cpu(void)
{
	struct finelock_percpu *lock = finelock_percpu_create("cost");
	int error = PTR_ERR_OR_ZERO(lock) ?:
		    cost_report("c per-cpu", probe_finelock_local, lock) ?:
		    report("visit", probe_visit, lock, 4) ?:
		    report("work_on_cpu", probe_work_on_cpu, NULL, 4);

	finelock_percpu_destroy(lock);
	return error;
}

int cost_report_c(void)
{
	return cost_report("ten nops", probe_ten_nops, NULL) ?:
	       cost_report("c spinlock", probe_spin_lock, NULL) ?:
	       cost_report("c local_lock", probe_local_lock, NULL) ?:
	       report_kind("c nested", FINELOCK_NESTED) ?:
	       report_kind("c tree", FINELOCK_TREE) ?:
	       report_kind("c yang-anderson", FINELOCK_YANG_ANDERSON) ?:
	       report_kind("c triangle", FINELOCK_TRIANGLE) ?:
	       report_kind("c fast", FINELOCK_FAST) ?:
	       report_kind("c biased", FINELOCK_BIASED) ?:
	       report_per_cpu();
}
