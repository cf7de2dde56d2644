// SPDX-License-Identifier: GPL-2.0
/* HOME goes offline and comes back, while its lock is in use. */

#include <linux/cpu.h>
#include <linux/cpuhotplug.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/timer.h>

#include "test.h"

static bool has_ticked_at_home, has_ticked_away;

static void tick(struct timer_list *timer)
{
	expect_entry(FORM_LOCK, NO_CPU, 0);
	set_flag(smp_processor_id() == HOME ? &has_ticked_at_home : &has_ticked_away);
	mod_timer(timer, jiffies + 1);
}

static void await_tick(const bool *flag)
{
	for (int i = 0; i < 1500 && !READ_ONCE(*flag); i++)
		msleep(20);
	EXPECT(READ_ONCE(*flag));
}

int scenario_moving_timer(void)
{
	static struct timer_list timer;
	int error = make_lock(cpu_possible_mask, HOME, WITH_SOFTIRQS);

	if (error)
		return error;
	has_ticked_at_home = has_ticked_away = false;
	timer_setup(&timer, tick, TIMER_PINNED);
	timer.expires = jiffies;
	add_timer_on(&timer, HOME);
	await_tick(&has_ticked_at_home);
	error = remove_cpu(HOME);
	if (!error) {
		await_tick(&has_ticked_away);
		error = add_cpu(HOME);
	}
	timer_shutdown_sync(&timer);
	return error;
}

static atomic_t stays;

static void count(struct entry *entry, struct data *data)
{
	EXPECT(!READ_ONCE(data->occupied));
	WRITE_ONCE(data->occupied, true);
	cpu_relax();
	WRITE_ONCE(data->occupied, false);
}

static int enter_while_starting(unsigned int cpu)
{
	struct entry entry = { FORM_IRQSAVE, NO_CPU, count };

	/* No interrupt can reach it yet, so it must be fencing for itself. */
	EXPECT(!cpu_online(cpu));
	EXPECT_EQ(raw_cpu_read(__finelock_hotplug), __FINELOCK_OFFLINE);
	for (int i = 0; i < 2000; i++)
		EXPECT_EQ(hold(&entry), 0);
	atomic_inc(&stays);
	return 0;
}

static int visit_until_stopped(void *unused)
{
	struct entry entry = { FORM_IRQSAVE, visit_home(), count };

	while (!kthread_should_stop()) {
		EXPECT_EQ(hold(&entry), 0);
		cond_resched();
	}
	return 0;
}

/* A state in the STARTING range that only 32-bit Arm uses. */
#define STARTING CPUHP_AP_ARM_L2X0_STARTING

int scenario_starting(void)
{
	struct task_struct *visitor;
	int error = cpuhp_setup_state_nocalls(STARTING, "finelock_test:starting",
					      enter_while_starting, NULL);

	if (error)
		return error;
	atomic_set(&stays, 0);
	visitor = launch_thread(visit_until_stopped, NULL, AWAY);
	error = PTR_ERR_OR_ZERO(visitor);
	if (!error) {
		error = remove_cpu(HOME) ?: add_cpu(HOME);
		kthread_stop_put(visitor);
		EXPECT_EQ(atomic_read(&stays), 1);
		EXPECT_EQ(per_cpu(__finelock_hotplug, HOME), 0);
	}
	cpuhp_remove_state_nocalls(STARTING);
	return error;
}
