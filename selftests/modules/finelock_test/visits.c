// SPDX-License-Identifier: GPL-2.0
/* What a visit asks of the real machine, which no model check can see, and visits to many CPUs. */

#include <linux/delay.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <trace/events/ipi.h>

#include "test.h"

#define VISITS 1000

static bool is_ready, is_started, is_done;
static void (*visitor)(void), (*resident)(unsigned int cpu);
static atomic_t absent;

static void play(unsigned int cpu)
{
	/* A resident that turned interrupts off at once could hold up the task that wakes the rest. */
	atomic_dec(&absent);
	while (atomic_read(&absent))
		usleep_range(1000, 2000);
	if (cpu != AWAY) {
		resident(cpu);
		return;
	}
	visitor();
	set_flag(&is_done);
}

/* AWAY runs @away, and each other online CPU runs @others, if there is one. */
static int run_visitor(void (*away)(void), void (*others)(unsigned int cpu))
{
	is_ready = is_started = is_done = false;
	visitor = away;
	resident = others;
	atomic_set(&absent, others ? num_online_cpus() : 1);
	return on_cpus(others ? cpu_online_mask : cpumask_of(AWAY), play);
}

/* The home cannot fence, so no visit may get in: not without an interrupt, or with another's. */
static void be_deaf(unsigned int cpu)
{
	if (cpu != HOME)
		return;
	guard(irq)();
	set_flag(&is_ready);
	for (int us = 0; us < 5 * USEC_PER_SEC && !READ_ONCE(is_started); us++)
		udelay(1);
	mdelay(30);
	EXPECT(!READ_ONCE(is_done));
}

static int deaf_visit;

static void visit_the_deaf(void)
{
	EXPECT(await_flag(&is_ready));
	set_flag(&is_started);
	expect_entry(FORM_LOCK, deaf_visit, 0);
}

int scenario_deaf_home(void)
{
	const int visits[] = { visit_home(), ALL_CPUS, EACH_CPU, BOTH_CPUS };
	int error = 0;

	for (int i = 0; i < (subject.kind == PER_CPU ? ARRAY_SIZE(visits) : 1) && !error; i++) {
		deaf_visit = visits[i];
		error = run_visitor(visit_the_deaf, be_deaf);
	}
	return error;
}

/* For a caller with interrupts off, whose jiffies may stand still. Returns false after so long. */
static bool spin_until(bool (*condition)(void), unsigned int seconds)
{
	u64 deadline = sched_clock() + seconds * NSEC_PER_SEC;

	while (!condition() && sched_clock() < deadline)
		cpu_relax();
	return condition();
}

static bool has_visitor_finished(void)
{
	return READ_ONCE(is_done);
}

/* As a home does that waits, with interrupts off, for a spinlock that the visitor holds. */
static void be_deaf_until_done(unsigned int cpu)
{
	if (cpu != HOME)
		return;
	guard(irq)();
	set_flag(&is_ready);
	EXPECT(spin_until(has_visitor_finished, 8));
}

static void give_up(void)
{
	EXPECT(await_flag(&is_ready));
	for (enum form form = FORM_TRY; form < NR_FORMS; form++)
		expect_entry(form, visit_home(), -EBUSY);
	if (subject.kind != PER_CPU) {
		expect_entry(FORM_IRQSAVE, NO_CPU, -EBUSY);
		return;
	}
	expect_entry(FORM_TRY, BOTH_CPUS, -EBUSY);
	expect_entry(FORM_TRY, EACH_CPU, -EBUSY);
}

static void find_it_free(unsigned int cpu)
{
	expect_entry(FORM_TRY, NO_CPU, 0);
}

int scenario_giving_up(void)
{
	return run_visitor(give_up, be_deaf_until_done) ?:
	       on_cpu(HOME, find_it_free) ?: on_cpu(AWAY, find_it_free);
}

static struct task_struct *sender;
static unsigned int interrupts;
static struct cpumask interrupted;

static void on_send(void *unused, unsigned int cpu, unsigned long site, void *callback)
{
	/* Only a reschedule has no callback. */
	if (callback && in_task() && current == READ_ONCE(sender)) {
		interrupts++;
		cpumask_set_cpu(cpu, &interrupted);
	}
}

/* As run_visitor(), and counts the interrupts that "sender" sends. */
static int run_counted_visitor(void (*away)(void), void (*others)(unsigned int cpu))
{
	int error = register_trace_ipi_send_cpu(on_send, NULL);

	if (error)
		return error;
	error = run_visitor(away, others);
	unregister_trace_ipi_send_cpu(on_send, NULL);
	tracepoint_synchronize_unregister();
	return error;
}

static void visit_often(void)
{
	unsigned long sleeps = current->nvcsw;

	interrupts = 0;
	WRITE_ONCE(sender, current);
	for (int i = 0; i < VISITS; i++)
		expect_entry(FORM_LOCK, visit_home(), 0);
	WRITE_ONCE(sender, NULL);
	EXPECT(subject_sleeps() || current->nvcsw == sleeps);
	pr_info("visits: %u interrupts\n", interrupts);
}

static void visit_when_settled(void)
{
	msleep(200);
	visit_often();
}

/* The script decides what HOME is doing. */
int scenario_visits(void)
{
	return run_counted_visitor(visit_when_settled, NULL);
}

static void enter_without_end(unsigned int cpu)
{
	set_flag(&is_ready);
	while (!READ_ONCE(is_done))
		expect_entry(FORM_LOCK, NO_CPU, 0);
}

static void visit_when_ready(void)
{
	EXPECT(await_flag(&is_ready));
	visit_often();
}

int scenario_visits_to_a_user(void)
{
	return run_counted_visitor(visit_when_ready, enter_without_end);
}

static atomic_t residents;
static unsigned int wanted_cpus;

static bool are_all_asked(void)
{
	return cpumask_weight(&interrupted) >= wanted_cpus || has_visitor_finished();
}

/* It answers only once every resident has been sent its interrupt, so none may be awaited alone. */
static void be_deaf_until_all_are_asked(unsigned int cpu)
{
	unsigned int asked = 0;

	scoped_guard(irq) {
		atomic_inc(&residents);
		spin_until(are_all_asked, 4);
		asked = cpumask_weight(&interrupted);
	}
	/* The kernel sends no interrupt to a CPU that has another call on its way. */
	EXPECT_COUNT(asked, wanted_cpus);
	EXPECT(await_flag(&is_done));
}

static void visit_the_residents(void)
{
	while (atomic_read(&residents) < num_online_cpus() - 1)
		cond_resched();
	WRITE_ONCE(sender, current);
	expect_entry(FORM_LOCK, deaf_visit, 0);
	WRITE_ONCE(sender, NULL);
}

static int expect_one_round(int visit, unsigned int cpus)
{
	int error;

	atomic_set(&residents, 0);
	cpumask_clear(&interrupted);
	deaf_visit = visit;
	wanted_cpus = cpus;
	error = run_counted_visitor(visit_the_residents, be_deaf_until_all_are_asked);
	EXPECT(cpumask_weight(&interrupted) <= cpus);
	return error;
}

int scenario_one_round(void)
{
	unsigned int others = num_online_cpus() - 1;

	/* EACH_CPU passes over the CPUs from 2 on that have even numbers. */
	return expect_one_round(HOME, 1) ?: expect_one_round(ALL_CPUS, others) ?:
	       expect_one_round(EACH_CPU, (others + 1) / 2);
}

static void stay_until_done(void)
{
	set_flag(&is_ready);
	EXPECT(await_flag(&is_done));
}

static void visit_own_cpu(unsigned int cpu)
{
	if (cpu == HOME)
		while_holding(FORM_LOCK, HOME, stay_until_done);
}

static void visit_another_meanwhile(void)
{
	EXPECT(await_flag(&is_ready));
	expect_entry(FORM_LOCK, AWAY, 0);
}

int scenario_no_queue(void)
{
	return run_visitor(visit_another_meanwhile, visit_own_cpu);
}

/* Each home counts twice under its lock, so the counts agree only while all are held. */
static atomic64_t entries;
static u64 sum;
static unsigned int summed;

static void count_twice(struct entry *entry, struct data *data)
{
	data->count++;
	atomic64_inc(&entries);
}

static void count_without_end(unsigned int cpu)
{
	struct entry entry = { FORM_LOCK, NO_CPU, count_twice };

	while (!READ_ONCE(is_done)) {
		EXPECT_EQ(hold(&entry), 0);
		cond_resched();
	}
}

static void add_up(struct entry *entry, struct data *data)
{
	sum += data->count;
	udelay(20);
	if (++summed == num_possible_cpus())
		EXPECT_EQ(sum, atomic64_read(&entries));
}

static void take_snapshots(void)
{
	for (int i = 0; i < 24 || atomic64_read(&entries) < VISITS; i++) {
		struct entry entry = { plain(i), ALL_CPUS, add_up };

		sum = summed = 0;
		EXPECT_EQ(hold(&entry), 0);
		EXPECT_EQ(summed, num_possible_cpus());
		cond_resched();
	}
}

int scenario_snapshot(void)
{
	atomic64_set(&entries, 0);
	return run_visitor(take_snapshots, count_without_end);
}
