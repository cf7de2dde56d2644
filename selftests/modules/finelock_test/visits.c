// SPDX-License-Identifier: GPL-2.0
/* What a visit asks of the real machine, which no model check can see, and visits to many CPUs. */

#include <linux/delay.h>
#include <linux/sched.h>
#include <trace/events/ipi.h>

#include "test.h"

#define VISITS 1000

static bool is_ready, is_started, is_done;
static void (*visitor)(void), (*resident)(unsigned int cpu);

static void play(unsigned int cpu)
{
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
	return on_cpus(others ? cpu_online_mask : cpumask_of(AWAY), play);
}

static int whom(void)
{
	return subject.kind == PER_CPU ? HOME : NO_CPU;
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
	const int visits[] = { whom(), ALL_CPUS, EACH_CPU };
	int error = 0;

	for (int i = 0; i < (subject.kind == PER_CPU ? ARRAY_SIZE(visits) : 1) && !error; i++) {
		deaf_visit = visits[i];
		error = run_visitor(visit_the_deaf, be_deaf);
	}
	return error;
}

static struct task_struct *sender;
static unsigned int rounds, interrupts;

static void count_round(unsigned int cpus)
{
	if (in_task() && current == READ_ONCE(sender)) {
		rounds++;
		interrupts += cpus;
	}
}

static void on_send(void *unused, unsigned int cpu, unsigned long site, void *callback)
{
	/* Only a reschedule has no callback. */
	if (callback)
		count_round(1);
}

static void on_send_many(void *unused, const struct cpumask *cpus, unsigned long site,
			 void *callback)
{
	count_round(cpumask_weight(cpus));
}

/* As run_visitor(), and counts the interrupts that "sender" sends. */
static int run_counted_visitor(void (*away)(void), void (*others)(unsigned int cpu))
{
	int error = register_trace_ipi_send_cpu(on_send, NULL);

	if (error)
		return error;
	error = register_trace_ipi_send_cpumask(on_send_many, NULL);
	if (!error) {
		error = run_visitor(away, others);
		unregister_trace_ipi_send_cpumask(on_send_many, NULL);
	}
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
		expect_entry(FORM_LOCK, whom(), 0);
	WRITE_ONCE(sender, NULL);
	EXPECT_EQ(current->nvcsw, sleeps);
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

static void be_busy(unsigned int cpu)
{
	atomic_inc(&residents);
	EXPECT(await_flag(&is_done));
}

static void expect_rounds(int visit, unsigned int wanted_rounds, unsigned int cpus)
{
	rounds = interrupts = 0;
	WRITE_ONCE(sender, current);
	expect_entry(FORM_LOCK, visit, 0);
	WRITE_ONCE(sender, NULL);
	EXPECT_EQ(rounds, wanted_rounds);
	EXPECT_EQ(interrupts, cpus);
}

static void count_rounds(void)
{
	unsigned int others = num_online_cpus() - 1;

	while (atomic_read(&residents) < others)
		cond_resched();
	expect_rounds(HOME, 1, 1);
	expect_rounds(ALL_CPUS, 1, others);
	/* This passes over the CPUs from 2 on that have even numbers. */
	expect_rounds(EACH_CPU, 1, (others + 1) / 2);
}

int scenario_one_round(void)
{
	atomic_set(&residents, 0);
	return run_counted_visitor(count_rounds, be_busy);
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
		struct entry entry = { i % NR_FORMS, ALL_CPUS, add_up };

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
