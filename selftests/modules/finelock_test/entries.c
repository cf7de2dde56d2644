// SPDX-License-Identifier: GPL-2.0
/* One CPU at a time: what each form disables, and which entries are refused. */

#include <linux/rcupdate.h>

#include "test.h"

struct attempt {
	struct entry entry;
	void (*body)(void);
	unsigned int stays;
};

static void stay(struct entry *entry, struct data *data)
{
	struct attempt *attempt = container_of(entry, struct attempt, entry);

	attempt->stays++;
	if (attempt->body)
		attempt->body();
}

static unsigned int values_in(int visit)
{
	unsigned int cpu, values = 0;

	for_each_possible_cpu(cpu)
		values += visit == ALL_CPUS || (visit == EACH_CPU && is_wanted(cpu));
	return visit == BOTH_CPUS ? 2 : values ?: 1;
}

/* Whether an entry waits for another CPU to answer, and gives up if the host holds that one up. */
static bool has_deadline(enum form form, int visit)
{
	return is_try(form) && (visit != NO_CPU ||
				(subject.kind == FINELOCK_BIASED && raw_smp_processor_id() != HOME));
}

/* Whatever the outcome, the caller's context must be as it was. */
static void attempt(enum form form, int visit, void (*body)(void), int error)
{
	struct attempt attempt = { { form, visit, stay }, body };
	int count = preempt_count(), irqs_off = irqs_disabled();
	int outcome = hold(&attempt.entry);
	/* A try at each CPU visits all but the one that it is meant to give up on. */
	bool skips_one = visit == EACH_CPU && is_try(form) && error;
	unsigned int stays = skips_one ? values_in(visit) - 1 : error ? 0 : values_in(visit);

	for (int i = 0; i < 10000 && outcome == -EBUSY && has_deadline(form, visit) &&
			(error != -EBUSY || attempt.stays < stays); i++) {
		attempt.stays = 0;
		outcome = hold(&attempt.entry);
	}
	if (outcome != error)
		test_fail("form %d, visit %d, on CPU %d in context %#x: got %d, not %d", form,
			  visit, raw_smp_processor_id(), count, outcome, error);
	EXPECT_EQ(attempt.stays, stays);
	EXPECT_EQ(preempt_count(), count);
	EXPECT_EQ(irqs_disabled(), irqs_off);
}

void expect_entry(enum form form, int visit, int error)
{
	attempt(form, visit, NULL, error);
}

void while_holding(enum form form, int visit, void (*body)(void))
{
	attempt(form, visit, body, 0);
}

int scenario_create(void)
{
	expect_entry(FORM_LOCK, NO_CPU, 0);
	return 0;
}

static void be_at_home(unsigned int cpu)
{
	expect_entry(FORM_IRQSAVE, NO_CPU, 0);
}

int scenario_bad_creation(void)
{
	EXPECT_EQ(make_lock(cpu_none_mask, NO_CPU, WITH_TASKS), -EINVAL);
	EXPECT_EQ(PTR_ERR(subject.api->create(PER_CPU + 1, cpu_possible_mask, NO_CPU, WITH_TASKS)),
		  -EINVAL);
	if (subject.kind == FINELOCK_BIASED) {
		EXPECT_EQ(make_lock(cpumask_of(AWAY), HOME, WITH_TASKS), -EINVAL);
		EXPECT_EQ(make_lock(cpu_possible_mask, nr_cpu_ids, WITH_TASKS), -EINVAL);
	}
	/* With no home named, it is the first CPU. */
	return make_lock(cpu_possible_mask, NO_CPU, WITH_TASKS) ?: on_cpu(0, be_at_home);
}

/* The subject is a tree, since a nested lock over all CPUs cannot be made here. */
int scenario_too_many_cpus(void)
{
	static struct cpumask cpus;

	subject.kind = FINELOCK_NESTED;
	cpumask_clear(&cpus);
	bitmap_set(cpumask_bits(&cpus), 0, 8);
	EXPECT_EQ(make_lock(&cpus, NO_CPU, WITH_TASKS), 0);
	cpumask_set_cpu(8, &cpus);
	EXPECT_EQ(make_lock(&cpus, NO_CPU, WITH_TASKS), -E2BIG);
	return 0;
}

static enum form outer_form;

static void expect_pinned(void)
{
	bool keeps_bh_on = IS_ENABLED(CONFIG_PREEMPT_RT) && !subject_sleeps();

	EXPECT_EQ(preemptible(), subject_sleeps());
	EXPECT(!subject_sleeps() || (current->migration_disabled && rcu_preempt_depth()));
	EXPECT_EQ(!!softirq_count(), plain(outer_form) == FORM_BH && !keeps_bh_on);
	EXPECT_EQ(!!irqs_disabled(), plain(outer_form) == FORM_IRQSAVE && !subject_sleeps());
}

static void expect_held(void)
{
	expect_pinned();
	EXPECT(subject.api->is_held(subject.lock));
}

static void use_each_form(unsigned int cpu)
{
	for_each_form(form) {
		outer_form = form;
		while_holding(form, NO_CPU, expect_held);
		EXPECT(!subject.api->is_held(subject.lock));
		if (subject.kind == PER_CPU) {
			while_holding(form, HOME, expect_pinned);
			while_holding(form, AWAY, expect_pinned);
			while_holding(form, EACH_CPU, expect_pinned);
			while_holding(form, BOTH_CPUS, expect_held);
			while_holding(form, ALL_CPUS, expect_held);
		}
	}
	scoped_guard(irqsave)
		expect_entry(subject_sleeps() ? FORM_TRY_IRQSAVE : FORM_IRQSAVE, NO_CPU, 0);
}

int scenario_forms(void)
{
	return on_cpu(HOME, use_each_form);
}

static void expect_forms(int visit, int waiting, int trying)
{
	/* Bottom halves may not be enabled while interrupts are off. */
	for_each_form(form)
		if (plain(form) != FORM_BH || (!irqs_disabled() && preemptible() >= subject_sleeps()))
			expect_entry(form, visit, is_try(form) ? trying : waiting);
}

static void expect_each_form(int visit, int error)
{
	expect_forms(visit, error, error);
}

/* The caller holds the lock of HOME, and runs there. */
static void enter_again(void)
{
	expect_each_form(NO_CPU, -EDEADLK);
	if (subject.kind != PER_CPU)
		return;
	expect_each_form(HOME, -EDEADLK);
	expect_entry(FORM_LOCK, AWAY, -EPERM);
	expect_entry(FORM_LOCK, EACH_CPU, -EPERM);
	expect_entry(FORM_LOCK, ALL_CPUS, -EPERM);
}

/* A holder can take another CPU's lock too, but no set that includes its own. */
static void steal(void)
{
	enter_again();
	expect_entry(FORM_TRY, AWAY, 0);
	expect_entry(FORM_TRY, BOTH_CPUS, -EDEADLK);
}

static void visit_again(void)
{
	expect_entry(FORM_TRY, AWAY, -EDEADLK);
}

static void enter_twice(unsigned int cpu)
{
	for_each_form(form) {
		while_holding(form, NO_CPU, subject.kind == PER_CPU ? steal : enter_again);
		if (subject.kind == PER_CPU) {
			while_holding(form, HOME, steal);
			while_holding(form, AWAY, visit_again);
			while_holding(form, ALL_CPUS, enter_again);
		}
	}
}

int scenario_twice(void)
{
	return on_cpu(HOME, enter_twice);
}

static void take_interrupt(void)
{
	in_hard_interrupt(enter_again);
}

static void enter_and_be_interrupted(unsigned int cpu)
{
	while_holding(FORM_LOCK, NO_CPU, take_interrupt);
	while_holding(FORM_BH, NO_CPU, take_interrupt);
	if (subject.kind == PER_CPU)
		while_holding(FORM_LOCK, HOME, take_interrupt);
}

int scenario_interrupted(void)
{
	return on_cpu(HOME, enter_and_be_interrupted);
}

static void try_and_enter(void)
{
	bool is_visit = subject.kind == FINELOCK_BIASED && smp_processor_id() != HOME;

	expect_entry(FORM_TRY, NO_CPU, is_visit ? -EPERM : subject_sleeps() ? -EBUSY : 0);
	if (subject.kind == PER_CPU)
		expect_entry(FORM_TRY, smp_processor_id() == HOME ? AWAY : HOME, -EPERM);
}

static void try_again(void)
{
	expect_entry(FORM_TRY, NO_CPU, -EDEADLK);
}

static void take_nmi(void)
{
	in_nmi_on(HOME, try_again);
}

static void enter_and_take_nmis(unsigned int cpu)
{
	for_each_form(form)
		while_holding(form, NO_CPU, take_nmi);
	in_nmi_on(HOME, try_and_enter);
	in_nmi_on(AWAY, try_and_enter);
}

static int take_nmis_at_home(void)
{
	return on_cpu(HOME, enter_and_take_nmis);
}

int scenario_nmi(void)
{
	return with_nmis(take_nmis_at_home);
}

static void be_outside(unsigned int cpu)
{
	expect_each_form(NO_CPU, -ENXIO);
	EXPECT(!subject.api->is_held(subject.lock));
}

/* A try fails if the outsider has left a mark in any slot. */
static void find_it_free(unsigned int cpu)
{
	expect_entry(FORM_TRY, NO_CPU, 0);
}

int scenario_outsider(void)
{
	static struct cpumask others;

	cpumask_andnot(&others, cpu_possible_mask, cpumask_of(AWAY));
	return make_lock(&others, HOME, WITH_TASKS) ?:
	       on_cpu(AWAY, be_outside) ?: on_cpu(HOME, find_it_free);
}

/* A visit to a biased lock works anywhere. One to a per-CPU lock works if it does not wait. */
static void visit_without_sleeping(void)
{
	bool is_refused = subject_sleeps() && !preemptible();

	if (subject.kind != PER_CPU) {
		expect_each_form(NO_CPU, 0);
		return;
	}
	expect_forms(HOME, -EPERM, 0);
	expect_forms(EACH_CPU, -EPERM, 0);
	expect_forms(AWAY, is_refused ? -EPERM : 0, 0);
}

/* Only tries, since lockdep would object to a lock that tasks hold with interrupts on. */
static void visit_from_interrupt(void)
{
	expect_entry(FORM_TRY, visit_home(), subject_sleeps() ? -EBUSY : 0);
	if (subject.kind == PER_CPU)
		expect_entry(FORM_LOCK, HOME, -EPERM);
}

static void visit_wrongly(unsigned int cpu)
{
	scoped_guard(irqsave)
		visit_without_sleeping();
	scoped_guard(preempt)
		visit_without_sleeping();
	scoped_guard(rcu)
		visit_without_sleeping();
	in_hard_interrupt(visit_from_interrupt);
	if (subject.kind == PER_CPU)
		expect_each_form(nr_cpu_ids, -EINVAL);
}

int scenario_wrong_context(void)
{
	return on_cpu(AWAY, visit_wrongly);
}

/* This ends in a BUG(), in the task that asked for it. */
int scenario_refused_guard(void)
{
	int error = make_lock(cpumask_of(raw_smp_processor_id() == HOME ? AWAY : HOME), NO_CPU,
			      WITH_TASKS);

	if (!error)
		expect_entry(FORM_LOCK, NO_CPU, 0);
	return error;
}
