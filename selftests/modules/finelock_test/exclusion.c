// SPDX-License-Identifier: GPL-2.0
/* A thread on each CPU, and perhaps a timer or NMIs, count under the lock. No count may be lost. */

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/moduleparam.h>
#include <linux/sched.h>

#include "test.h"

static unsigned int hammer_ms = 50;
module_param(hammer_ms, uint, 0644);
MODULE_PARM_DESC(hammer_ms, "The least time for which a lock is hammered");

/* However slow the machine, each thread and each timer makes this many attempts. */
#define LEAST_ATTEMPTS 8
#define VISIT_EVERY 7
#define TIMER_GAP ms_to_ktime(1)

struct mix {
	enum sharer sharer;
	/* NR_FORMS: threads use each form in turn; there is no timer. */
	enum form thread_form, timer_form;
	enum hrtimer_mode timer_mode;
	/* AWAY sends HOME an NMI after each of its own attempts. */
	bool has_nmis;
};

struct counter {
	struct entry entry;
	u64 added, drained;
	unsigned int attempts;
	struct hrtimer timer;
};

static struct mix mix;
static struct counter nmi;
static atomic64_t added, drained;

/* A visitor takes away the count that it finds; anyone else adds one. */
static void count(struct entry *entry, struct data *data)
{
	struct counter *counter = container_of(entry, struct counter, entry);
	u64 found = READ_ONCE(data->count);

	EXPECT(!READ_ONCE(data->occupied));
	WRITE_ONCE(data->occupied, true);
	udelay(1);
	if (entry->visit == NO_CPU) {
		WRITE_ONCE(data->count, found + 1);
		counter->added++;
	} else {
		WRITE_ONCE(data->count, 0);
		counter->drained += found;
	}
	WRITE_ONCE(data->occupied, false);
}

static bool is_fair_refusal(enum form form, int error)
{
	switch (error) {
	case -EBUSY:
		return is_try(form);
	case -EDEADLK:
		return is_try(form) && !in_task();
	case -EPERM:
		return subject.kind == FINELOCK_BIASED && in_nmi();
	}
	return false;
}

static void attempt(struct counter *counter, enum form form, int visit)
{
	int error;

	counter->entry = (struct entry){ form, visit, count };
	error = hold(&counter->entry);
	if (!is_fair_refusal(form, error))
		EXPECT_EQ(error, 0);
	WRITE_ONCE(counter->attempts, counter->attempts + 1);
}

static void report(struct counter *counter)
{
	atomic64_add(counter->added, &added);
	atomic64_add(counter->drained, &drained);
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	struct counter *counter = container_of(timer, struct counter, timer);
	bool steals = subject.kind == PER_CPU && is_try(mix.timer_form) && counter->attempts % 2;

	attempt(counter, mix.timer_form, steals ? HOME : NO_CPU);
	hrtimer_forward_now(timer, TIMER_GAP);
	return HRTIMER_RESTART;
}

static void try_from_nmi(void)
{
	attempt(&nmi, FORM_TRY, NO_CPU);
}

static int whom_to_visit(unsigned int turn)
{
	unsigned int cpu = turn / VISIT_EVERY % nr_cpu_ids;

	if (subject.kind != PER_CPU || turn % VISIT_EVERY)
		return NO_CPU;
	/* ALL_CPUS, EACH_CPU and BOTH_CPUS, out of step with the forms. */
	if (turn / VISIT_EVERY % 5 < 3)
		return ALL_CPUS - turn / VISIT_EVERY % 5;
	return cpu_possible(cpu) ? cpu : NO_CPU;
}

static void hammer(unsigned int cpu)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), hammer_ms);
	bool has_timer = mix.timer_form != NR_FORMS;
	struct counter thread = {}, interrupt = {};

	if (has_timer) {
		hrtimer_setup_on_stack(&interrupt.timer, tick, CLOCK_MONOTONIC, mix.timer_mode);
		hrtimer_start(&interrupt.timer, TIMER_GAP, mix.timer_mode);
	}
	while (ktime_before(ktime_get(), deadline) || thread.attempts < LEAST_ATTEMPTS ||
	       (has_timer && READ_ONCE(interrupt.attempts) < LEAST_ATTEMPTS)) {
		unsigned int turn = thread.attempts;

		attempt(&thread, mix.thread_form == NR_FORMS ? turn % NR_FORMS : mix.thread_form,
			whom_to_visit(turn));
		if (mix.has_nmis && cpu == AWAY)
			in_nmi_on(HOME, try_from_nmi);
		cond_resched();
	}
	if (has_timer) {
		hrtimer_cancel(&interrupt.timer);
		destroy_hrtimer_on_stack(&interrupt.timer);
	}
	EXPECT(thread.added > 0);
	report(&thread);
	report(&interrupt);
}

static void collect(struct entry *entry, struct data *data)
{
	atomic64_add(data->count, &drained);
}

static void collect_the_rest(unsigned int cpu)
{
	struct entry entry = { mix.thread_form % NR_FORMS, NO_CPU, collect };

	if (subject.kind != PER_CPU) {
		EXPECT_EQ(hold(&entry), 0);
		return;
	}
	for_each_possible_cpu(entry.visit)
		EXPECT_EQ(hold(&entry), 0);
}

static int run_mix(struct mix wanted)
{
	const struct cpumask *cpus = cpu_possible_mask;
	int error;

	mix = wanted;
	nmi = (struct counter){};
	atomic64_set(&added, 0);
	atomic64_set(&drained, 0);
	error = make_lock(cpus, HOME, mix.sharer) ?: on_cpus(cpus, hammer) ?:
		on_cpu(cpumask_first(cpus), collect_the_rest);
	report(&nmi);
	EXPECT_EQ(atomic64_read(&drained), atomic64_read(&added));
	return error;
}

int scenario_hammer(void)
{
	return run_mix((struct mix){ WITH_TASKS, NR_FORMS, NR_FORMS });
}

int scenario_softirq(void)
{
	return run_mix((struct mix){ WITH_SOFTIRQS, FORM_BH, FORM_LOCK,
				     HRTIMER_MODE_REL_PINNED_SOFT });
}

int scenario_hardirq(void)
{
	return run_mix((struct mix){ WITH_HARDIRQS, FORM_IRQSAVE, FORM_IRQSAVE,
				     /* As for a local_lock_t: on PREEMPT_RT this one runs in a task. */
				     subject.kind == PER_CPU ? HRTIMER_MODE_REL_PINNED :
							       HRTIMER_MODE_REL_PINNED_HARD });
}

/* Interrupts land anywhere in a thread's entry or exit, and must not get in beside it. */
int scenario_trying_interrupts(void)
{
	return run_mix((struct mix){ WITH_TASKS, FORM_LOCK, FORM_TRY,
				     HRTIMER_MODE_REL_PINNED_HARD });
}

static int hammer_under_nmis(void)
{
	int error = run_mix((struct mix){ WITH_TASKS, NR_FORMS, NR_FORMS, .has_nmis = true });

	EXPECT(error || nmi.attempts >= LEAST_ATTEMPTS);
	return error;
}

/* The same for NMIs, which also land while interrupts are off. */
int scenario_trying_nmis(void)
{
	return with_nmis(hammer_under_nmis);
}
