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
	return values ?: 1;
}

/* Whatever the outcome, the caller's context must be as it was. */
static void attempt(enum form form, int visit, void (*body)(void), int error)
{
	struct attempt attempt = { { form, visit, stay }, body };
	int count = preempt_count(), irqs_off = irqs_disabled();
	int outcome = hold(&attempt.entry);

	if (outcome != error)
		test_fail("form %d, visit %d, on CPU %d in context %#x: got %d, not %d", form,
			  visit, raw_smp_processor_id(), count, outcome, error);
	EXPECT_EQ(attempt.stays, error ? 0 : values_in(visit));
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

static enum form outer_form;

static void expect_pinned(void)
{
	EXPECT(!preemptible());
	EXPECT_EQ(!!softirq_count(), outer_form == FORM_BH && !IS_ENABLED(CONFIG_PREEMPT_RT));
	EXPECT_EQ(!!irqs_disabled(), outer_form == FORM_IRQSAVE);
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
			while_holding(form, ALL_CPUS, expect_held);
		}
	}
	scoped_guard(irqsave)
		expect_entry(FORM_IRQSAVE, NO_CPU, 0);
}

int scenario_forms(void)
{
	return on_cpu(HOME, use_each_form);
}

static void expect_each_form(int visit, int error)
{
	/* Bottom halves may not be enabled while interrupts are off. */
	for_each_form(form)
		if (form != FORM_BH || !irqs_disabled())
			expect_entry(form, visit, error);
}

static void enter_again(void)
{
	expect_each_form(NO_CPU, -EDEADLK);
	if (subject.kind == PER_CPU) {
		expect_each_form(HOME, -EPERM);
		expect_each_form(EACH_CPU, -EPERM);
		expect_each_form(ALL_CPUS, -EPERM);
	}
}

static void enter_twice(unsigned int cpu)
{
	for_each_form(form) {
		while_holding(form, NO_CPU, enter_again);
		if (subject.kind == PER_CPU) {
			while_holding(form, HOME, enter_again);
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

	expect_entry(FORM_TRY, NO_CPU, is_visit ? -EPERM : 0);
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

static void expect_no_visit(void)
{
	expect_each_form(subject.kind == PER_CPU ? HOME : NO_CPU, -EPERM);
}

static void visit_wrongly(unsigned int cpu)
{
	scoped_guard(irqsave)
		expect_no_visit();
	in_hard_interrupt(expect_no_visit);

	if (subject.kind != PER_CPU) {
		expect_entry(FORM_IRQSAVE, NO_CPU, -EPERM);
		expect_entry(FORM_LOCK, NO_CPU, 0);
		return;
	}
	scoped_guard(preempt)
		expect_no_visit();
	scoped_guard(rcu)
		expect_no_visit();
	expect_each_form(nr_cpu_ids, -EINVAL);
	expect_each_form(HOME, 0);
}

int scenario_wrong_context(void)
{
	return on_cpu(AWAY, visit_wrongly);
}
